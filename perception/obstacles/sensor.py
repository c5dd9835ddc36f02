"""The obstacles during a run, from the frames in which the object is sensed."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array
from ...model.camera import Frame
from ...model.grasp import Grasp
from ...model.messages import ObjectState, Surroundings
from ...model.protocols import ObjectSensor, Robot
from ...model.task.obstacles import Mesh, Obstacle
from ...model.task.task import Task
from ..camera_thread import CameraThread
from ..estimate import Estimate, TrackedView
from ..estimation.obstacles import Obstacles
from ..held_nodes import ForwardKinematics
from .cloud import Cloud
from .new_obstacles import NewObstacle, NewObstacleDetector
from .scan import SUPPORT, Scan, Shot, region_of, scan
from .self_filter import TaskSpheres, balls
from .shots import median_depth, object_pixels, thinned

_STILL_FRAMES = 5  # Whose median is the first picture.
_PERIOD = 0.095  # [s] At least, between later looks.
_MEMORY = 2.0  # [s] For which robot and object are remembered, for frames that come late.
_MOST_DOUBT = 0.04  # [m] By which a node's uncertainty may widen what is taken for the object.
_SAG = 0.27  # Of its length, for a rope whose ends are four fifths of that apart.
_SCANNED, _WATCHED = 500_000, 80_000  # The most pixels that are used of a picture.


class _Moment(NamedTuple):
    time: float
    configuration: Array
    sensed: ObjectState


class _Exposure(NamedTuple):
    """Each camera's frame at `time` [s], robot and object `then`, and the object's `colour`."""

    time: float
    frames: tuple[Frame, ...]
    then: _Moment
    colour: tuple[int, int, int] | None


class ScanningSensor:
    """Gives what `sensor` does, with the `surroundings` that its frames show.

    It scans once the object has been found, and from then on watches for what comes and goes.

    Args:
        task: Has `[sensing.scan]`, and only the obstacles that are known.
        poses: From each camera's frame to the world's.
        scene_of: Gives obstacles a distance function.

    Attributes:
        thread: Does all the work. It shares with `sense` only values that are replaced whole.
        first_scan: What that found, once it has been made.
    """

    def __init__(
        self,
        task: Task,
        sensor: ObjectSensor,
        robot: Robot,
        kinematics: ForwardKinematics,
        poses: Sequence[RigidTransform],
        scene_of: Callable[[Sequence[Obstacle]], Obstacles],
    ) -> None:
        assert task.sensing and task.sensing.scan
        self._task, self._settings = task, task.sensing.scan
        self._sensor, self._robot, self._kinematics = sensor, robot, kinematics
        self._poses, self._scene_of, self._spheres = poses, scene_of, TaskSpheres(task)
        sag = _SAG * float(np.linalg.norm(np.ptp(task.object.mesh().rest, axis=0)))
        self._detector = NewObstacleDetector(region_of(task), self._settings.padding, sag)
        self._moments: deque[_Moment] = deque()
        self._exposure: _Exposure | None = None
        self._still: deque[list[Shot]] = deque(maxlen=_STILL_FRAMES)
        self._new: list[NewObstacle] = []
        self._found = Surroundings(-np.inf, trouble="the obstacles have not been scanned yet")
        self._known = scene_of(task.obstacles)
        self.first_scan: Scan | None = None
        self.thread = CameraThread(lambda: self._exposure, self._look)

    def set_grasp(self, grasp: Grasp, scene: Obstacles | None) -> None:
        """Pass `grasp` on, but not `scene`: the object may be where a solid is only a shadow."""
        if tell := getattr(self._sensor, "set_grasp", None):
            support = (each for each in self._found.obstacles if each.name == SUPPORT)
            tell(grasp, self._scene_of((*self._task.obstacles, *support)))

    def sense(self) -> ObjectState:
        self.thread.newest()  # Raises whatever ended it.
        state, robot, moments = self._sensor.sense(), self._robot.state(), self._moments
        if not state.trouble and np.isfinite(robot.actual).all() and np.isfinite(robot.time):
            moments.append(_Moment(robot.time, robot.actual, state))
            while moments[0].time < robot.time - _MEMORY:
                moments.popleft()
            if isinstance(state, Estimate) and (view := state.view) and self._is_due(view.frame):
                time = view.frame.time
                then = min(moments, key=lambda moment: abs(moment.time - time))
                colour = view.colour if isinstance(view, TrackedView) else None
                self._exposure = _Exposure(time, view.frame.of_each_camera(), then, colour)
        found = self._found if self._settings.watch else replace(self._found, time=robot.time)
        return replace(state, surroundings=found)

    def _is_due(self, frame: Frame) -> bool:
        if self._exposure is None or self.first_scan is None:
            return self._exposure is None or frame.time > self._exposure.time
        return self._settings.watch and frame.time >= self._exposure.time + _PERIOD

    def _look(self, exposure: _Exposure) -> None:
        if not all(frame.depth and (frame.depth.image > 0).any() for frame in exposure.frames):
            self._found = replace(self._found, trouble="a camera's frames have no depth to scan")
            return
        configuration, sensed = exposure.then.configuration, exposure.then.sensed
        tips = self._kinematics.poses(configuration)[:, :3]
        doubt = 0.0 if sensed.uncertainty is None else sensed.uncertainty.clip(max=_MOST_DOUBT)
        own = self._spheres.at(configuration, tips, sensed.points)
        own, shots = np.vstack([own, balls(sensed.points, doubt)]), []
        for frame, pose in zip(exposure.frames, self._poses, strict=True):
            frame = thinned(frame, _WATCHED if self.first_scan else _SCANNED)
            mask = object_pixels(frame, pose, exposure.colour, sensed.points)
            assert frame.depth
            shots.append(Shot(frame.depth, pose, mask))
        if self.first_scan:
            self._watch(shots, own)
        else:
            self._scan(shots, own)
        if self.first_scan:
            self._found = replace(self._found, time=exposure.time, trouble=None, scanning=False)

    def _scan(self, shots: list[Shot], own: Array) -> None:
        self._still.append(shots)
        if len(self._still) < _STILL_FRAMES:
            return
        self._found, settings = replace(self._found, scanning=True), self._settings
        shots = [
            newest._replace(depth=median_depth([shot.depth for shot in each]))
            for newest, each in zip(shots, zip(*self._still, strict=True), strict=True)
        ]
        self._still.clear()
        boxes, solid = (region_of(self._task), self._task.workspace), settings.unseen == "solid"
        self.first_scan = found = scan(shots, own, settings.padding, *boxes, fill_unseen=solid)
        self._publish(found.obstacles)

    def _watch(self, shots: list[Shot], own: Array) -> None:
        assert self.first_scan
        clouds = [Cloud(shot.depth, shot.pose) for shot in shots]
        present = [each for each in self._new if not each.has_left(clouds)]
        if sighting := self._detector.unexplained(shots, clouds, own, self._known.distance):
            self._found = replace(self._found, scanning=True)
            present.append(self._detector.solids(shots, own, sighting))
        if present != self._new:
            self._new = present
            solids = [solid for each in present for solid in each.solids]
            self._publish((*self.first_scan.obstacles, *solids))

    def _publish(self, solids: tuple[Mesh, ...]) -> None:
        self._known = self._scene_of((*self._task.obstacles, *solids))
        self._found = replace(self._found, obstacles=solids)
