"""The page's playback commands, and the pacer that holds a simulation to them and to real time."""

from enum import Enum, StrEnum
from select import select
from socket import socket
from time import monotonic, sleep


class Source(StrEnum):
    """What is being shown. Only a simulation takes playback commands."""

    RECORDING = "recording"
    SIMULATION = "simulation"
    PAUSED_SIMULATION = "paused"
    ROBOT = "robot"


class PlaybackCommand(bytes, Enum):
    PAUSE = b"p"
    STEP = b"s"
    RESUME = b"r"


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
