"""What ros2_control's joint_trajectory_controller does with the trajectories on its topic."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ....model.arrays import Array

_STILL = float(np.finfo(np.float32).eps)


class Refused(Exception):
    """The controller logs why, and carries on with the trajectory that it has."""


class MockController:
    """A controller with the default parameters, of `joints` that are at `start` (J,).

    A trajectory replaces the last one at once. It starts at its stamp, or on arrival if that is
    zero; until its first point the motion sets out from the joints' present state. Between points
    it is linear, cubic or quintic, by whether they have velocities and accelerations.

    Args:
        replaces: As with `allow_trajectory_replacement`, a trajectory that comes while another is
            under way starts on arrival if its stamp has passed.
    """

    def __init__(self, joints: Sequence[str], start: Array, replaces: bool = False) -> None:
        self.joints, self._replaces = list(joints), replaces
        self._behind = 0.0  # s
        self._times = [-np.inf]
        self._points = [start[None]]  # Each a position and its derivatives (1 to 3, J).

    @property
    def rest_time(self) -> float:
        """When the last trajectory ends [s]."""
        return self._times[-1] + self._behind

    def fall_behind(self, seconds: float) -> None:
        """Lose time, as under speed scaling. The next trajectory sets it back to the present."""
        self._behind += seconds

    def accept(self, message: Any, now: float, present: Array) -> None:
        """Take a JointTrajectory at `now` [s], given the positions and velocities (2, J)."""
        if sorted(message.joint_names) != sorted(self.joints):
            raise Refused("its joints are not the controller's")
        if not message.points:
            raise Refused("it has no points")
        order = [message.joint_names.index(name) for name in self.joints]
        points = [_derivatives(point, len(order))[:, order] for point in message.points]
        start = _seconds(message.header.stamp) or now
        if self._replaces and now < self.rest_time:
            start = max(start, now)
        times = [start + _seconds(point.time_from_start) for point in message.points]
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise Refused("its times do not increase")
        if times[-1] < now:
            raise Refused("it ends in the past")
        if np.abs(points[-1][1:2]).max(initial=0) > _STILL:
            raise Refused("its last point is not at rest")
        if times[0] > now:
            times, points = [now, *times], [present, *points]
        self._times, self._points, self._behind = times, points, 0.0

    def desired(self, time: float) -> Array:
        """Give the positions (J,) at `time` [s], which is no earlier than the last `accept`."""
        time -= self._behind
        after = max(int(np.searchsorted(self._times, time, side="right")), 1)
        if after == len(self._times):
            return self._points[-1][0]
        ends = self._points[after - 1 : after + 1]
        known = min(map(len, ends))
        began, ended = self._times[after - 1 : after + 1]
        scale = (ended - began) ** np.arange(known)[:, None]
        coefficients = _hermite(known) @ np.vstack([scale * end[:known] for end in ends])
        return polyval((time - began) / (ended - began), coefficients)


@cache
def _hermite(known: int) -> Array:
    """Give the map from that many derivatives at 0 and then at 1 to a polynomial's coefficients."""
    powers = np.eye(2 * known)
    return np.linalg.inv([polyval(x, polyder(powers, n)) for x in (0, 1) for n in range(known)])


def _derivatives(point: Any, joints: int) -> Array:
    rows = [point.positions, point.velocities, point.accelerations]
    if len(point.positions) != joints or any(len(row) not in (0, joints) for row in rows):
        raise Refused("a point has not one value for each joint")
    return np.array(rows[: 1 if not rows[1] else 2 if not rows[2] else 3])


def _seconds(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec
