"""Holds a simulation to real time, and to the page's pause and step."""

from select import select
from socket import socket
from time import monotonic, sleep

from .playback import PlaybackCommand


class Pacer:
    """A wait, to be called between ticks. If the viewer's process ends, the run goes on."""

    def __init__(self, line: socket, period: float, paused: bool) -> None:
        self._line = line
        self._period = period
        self._paused = paused
        self._due = monotonic()

    def __call__(self) -> None:
        # A late tick is not made up for, so that a pause is not followed by a rush.
        self._due = max(self._due + self._period, monotonic())
        while command := self._next_command():
            self._paused = command is not PlaybackCommand.RESUME
            if command is PlaybackCommand.STEP:
                return
        self._paused = False
        if (early := self._due - monotonic()) > 0:
            sleep(early)

    def _next_command(self) -> PlaybackCommand | None:
        """Return the page's next command, waiting for one while paused."""
        if select([self._line], [], [], None if self._paused else 0)[0]:
            try:
                return PlaybackCommand(self._line.recv(1))
            except (OSError, ValueError):  # The line is closed.
                return None
        return None
