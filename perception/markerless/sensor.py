"""The whole object, from colour, depth and the grippers: an `ObjectSensor`."""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform, Rotation

from ...model.arrays import Array, polyline_length
from ...model.camera import Frame
from ...model.grasp import Grasp
from ...model.messages import ObjectState
from ...model.protocols import Robot
from ...model.task.objects import DeformableObject
from ...model.task.sensing import Sensing
from ..estimation.obstacles import Obstacles
from ..tags.sensor import ForwardKinematics
from .tracker import Tracker

_MEMORY = 2.0  # [s] For which the grippers' positions are kept, for frames that come late.


class MarkerlessSensor:
    """Tracks the object in the frames given to `look`, and predicts it for the present in `sense`.

    The estimate's time is that of the last frame in which the object was tracked. Call both from
    one thread, and `look` between ticks.

    Args:
        grasp: What the grippers hold while the robot is at `kinematics.start`.
    """

    def __init__(
        self,
        sensing: Sensing,
        obj: DeformableObject,
        grasp: Grasp,
        robot: Robot,
        kinematics: ForwardKinematics,
        camera_to_world: RigidTransform,
        obstacles: Obstacles | None = None,
    ) -> None:
        assert sensing.markerless
        if obj.type == "cloth":
            size, nodes = obj.size, obj.nodes
        else:
            size, nodes = (polyline_length(grasp.mesh.rest),), (obj.nodes,)
        colour = sensing.markerless.colour
        self._open = lambda lens: Tracker(
            size,
            nodes,
            lens,
            colour=colour,
            radius=grasp.mesh.radius,
            camera_to_world=camera_to_world,
            obstacles=obstacles,
            grasp=grasp,
            accuracy=sensing.estimator.accuracy,
        )
        self._robot, self._kinematics = robot, kinematics
        self._held = [each[0] for each in grasp.held]
        poses = kinematics.poses(kinematics.start)
        to_grippers = Rotation.from_quat(poses[:, 3:]).inv()
        self._in_hand = to_grippers.apply(grasp.mesh.initial[self._held] - poses[:, :3])
        self._grips: deque[tuple[float, Array]] = deque()
        self._tracker: Tracker | None = None
        self._looked_at = -np.inf
        self._state = ObjectState(-np.inf, grasp.mesh.initial, "the camera has sent no frame yet")

    def look(self, frame: Frame | None) -> None:
        """Track the object in `frame`, if it is new. Its depth must be registered to its colour."""
        self._follow_grippers()
        if frame is None or frame.time <= self._looked_at or not self._grips:
            return
        self._looked_at = frame.time
        self._tracker = self._tracker or self._open(frame.intrinsics)
        times, grips = zip(*self._grips, strict=True)
        then = [np.interp(frame.time, times, x) for x in np.reshape(grips, (-1, 6)).T]
        state = self._tracker.track(
            frame.time, _whole_depth(frame), frame.colour, grippers=np.reshape(then, (2, 3))
        )
        if np.isfinite(state.points).all():
            self._state = state
        else:
            self._state = replace(self._state, trouble=f"the object is not found: {state.trouble}")

    def sense(self) -> ObjectState:
        self._follow_grippers()
        if self._tracker is None or self._state.trouble:
            return self._state
        state = self._tracker.predict(*self._grips[-1])
        # The encoders place a held node, which its gripper hides. The frames show that it is held.
        observed_at = np.array(state.observed_at)
        observed_at[self._held] = state.time
        return replace(state, observed_at=observed_at)

    def _follow_grippers(self) -> None:
        state, grips = self._robot.state(), self._grips
        if grips and not state.time > grips[-1][0]:
            return
        if np.isfinite(poses := self._kinematics.poses(state.actual)).all():
            held = poses[:, :3] + Rotation.from_quat(poses[:, 3:]).apply(self._in_hand)
            grips.append((state.time, held))
            while grips[0][0] < state.time - _MEMORY:
                grips.popleft()


def _whole_depth(frame: Frame) -> NDArray[np.float32]:
    """Give the depth (H, W) [m] of the whole picture, of which `frame` may have a window."""
    depth = np.zeros(frame.image.shape, np.float32)
    if frame.depth and frame.intrinsics:
        window, (height, width) = frame.depth.intrinsics, frame.depth.image.shape
        left, top = round(frame.intrinsics.cx - window.cx), round(frame.intrinsics.cy - window.cy)
        depth[top : top + height, left : left + width] = frame.depth.image
    return depth
