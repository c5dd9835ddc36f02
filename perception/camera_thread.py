"""Detects the tags in each new frame, on a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..model.camera import Camera, Grey
from .tags.detector import Detection
from .tags.outliers import OutlierFilter, TagObservations

_POLL_PERIOD = 0.003  # [s]


class DetectorThread:
    """Keeps the `TagObservations` of the newest frame that there has been time to look at.

    A simulation calls `look` between ticks, so that a seed fixes the run. On a robot,
    `in_background` does, and frames that arrive while it is busy are skipped.
    """

    def __init__(
        self, camera: Camera, detect: Callable[[Grey], list[Detection]], outliers: OutlierFilter
    ) -> None:
        self._camera = camera
        self._detect = detect
        self._outliers = outliers
        self._view: TagObservations | None = None
        self._failure: Exception | None = None

    def newest(self) -> TagObservations | None:
        """Return the newest observations at once, or raise whatever ended the thread."""
        if self._failure:
            raise self._failure
        return self._view

    def look(self) -> None:
        """Detect the tags in the camera's frame, if it is new."""
        frame = self._camera.latest()
        if frame and (self._view is None or frame.time > self._view.frame.time):
            self._view = self._outliers.view(frame, self._detect(frame.image))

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
