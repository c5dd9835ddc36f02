"""What ros2_control's joint_trajectory_controller does with the trajectories on its topic."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import BPoly

from ....model.arrays import Array

_STILL = float(np.finfo(np.float32).eps)


class Refused(Exception):
    """The controller logs why, and carries on with the trajectory that it has."""


class MockController:
    """A controller with the default parameters, of `joints` that are at `start` (J,).

    A trajectory replaces the last one at once. It starts at its stamp, or on arrival if that is
    zero; until its first point the motion sets out from the joints' present state. Between points
    it is linear, cubic or quintic, by whether they have velocities and accelerations.
    """

    def __init__(self, joints: Sequence[str], start: Array) -> None:
        self.joints = list(joints)
        self._times = [-np.inf]
        self._points = [start[None]]  # Each a position and its derivatives (1 to 3, J).

    @property
    def rest_time(self) -> float:
        """When the last trajectory ends [s]."""
        return self._times[-1]

    def accept(self, message: Any, now: float, present: Array) -> None:
        """Take a JointTrajectory at `now` [s], given the positions and velocities (2, J)."""
        if sorted(message.joint_names) != sorted(self.joints):
            raise Refused("its joints are not the controller's")
        if not message.points:
            raise Refused("it has no points")
        order = [message.joint_names.index(name) for name in self.joints]
        points = [_derivatives(point, len(order))[:, order] for point in message.points]
        start = _seconds(message.header.stamp) or now
        times = [start + _seconds(point.time_from_start) for point in message.points]
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise Refused("its times do not increase")
        if times[-1] < now:
            raise Refused("it ends in the past")
        if np.abs(points[-1][1:2]).max(initial=0) > _STILL:
            raise Refused("its last point is not at rest")
        if times[0] > now:
            times, points = [now, *times], [present, *points]
        self._times, self._points = times, points

    def desired(self, time: float) -> Array:
        """Give the positions (J,) at `time` [s], which is no earlier than the last `accept`."""
        after = int(np.searchsorted(self._times, time, side="right"))
        if after == len(self._times):
            return self._points[-1][0]
        ends = self._points[after - 1 : after + 1]
        known = min(map(len, ends))
        spline = BPoly.from_derivatives(
            self._times[after - 1 : after + 1], [e[:known] for e in ends]
        )
        return spline(time)


def _derivatives(point: Any, joints: int) -> Array:
    rows = [point.positions, point.velocities, point.accelerations]
    if len(point.positions) != joints or any(len(row) not in (0, joints) for row in rows):
        raise Refused("a point has not one value for each joint")
    return np.array(rows[: 1 if not rows[1] else 2 if not rows[2] else 3])


def _seconds(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec
