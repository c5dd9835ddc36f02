"""Looks at each new frame, on a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Generic, TypeVar

from ..model.camera import Camera, Frame, Grey
from .tags.detector import Detection
from .tags.outliers import OutlierFilter, TagObservations

_POLL_PERIOD = 0.003  # [s]

T = TypeVar("T")


class CameraThread(Generic[T]):
    """Keeps what `examine` made of the newest frame that there has been time to look at.

    A simulation calls `look` between ticks, so that a seed fixes the run. On a robot,
    `in_background` does, and frames that arrive while it is busy are skipped.
    """

    def __init__(self, camera: Camera, examine: Callable[[Frame], T]) -> None:
        self._camera, self._examine = camera, examine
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
        frame = self._camera.latest()
        if frame and frame.time > self._looked_at:
            self._looked_at, self._result = frame.time, self._examine(frame)

    @contextmanager
    def in_background(self) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            try:
                while not done.wait(_POLL_PERIOD):
                    self.look()
            except Exception as failure:
                self._failure = failure

        thread = threading.Thread(target=watch, name="tautband-camera", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


class DetectorThread(CameraThread[TagObservations]):
    """A `CameraThread` that finds the tags in each frame."""

    def __init__(
        self, camera: Camera, detect: Callable[[Grey], list[Detection]], outliers: OutlierFilter
    ) -> None:
        super().__init__(camera, lambda frame: outliers.view(frame, detect(frame.image)))
