"""The whole object, from colour, depth and the grippers: an `ObjectSensor`."""

from collections import deque
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask, polyline_length
from ...model.camera import Camera, Frame, Intrinsics
from ...model.grasp import Grasp
from ...model.messages import ObjectState
from ...model.protocols import Robot
from ...model.task.task import Task
from ..camera_thread import CameraThread
from ..estimate import Estimate, TrackedView
from ..estimation.obstacles import Obstacles
from ..held_nodes import ForwardKinematics, HeldNodes
from ..obstacles.self_filter import ArmSpheres, SelfFilter, by_voxel
from .frames import BadFrame, registered, unit_fault
from .tracker import SecondFrame, Tracker

_MEMORY = 2.0  # [s] For which the robot's configurations are kept, for frames that come late.
_FINGERS = 0.1  # [m] So near to a tip, the spheres round the links would take in the object too.
_LINK_PADDING = 0.015  # [m]


class _Pose(NamedTuple):
    """The robot at `time` [s], with its `grippers` (2, 7)."""

    time: float
    configuration: Array
    grippers: Array


class _Setting(NamedTuple):
    grasp: Grasp
    held: HeldNodes
    obstacles: Obstacles | None


class _Look(NamedTuple):
    """What one frame gave, and a copy of the `tracker` to predict with if that is the object."""

    state: ObjectState
    view: TrackedView
    tracker: Tracker | None = None


class MarkerlessSensor:
    """Tracks the object in the frames of `camera`, and predicts it for the present in `sense`.

    The estimate's time is that of the last frame in which the object was tracked.

    Args:
        task: Has `[sensing.markerless]`. Its obstacles are not used.
        grasp: What the grippers hold while the robot is at `kinematics.start`.
        poses: From each camera's frame to the world's.

    Attributes:
        thread: Calls `look`. It shares with the other methods only values that are replaced whole.
    """

    def __init__(
        self,
        task: Task,
        grasp: Grasp,
        robot: Robot,
        kinematics: ForwardKinematics,
        camera: Camera,
        poses: Sequence[RigidTransform],
        obstacles: Obstacles | None = None,
    ) -> None:
        self._task, self._robot, self._kinematics = task, robot, kinematics
        (self._camera_to_world, *self._other_poses), self._start = poses, grasp.mesh.initial
        self._arms = ArmSpheres(task.robot) if task.robot.type == "urdf" else None
        start = _Pose(-np.inf, kinematics.start, kinematics.poses(kinematics.start))
        self._setting = _Setting(grasp, HeldNodes.of(grasp, start.grippers, self._start), obstacles)
        self._poses = deque([start])
        self._tracker: Tracker | None = None
        self._tracked = ObjectState(-np.inf, self._start, "the camera has sent no frame yet")
        self._points, self._nodes = self._start, np.arange(len(self._start))
        self.thread = CameraThread(camera.latest, self.look)
        self.follow_robot()

    def set_grasp(self, grasp: Grasp, scene: Obstacles | None) -> None:
        """Pin the nodes of a new `grasp` where they were last sensed, and keep out of `scene`."""
        held = self._setting.held
        if not held.are_those_of(grasp):
            held = HeldNodes.of(grasp, self._poses[-1].grippers, self._points)
        self._setting = _Setting(grasp, held, scene)

    def follow_robot(self) -> None:
        """Note where the robot is, for the frames that are being exposed. `sense` does so too."""
        state, poses = self._robot.state(), self._poses
        if not state.time > poses[-1].time:
            return
        if np.isfinite(grippers := self._kinematics.poses(state.actual)).all():
            poses.append(_Pose(state.time, state.actual, grippers))
            while poses[0].time < state.time - _MEMORY:
                poses.popleft()

    def sense(self) -> ObjectState:
        self.follow_robot()
        look, (grasp, held, obstacles) = self.thread.newest(), self._setting
        state = look.state if look else self._tracked
        if look and look.tracker:
            now = self._poses[-1]
            look.tracker.set_grasp(grasp, obstacles)
            grips = held.positions(now.grippers) if len(held.nodes) else None
            state = look.tracker.predict(now.time, grips)
            # The encoders place a held node, which its gripper hides. The frames show it held.
            observed_at = np.array(state.observed_at)
            observed_at[held.nodes] = state.time
            state = replace(state, observed_at=observed_at)
        self._points = state.points
        return Estimate(**vars(state), nodes=self._nodes, view=look.view if look else None)

    def look(self, frame: Frame) -> _Look:
        """Track the object in the next `frame`.

        Raises:
            BadInput: If its depth is said to be registered to its colour, and is not.
        """
        try:
            pictures, *others = map(registered, frame.of_each_camera())
        except BadFrame as fault:
            return self._unseen(frame, str(fault))
        grasp, held, obstacles = self._setting
        tracker = self._tracker = self._tracker or self._open(pictures.lens, grasp)
        if pictures.lens != tracker.lens:
            return self._unseen(frame, "the camera's lens or resolution has changed")
        tracker.set_grasp(grasp, obstacles)
        then, second = self._pose_at(frame.time), None
        for (colour, depth, lens), pose in zip(others, self._other_poses, strict=True):
            second = SecondFrame(depth, colour, lens, pose)
        state = tracker.track(
            frame.time,
            pictures.depth,
            pictures.colour,
            grippers=held.positions(then.grippers) if len(held.nodes) else None,
            is_robot=self._robot_at(then),
            second=second,
        )
        frame = pictures.frame(frame.time, others[0].frame(frame.time) if others else None)
        if not np.isfinite(state.points).all():
            distance = np.linalg.norm(self._start.mean(axis=0) - self._camera_to_world.translation)
            why = unit_fault(pictures.depth, float(distance)) or state.trouble
            return self._unseen(frame, f"the object is not found: {why}")
        self._tracked = state
        pixels = pictures.lens.project(self._camera_to_world.inv().apply(state.points))
        seen = np.array(state.observed_at) == frame.time
        view = TrackedView(frame, state.points, pixels, seen, tracker.colour)
        return _Look(state, view, None if state.trouble else copy(tracker))

    def _unseen(self, frame: Frame, why: str) -> _Look:
        last, nowhere = self._tracked, np.full_like(self._start, np.nan)
        view = TrackedView(frame, nowhere, nowhere[:, :2], np.zeros(len(nowhere), bool))
        return _Look(ObjectState(last.time, last.points, why), view)

    def _open(self, lens: Intrinsics, grasp: Grasp) -> Tracker:
        obj, sensing = self._task.object, self._task.sensing
        assert sensing and sensing.markerless
        if obj.type == "cloth":
            size, nodes = obj.size, obj.nodes
        else:
            size, nodes = (polyline_length(grasp.mesh.rest),), (obj.nodes,)
        return Tracker(
            size,
            nodes,
            lens,
            colour=sensing.markerless.colour,
            radius=grasp.mesh.radius,
            camera_to_world=self._camera_to_world,
            grasp=grasp,
            accuracy=sensing.estimator.accuracy,
        )

    def _pose_at(self, time: float) -> _Pose:
        poses = self._poses.copy()  # In one step, whatever the tick is doing.
        if time >= poses[-1].time:
            return poses[-1]
        after = next(place for place, pose in enumerate(poses) if pose.time > time)
        if after == 0 or poses[after - 1].time == -np.inf:
            return poses[after]
        before, after = poses[after - 1], poses[after]
        share = (time - before.time) / (after.time - before.time)
        grippers = before.grippers.copy()  # They hardly turn in a tick.
        grippers[:, :3] += share * (after.grippers - before.grippers)[:, :3]
        return _Pose(time, before.configuration, grippers)

    def _robot_at(self, pose: _Pose) -> Callable[[Array], Mask] | None:
        """Give what tells the arms' points, which may well have the object's colour."""
        if self._arms is None:
            return None
        spheres = self._arms.at(pose.configuration)
        to_tips = np.linalg.norm(spheres[:, None, :3] - pose.grippers[:, :3], axis=2).min(axis=1)
        links = SelfFilter(spheres[to_tips > _FINGERS + spheres[:, 3]], _LINK_PADDING)
        return partial(by_voxel, links.contains)
