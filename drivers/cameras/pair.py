"""Two cameras as one."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Generic, TypeVar

from ...model.arrays import Array
from ...model.camera import Camera, Frame, SteppedCamera

_KEPT = 4  # Of each camera's frames, while the other's are on their way.

C = TypeVar("C", bound=Camera)


class CameraPair(Generic[C]):
    """A `Camera` whose frames are the first's, each with the `second`'s of about the same time.

    If either stops, so does the pair. `rate` [Hz] is the slower one's.
    """

    def __init__(self, cameras: Sequence[C], rate: float) -> None:
        self.cameras, self._most_apart = cameras, 0.6 / rate
        self._frames: list[deque[Frame]] = [deque(maxlen=_KEPT) for _ in cameras]
        self._latest: Frame | None = None

    def latest(self) -> Frame | None:
        for camera, frames in zip(self.cameras, self._frames, strict=True):
            if (frame := camera.latest()) and not (frames and frames[-1].time >= frame.time):
                frames.append(frame)
        pairs = [(a, b) for a, b in product(*self._frames) if _apart(a, b) <= self._most_apart]
        if pairs:
            first, second = max(pairs, key=lambda pair: (pair[0].time, -_apart(*pair)))
            if self._latest is None or first.time > self._latest.time:
                self._latest = replace(first, second=second)
        return self._latest

    def why_no_frame(self) -> str | None:
        """Say why there has been no frame so far, if there has not."""
        if self._latest:
            return None
        if not all(self._frames):
            return f"the {'second' if self._frames[0] else 'first'} camera has sent no frame"
        return f"no frames of the two cameras are within {1000 * self._most_apart:.0f} ms"


class SteppedPair(CameraPair[SteppedCamera]):
    def advance(self, now: float, subject: Array | None = None) -> None:
        for camera in self.cameras:
            camera.advance(now, subject)


def _apart(one: Frame, other: Frame) -> float:
    return abs(one.time - other.time)
