"""Which trajectory to publish when, and how far the controllers have got with it.

A controller that scales its speed slows its own time, but sets that back to the present at each
message. A stream of trajectories would thus jump ahead, and defeat the scaling. So below full
speed the commands of one braking time are gathered into a step from rest to rest, which the
controller plays at its own pace before it gets the next.
"""

import math
from collections.abc import Callable

import numpy as np

from ...model.arrays import Array
from ...model.task.ros2 import Ros2Settings
from .moving_average import Knots, MovingAverage, window

Publish = Callable[[float | None, Knots], None]
"""Sends knots, timed from a moment [s] or, given None, from their arrival."""

_SKEW = 0.05  # s by which a controller's clock may be behind without its joint states showing it
_FULL_SPEED = 1 - 1e-6


class Stream:
    """The motion from `start` (J,). Times [s] are the controllers', as far as they are known.

    Attributes:
        moved_at: The last `update` since before which the controllers' command has moved.
    """

    def __init__(self, start: Array, settings: Ros2Settings, publish: Publish) -> None:
        self._publish, self._period, self._latency = publish, 1 / settings.rate, settings.latency
        self._step = window(self._period, settings.braking_time)
        self._motion = MovingAverage(start, self._period, settings.braking_time, settings.latency)
        self._published = self._motion
        self._now = self._heard_at = 0.0
        self.moved_at = -math.inf
        self._factor = 1.0
        self._behind = 0.0  # s that the controllers have lost on the motion's own timing
        self._is_slowed = False
        self._gathered: list[float] = []  # When each command of the next step was given.
        self._is_commanded = self._must_repeat = False

    @property
    def setpoint(self) -> Array:
        return self._motion.setpoint

    @property
    def rest_time(self) -> float:
        """When the command comes to rest at the earliest, if no other follows."""
        return max(self._motion.rest_time + self._behind, self.moved_at)

    @property
    def is_playing(self) -> bool:
        """Whether a controller has some of its trajectory still before it."""
        return self._now - self._behind < self._published.rest_time

    @property
    def is_ready(self) -> bool:
        """Whether a command may be given now."""
        if not 0 < self._factor <= 1:
            return False
        return len(self._gathered) < self._step if self._gathered else not self._is_slowed

    def update(self, now: float, heard_at: float, factor: float) -> None:
        """Begin a tick, with joint states stamped `heard_at` and the speed scaling `factor`."""
        slowest = min(self._factor, factor) if factor >= 0 else 0.0
        if self._gathered:
            self._behind += now - self._now
        elif self.is_playing:
            self._behind += max(1 - slowest, 0) * (now - self._now)
            self.moved_at = now if slowest > 0 else self.moved_at
        self._now, self._heard_at, self._factor = now, heard_at, factor
        if self._gathered:
            return
        if now - self._behind >= self._published.rest_time + max(self._latency, _SKEW):
            self._is_slowed, self._behind = False, 0.0
        elif not _FULL_SPEED <= factor <= 1:
            self._is_slowed = True

    def preview(self, configuration: Array, now: float) -> Array:
        """Give the positions (K, J) that a command would take the robot through."""
        return self._motion.then(configuration, now).ahead(now).positions

    def reversal(self, configuration: Array, now: float) -> Array:
        """Give each joint's acceleration (J,), if a command would reverse it."""
        return self._motion.reversal(configuration, now)

    def command(self, configuration: Array, now: float) -> None:
        self._motion, self._is_commanded = self._motion.then(configuration, now), True
        if self._gathered or self._factor < _FULL_SPEED:
            self._gathered.append(now)
        else:
            self._publish_stream(now)
            self._must_repeat = True

    def end_tick(self, now: float) -> None:
        """Publish a step that is complete, or the last trajectory again, in case it was lost."""
        if self._gathered and 0 < self._factor <= 1:
            if len(self._gathered) >= self._step or not self._is_commanded:
                self._publish_step(now)
        elif self._must_repeat and not self._is_commanded:
            self._must_repeat = False
            if self.is_ready and self.is_playing:
                self._publish_stream(now)
        self._is_commanded = False

    def abandon(self) -> None:
        """Forget the commands that have not been published."""
        if self._gathered:
            self._motion, self._gathered, self._behind = self._published, [], 0.0

    def nearest(self, positions: Array, time: float) -> Array:
        """Give what comes closest to `positions` (J,) of what the controllers may want at `time`.

        That is one point unless they are slowed, since each may have a factor of its own.
        """
        wanted = self._published.position(time - self._behind)
        if not self._is_slowed:
            return wanted
        way = np.vstack([wanted, self._published.ahead(time - self._behind).positions])
        return positions.clip(way.min(axis=0), way.max(axis=0))

    def _publish_stream(self, now: float) -> None:
        # A first point in a controller's future would pull its command back to the lagging arm.
        knots = self._motion.ahead(min(now - _SKEW, self._heard_at))
        self._published = self._motion
        self._publish(knots.times[0], knots._replace(times=knots.times - knots.times[0]))

    def _publish_step(self, now: float) -> None:
        knots = self._motion.ahead(min(now, self._gathered[0] + self._latency - self._period))
        self._published, self._gathered, self._is_slowed = self._motion, [], True
        self._now, self._behind, self._must_repeat = now, now - knots.times[0], False
        for _ in range(2):  # One may be lost. The step begins at rest, so both may come.
            self._publish(None, knots._replace(times=knots.times - knots.times[0]))
