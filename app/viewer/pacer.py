"""Holds a simulation to real time, and to the page's pause and step."""

from select import select
from socket import socket
from time import monotonic, sleep

from .playback import Order


class Pacer:
    """Call it between ticks. If the viewer's process ends, the run goes on."""

    def __init__(self, line: socket, period: float, paused: bool) -> None:
        self._line = line
        self._period = period
        self._paused = paused
        self._due = monotonic()

    def __call__(self) -> None:
        # A late tick is not made up for, so that a pause is not followed by a rush.
        self._due = max(self._due + self._period, monotonic())
        while order := self._next_order():
            self._paused = order is not Order.RESUME
            if order is Order.STEP:
                return
        self._paused = False
        if (early := self._due - monotonic()) > 0:
            sleep(early)

    def _next_order(self) -> Order | None:
        """Waits for one while paused."""
        if select([self._line], [], [], None if self._paused else 0)[0]:
            try:
                return Order(self._line.recv(1))
            except (OSError, ValueError):  # The line is closed.
                return None
        return None
