"""The robot's clock: `/clock` where that is published, and otherwise this machine's."""

import time
from threading import Lock
from typing import Any

from rosgraph_msgs.msg import Clock as ClockMessage

from ...model import DriverFault
from .node import CLOCK, NANO, Node, as_message, nanoseconds

_MOST_AHEAD = 0.2  # s by which a stamp may be in the future


class Clock:
    """A clock [s] that any thread may read. It gives simulated time, or else its own age.

    Until `fix` is called, the first message on `/clock` makes it `simulated`.
    """

    def __init__(self, node: Node) -> None:
        self._subscription = node.subscribe(ClockMessage, CLOCK, 1, "best_effort")
        self._lock = Lock()
        self._origin = time.time_ns()
        self._latest: int | None = None
        self._fixed = False

    @property
    def simulated(self) -> bool:
        return self._latest is not None

    @property
    def origin(self) -> float | None:
        """The Unix time [s] at which it read zero; None if it is simulated."""
        return None if self.simulated else self._origin / NANO

    def fix(self) -> None:
        """Keep to the present source, whatever else appears."""
        self._fixed = True

    def now(self) -> float:
        if self.simulated or not self._fixed:
            with self._lock:
                for message in self._subscription.take():
                    self._latest, self._origin = nanoseconds(message.clock), 0
        return ((time.time_ns() if self._latest is None else self._latest) - self._origin) / NANO

    def stamp(self, seconds: float) -> Any:
        return as_message(self._origin + round(seconds * NANO))

    def read(self, stamp: Any, topic: str) -> float:
        """Give the time [s] of a message's stamp, or the present if the stamp is empty."""
        now = self.now()
        if (nanos := nanoseconds(stamp)) == 0:
            return now
        seconds = (nanos - self._origin) / NANO
        if self._fixed and seconds - now > _MOST_AHEAD:  # It would pass for fresh for too long.
            raise DriverFault(
                f"{topic} is stamped {seconds - now:.2f} s in the future; synchronise the clocks"
            )
        return seconds
