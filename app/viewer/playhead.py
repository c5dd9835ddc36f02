"""Which tick the page shows, and what its buttons do."""

from collections.abc import Callable
from time import monotonic

from .playback import PlaybackCommand

Sender = Callable[[PlaybackCommand], None]


class Playhead:
    """The tick in view. At a simulation's newest tick, the buttons drive the simulation itself.
    Anywhere else, and always on a robot, they only move through what has been recorded.

    Args:
        period: Between ticks [s].
        send: Passes a command to the simulation; None if the run is no simulation.
        live: Whether to start at the newest tick and keep up with it, rather than at the first.
    """

    def __init__(self, period: float, send: Sender | None, live: bool, playing: bool) -> None:
        self.playing = playing
        self.following = live
        self._period = period
        self._sender = send
        self._position = 0.0  # in ticks
        self._last = 0
        self._ended = False
        self._clock = monotonic()

    @property
    def tick(self) -> int:
        return int(self._position)

    def advance(self, last: int, ended: bool) -> None:
        """Let time pass. `last` is the newest tick."""
        before, self._clock, self._last = self._clock, monotonic(), last
        if self.playing and not self.following:
            self._position += (self._clock - before) / self._period
            if self._position >= last:
                self.catch_up()
        if self.following:
            self._position = last
            if ended:
                self.playing = self.following = False
        if ended:
            self._ended, self._sender = True, None

    def play(self) -> None:
        self.playing = True
        if self.following:
            self._send(PlaybackCommand.RESUME)
        elif self._ended and self.tick == self._last:
            self._position = 0

    def pause(self) -> None:
        self.playing = False
        self.following &= self._sender is not None
        self._send(PlaybackCommand.PAUSE)

    def step(self) -> None:
        if self._sender is not None and self.tick == self._last:
            self.playing, self.following = False, True
            self._send(PlaybackCommand.STEP)
        else:
            self.seek(self.tick + 1)

    def seek(self, tick: int) -> None:
        self.pause()
        self.following = False
        self._position = min(max(tick, 0), self._last)

    def catch_up(self) -> None:
        """Go to the newest tick, and stay with it."""
        self.following, self._position = True, self._last
        if self.playing or self._sender is None:
            self.play()

    def _send(self, command: PlaybackCommand) -> None:
        if self._sender is not None:
            self._sender(command)
