"""From a command each period to a smooth motion that always ends at rest on the last one.

The commands, joined by straight lines, are averaged over a moving window of W seconds, and again
over one period T. If no command asks for more than the speed v, the result is no faster than v,
has a jerk of at most 4 v / (W T), and stands still W + T after the last. So stopping takes no
message: it is what happens when none comes. Its acceleration is the change in the commands' speed
over W, divided by W: at most v / W, unless they reverse. Between knots the motion is a cubic, which
a controller's spline reproduces.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.arrays import Array, Indices

_ROUNDING = 1e-6  # periods
_MEMORY = 2.0  # s of the past that `position` can answer for


class Knots(NamedTuple):
    """Times (K,) [s], with the positions and velocities (K, J) then."""

    times: Array
    positions: Array
    velocities: Array


def window(period: float, braking_time: float) -> int:
    """Count the whole periods that fit into `braking_time` [s]; at least one."""
    return max(1, math.floor(braking_time / period + _ROUNDING))


class MovingAverage:
    """An immutable moving-average filter of the commands. Knot k is at the time k × `period` [s].

    Args:
        latency: [s] A command changes nothing until this long after it is given, so that its
            trajectory and the one before agree for as long as it may be on its way.
    """

    def __init__(self, start: Array, period: float, braking_time: float, latency: float) -> None:
        self._period, self._latency = period, latency
        self._window = window(period, braking_time)
        self._reached: Indices = np.array([-(2**62)])  # The knot at which each command is due.
        self._commands = start[None]

    @property
    def setpoint(self) -> Array:
        return self._commands[-1]

    @property
    def rest_time(self) -> float:
        return float(self._reached[-1] + self._window + 1) * self._period

    def then(self, command: Array, now: float) -> "MovingAverage":
        """Continue this motion to `command` (J,), given at `now` [s]."""
        kept = self._window + math.ceil((_MEMORY + self._latency) / self._period)
        longer = copy(self)
        longer._reached = np.append(self._reached[-kept:], self._next_knot(now))
        longer._commands = np.vstack([self._commands[-kept:], command])
        return longer

    def reversal(self, command: Array, now: float) -> Array:
        """Give the most that each joint (J,) could accelerate against earlier commands [rad/s²].

        It holds if `command` is given at `now` [s] or any later, and is zero once they are over.
        """
        recent = self._reached[1:] >= self._next_knot(now) - self._window
        steps, step = np.diff(self._commands, axis=0)[recent], command - self.setpoint
        changes = np.where(steps * step < 0, np.abs(step - steps), 0)
        return changes.max(axis=0, initial=0) / (self._window * self._period**2)

    def ahead(self, now: float) -> Knots:
        """Give the knots from the last at or before `now` [s] until rest."""
        first = math.floor(now / self._period + _ROUNDING)
        return self._knots(first, max(first + 1, self._reached[-1] + self._window + 1))

    def position(self, time: float) -> Array:
        """Give the desired position (J,) at `time` [s], to within a chord between knots."""
        knot, share = divmod(time / self._period, 1)
        before, after = self._knots(int(knot), int(knot) + 1).positions
        return before + share * (after - before)

    def _next_knot(self, now: float) -> int:
        earliest = math.ceil((now + self._latency) / self._period - _ROUNDING)
        return max(self._reached[-1], earliest) + 1

    def _knots(self, first: int, last: int) -> Knots:
        count, knots = self._window, np.arange(first - self._window - 1, last + 1)
        latest = np.searchsorted(self._reached, knots, side="right") - 1
        line = self._commands[latest.clip(0)]
        steps = sliding_window_view((line[:-1] + line[1:]) / 2, count, axis=0)
        means, speeds = steps.mean(axis=-1), (line[count:] - line[:-count]) / (count * self._period)
        # The mean of a parabola over a period is the trapezium's, less a term in its end slopes.
        positions = (means[:-1] + means[1:]) / 2 - np.diff(speeds, axis=0) * self._period / 12
        velocities = np.diff(means, axis=0) / self._period
        return Knots(knots[count + 1 :] * self._period, positions, velocities)
