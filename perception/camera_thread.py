"""Looks at each new frame, on a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Generic, Protocol, TypeVar

from ..model.camera import Camera, Frame, Grey
from .tags.detector import Detection
from .tags.outliers import OutlierFilter, TagObservations

_POLL_PERIOD = 0.003  # [s]


class _Timed(Protocol):
    @property
    def time(self) -> float: ...


F = TypeVar("F", bound=_Timed)
T = TypeVar("T")


class CameraThread(Generic[F, T]):
    """Keeps what `examine` made of the `latest` frame that there has been time to look at.

    A simulation calls `look` between ticks, so that a seed fixes the run. On a robot,
    `in_background` does, and frames that arrive while it is busy are skipped.
    """

    def __init__(self, latest: Callable[[], F | None], examine: Callable[[F], T]) -> None:
        self._latest, self._examine = latest, examine
        self._looked_at = -inf
        self._result: T | None = None
        self._failure: Exception | None = None

    def newest(self) -> T | None:
        """Return the newest result at once, or raise whatever ended the thread."""
        if self._failure:
            raise self._failure
        return self._result

    def look(self) -> None:
        """Examine the camera's frame, if it is new."""
        frame = self._latest()
        if frame and frame.time > self._looked_at:
            self._result = self._examine(frame)
            self._looked_at = frame.time

    def is_idle(self) -> bool:
        """Say whether the latest frame has been examined, or never will be."""
        frame = self._latest()
        return frame is None or frame.time <= self._looked_at or self._failure is not None

    @contextmanager
    def in_background(self, name: str = "tautband-camera") -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            try:
                while not done.wait(_POLL_PERIOD):
                    self.look()
            except Exception as failure:
                self._failure = failure

        thread = threading.Thread(target=watch, name=name, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


class DetectorThread(CameraThread[Frame, TagObservations]):
    """A `CameraThread` that finds the tags in each frame."""

    def __init__(
        self, camera: Camera, detect: Callable[[Grey], list[Detection]], outliers: OutlierFilter
    ) -> None:
        super().__init__(camera.latest, lambda frame: outliers.view(frame, detect(frame.image)))
