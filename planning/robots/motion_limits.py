"""What the robot can do in one control period."""

import math

import numpy as np

from ...model.arrays import Array
from ..task_model import TaskModel
from .arms.speeds import JointSpeeds

_TURN_RADIUS = 0.04  # m; a free gripper turns no faster than moves a point this far out at speed
_LEAST_TURN_RATE = 2.0  # rad/s
_EASING = 0.6  # s of travel at full speed, over which a trajectory slows down
_MOST_SLOWING = 4


class MotionLimits:
    """The speed limits of free grippers or of arms, and the position limits of joints."""

    def __init__(self, model: TaskModel) -> None:
        self._model = model
        self._robot = robot = model.task.robot
        self._speeds = JointSpeeds.of(robot) if robot.type == "urdf" else None
        self._joints = (robot.joints, robot.limits()) if robot.type == "urdf" else None

    def speed_ratio(self, start: Array, end: Array) -> tuple[float, str]:
        """The speed of going between two configurations in one period, over the limit.

        It also names the part that is nearest its limit: "tips" or "joints".
        """
        # In plain floats, which for two poses is several times faster than NumPy.
        moves = list(
            zip(
                *(self._model.kinematics.poses(each).tolist() for each in (start, end)), strict=True
            )
        )
        tips = max(math.dist(a[:3], b[:3]) for a, b in moves) / self._robot.max_speed
        if self._speeds:
            other = self._speeds.least_time((end - start)[None])[0], "joints"
        else:
            turn = max(_angle(a[3:], b[3:]) for a, b in moves)
            other = turn / max(self._robot.max_speed / _TURN_RADIUS, _LEAST_TURN_RATE), "tips"
        time, part = max((tips, "tips"), other)
        return float(time / self._robot.period), part

    def towards(self, start: Array, end: Array, share: float | Array) -> Array:
        """The configuration that is `share` of the way from `start` to `end`; or a row for each."""
        if self._speeds:
            return start + share * (end - start)
        before = start.reshape(-1, 7)
        change = (_nearer_sign(end.reshape(-1, 7), before) - before).reshape(start.shape)
        poses = (start + share * change).reshape(-1, 7)
        poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
        return poses.reshape(start.shape)

    def eased(self, trajectory: Array, factor: int = 1) -> Array:
        """`trajectory` (N, C) through the same configurations, but slowing down towards its end.

        An object that is stopped abruptly swings, or slides on past its targets. A `factor`
        above 1 slows it sooner, and further.
        """
        left = np.arange(len(trajectory) - 1, 0, -1) * self._robot.period
        easing = factor * _EASING
        parts = np.ceil(np.minimum(easing / left[left < easing], factor * _MOST_SLOWING)).astype(
            int
        )
        first = len(left) - len(parts)
        steps = first + np.repeat(np.arange(len(parts)), parts)
        shares = np.array([k / count for count in parts for k in range(count)]).reshape(-1, 1)
        slowed = self.towards(trajectory[steps], trajectory[steps + 1], shares)
        return np.vstack([trajectory[:first], slowed, trajectory[-1:]])

    def overshoot(self, configuration: Array) -> Array:
        """How far each joint is past a limit (J,) [rad or m]; zero within them."""
        if self._joints is None:
            return np.zeros_like(configuration)
        return np.abs(configuration - configuration.clip(*self._joints[1]))

    def breach(self, configuration: Array, slack: float | Array) -> str | None:
        """The first joint that is more than `slack` [rad or m] past a limit, in words."""
        if self._joints is None:
            return None
        names, (lower, upper) = self._joints
        for joint in np.flatnonzero(self.overshoot(configuration) > slack):
            return (
                f"joint '{names[joint]}' is at {configuration[joint]:.3f}, "
                f"outside its limits of {lower[joint]:.3f} to {upper[joint]:.3f}"
            )
        return None


def _angle(first: list[float], second: list[float]) -> float:
    """The angle between two nearby orientations, given as quaternions [rad]."""
    return 2 * min(math.dist(first, second), math.dist(first, [-each for each in second]))


def _nearer_sign(poses: Array, others: Array) -> Array:
    """`poses` (N, 7), with whichever of q and −q is nearer to the quaternion in `others`."""
    signed = poses.copy()
    signed[(poses[:, 3:] * others[:, 3:]).sum(axis=1) < 0, 3:] *= -1
    return signed
