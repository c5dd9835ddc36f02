"""Waiting for the next tick, in lockstep with a simulator that lets its clock wait."""

import json
import math
import time
from collections.abc import Callable
from threading import Event, RLock, Thread

from std_msgs.msg import String

from ...model import DriverFault
from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .node import CLOCK, PROGRESS, Node

_POLL = 0.001  # s
_HEARTBEAT = 0.2  # s on the wall
_ROUNDING = 1e-6  # s


class Rate:
    """A loop rate, with ticks on whole periods of the robot's clock. Missed ones are skipped.

    It publishes the mode and the next tick's time, and `sim-robot` lets its clock run only that
    far. Work on other threads then takes no simulated time, so the machine's load cannot change
    a run. A clock that runs by itself is never kept waiting.

    Attributes:
        is_idle: Whether the work that the last tick began is done. Only then is a simulated clock
            told to go on.
        is_caught_up: Whether a sensor's thread has dealt with all that came up to a simulated
            time [s]. The tick at that time waits for it.
    """

    def __init__(self, node: Node, clock: Clock, settings: Ros2Settings) -> None:
        self._node, self._clock = node, clock
        self._period, self._timeout = 1 / settings.rate, settings.clock_timeout
        self._publisher = node.publisher(String, PROGRESS, 10, "reliable")
        self._ticked = -math.inf
        self._pending: String | None = None
        self._lock, self._closed = RLock(), Event()
        self._heartbeat = Thread(target=self._repeat, name="tautband-heartbeat", daemon=True)
        self.is_idle: Callable[[], bool] = lambda: True
        self.is_caught_up: Callable[[float], bool] = lambda _: True
        self._heartbeat.start()
        node.on_close(self._close)

    def wait(self, mode: str) -> None:
        """Return when the next tick is due. Raises `DriverFault` if the clock fails."""
        clock = self._clock
        now = last = clock.now()
        due = (math.floor((now + _ROUNDING) / self._period) + 1) * self._period
        told, moved_at = False, time.monotonic()
        while now < due - _ROUNDING:
            if now < self._ticked:
                raise DriverFault(f"the clock went back by {self._ticked - now:.2f} s")
            if now != last or not told:
                last, moved_at = now, time.monotonic()
            elif time.monotonic() - moved_at > self._timeout:
                raise DriverFault(
                    f"{CLOCK} has stood still for {self._timeout:g} s (ros2.clock_timeout)"
                )
            if not told and (not clock.simulated or self.is_idle()):
                self._tell(mode, due)
                told = True
            time.sleep(_POLL if clock.simulated else min(due - now, self._period))
            now = clock.now()
        self._ticked = now
        if clock.simulated:
            self._await_sensor(now)

    def release(self) -> None:
        """Say that no tick is coming for now."""
        self._tell("hold", None)

    def _await_sensor(self, now: float) -> None:
        deadline = time.monotonic() + self._timeout  # If its thread has died, the tick says why.
        while not self.is_caught_up(now) and self._clock.now() == now:
            if time.monotonic() > deadline:
                return
            time.sleep(_POLL)

    def _tell(self, mode: str, due: float | None) -> None:
        progress = {"mode": mode, "next_tick": due, "topics": self._node.matched_topics()}
        message = String(data=json.dumps(progress))
        with self._lock:
            self._pending = None if due is None else message
            self._publisher.publish(message)

    def _repeat(self) -> None:
        """Let the simulator tell a slow tick from a process that has died."""
        while not self._closed.wait(_HEARTBEAT):
            with self._lock:
                if self._pending is not None and self._clock.simulated:
                    self._publisher.publish(self._pending)

    def _close(self) -> None:
        self._closed.set()
        self._heartbeat.join()
        if self._pending is not None:
            self.release()
