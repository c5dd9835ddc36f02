"""`sim-robot --tag`: someone jogs the first arm from pose to pose, with a tag on its gripper."""

from contextlib import ExitStack, closing
from itertools import product

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from ...model import BadInput, Task
from ...model.arrays import Array
from ...model.camera import Frame
from ...perception import tag_pattern
from ..runtime.engine import SimulatedArms, TexturedQuad
from ..runtime.robot.speed_scaling import robot_of
from ..runtime.sensing import camera_to_world
from .backends import FrameFeed
from .faults import Fault

_STAND_OFF = 0.08  # m from the tip towards the camera
_TURN, _SLIDE = 0.45, 0.15  # rad and m, at most, from each joint's start
_LEAST_CENTRAL = np.cos(np.radians(25))  # to the camera's axis
_LEAST_FACING = np.cos(np.radians(50))
_MOVING, _RESTING = 0.2, 0.6  # s at each pose
_TRIES = 500


class JoggingBackend:
    """A backend that shows the tag alone, and ignores trajectories. `stack` closes it."""

    def __init__(self, task: Task, tag_id: int, size: float, seed: int, stack: ExitStack) -> None:
        self._robot = arms = robot_of(task)[0]
        if (sensing := task.sensing) is None:
            raise BadInput("--tag needs a camera. Give the task a [sensing] table.")
        pattern = tag_pattern(sensing.calibration_tags().family, tag_id)
        width, self._eye = pattern.width(size), camera_to_world(sensing.camera)
        self._arms = stack.enter_context(closing(SimulatedArms(arms, task.obstacles)))
        self._quad = stack.enter_context(closing(TexturedQuad(pattern.cells, width)))
        self._feed = FrameFeed(self._quad.camera(sensing, self._eye, seed))
        self._corners = np.array([(x, y, 0) for x, y in product((-width, width), repeat=2)]) / 2
        self._random = np.random.default_rng([seed, 3])
        self._from = self._to = self._start = np.array(arms.start, dtype=float)
        first, second = arms.tip_movers()
        reach = [_SLIDE if joint.type == "prismatic" else _TURN for joint in arms.driven_joints]
        self._reach = np.isin(arms.joints, list(set(first) - set(second))) * reach
        tip = self._tip(self._start)
        towards = self._eye.translation - tip.translation
        towards /= np.linalg.norm(towards)
        facing = Rotation.align_vectors([towards], [[0, 0, 1]])[0]
        tag = RigidTransform.from_components(tip.translation + _STAND_OFF * towards, facing)
        self._mount = tip.inv() * tag
        self._now = self._left_at = 0.0
        self._joints = self._start

    def advance(self, joints: Array, mode: str) -> Array:
        self._now += self._robot.period
        if self._now - self._left_at > _MOVING + _RESTING:
            self._from, self._to, self._left_at = self._to, self._next_pose(), self._now
        share = min((self._now - self._left_at) / _MOVING, 1)
        self._joints = self._from + share * (self._to - self._from)
        return self._joints

    def measurement(self) -> Frame | None:
        tag = self._tip(self._joints) * self._mount
        self._quad.place(tag)
        return self._feed.new(self._now, tag.apply(self._corners))

    def forces(self) -> Array:
        return np.zeros((2, 3))  # The grippers hold nothing.

    def pinch(self, side: int, close: bool) -> bool:
        return False

    def inject(self, fault: Fault, present: bool) -> None:
        """Do nothing: no run goes on here, so no fault begins."""

    def _tip(self, joints: Array) -> RigidTransform:
        self._arms.place(joints)
        pose = self._arms.tips()[0]
        return RigidTransform.from_components(pose[:3], Rotation.from_quat(pose[3:]))

    def _next_pose(self) -> Array:
        """Sample a free pose that shows the tag's face to the camera, or else stay."""
        for _ in range(_TRIES):
            change = self._random.uniform(-self._reach, self._reach)
            joints = np.clip(self._start + change, *self._robot.limits())
            tag = self._tip(joints) * self._mount
            facing, central = _ahead(tag, self._eye), _ahead(self._eye, tag)
            if facing > _LEAST_FACING and central > _LEAST_CENTRAL and not self._arms.collision():
                return joints
        return self._to


def _ahead(frame: RigidTransform, other: RigidTransform) -> float:
    """Give the cosine of the angle between a frame's z and the way to the other's origin."""
    sight = frame.inv().apply(other.translation)
    return float(sight[2] / np.linalg.norm(sight))
