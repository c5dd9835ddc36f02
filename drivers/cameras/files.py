"""Frames from disk: a photograph, a folder of them, or an Azure Kinect recording."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from ...model.camera import Frame, Grey, Intrinsics, white_level
from ...model.errors import BadInput
from . import grey

_PICTURES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}


def read_frames(path: Path, lens: Intrinsics | None = None, rate: float = 15.0) -> Iterator[Frame]:
    """Read the frames at `path`. A folder's pictures come in order of name, at `rate` [Hz]."""
    if not path.exists():
        raise BadInput(f"there is no {path}. Give a picture, a folder of pictures or an .mkv.")
    if path.suffix.lower() == ".mkv":
        from .kinect import read_recording  # Only this needs the extra.

        return read_recording(path, lens)
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in _PICTURES)
    if not files:
        raise BadInput(f"{path} holds no pictures ({', '.join(sorted(_PICTURES))}).")
    return (Frame(index / rate, _read_picture(file), lens) for index, file in enumerate(files))


class ReplayedCamera:
    """A `Camera` that plays `frames` at their own pace by the clock `now` [s], and then stops."""

    def __init__(self, frames: Iterator[Frame], now: Callable[[], float]) -> None:
        self._frames = frames
        self._now = now
        self._coming = next(frames, None)
        self._offset: float | None = None
        self._latest: Frame | None = None

    def latest(self) -> Frame | None:
        now = self._now()
        while self._coming:
            if self._offset is None:
                self._offset = self._coming.time - now
            elif self._coming.time - self._offset > now:
                break
            self._latest = replace(self._coming, time=self._coming.time - self._offset)
            self._coming = next(self._frames, None)
        return self._latest


@contextmanager
def open_picture(path: Path, remedy: str) -> Iterator[Image.Image]:
    """Open the picture at `path`. A failure to open or decode it is a `BadInput` with `remedy`."""
    try:
        with Image.open(path) as picture:
            yield picture
    # Pillow reports some broken PNG chunks as a SyntaxError.
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise BadInput(f"cannot read {path} as a picture ({error}). {remedy}") from None


def _read_picture(path: Path) -> Grey:
    """Read the pixels as stored, since a calibration is the sensor's, however it was held."""
    with open_picture(path, "Give a PNG, a JPEG or a Kinect .mkv.") as picture:
        if picture.mode.startswith(("I", "F")):  # Converting these would clip them.
            deep = np.nan_to_num(np.asarray(picture, dtype=float), posinf=0).clip(0)
            return (deep * 255 / (white_level(deep) or 1)).clip(max=255).astype(np.uint8)
        if picture.has_transparency_data:
            paper = Image.new("RGBA", picture.size, "white")
            return grey.from_picture(Image.alpha_composite(paper, picture.convert("RGBA")))
        return grey.from_picture(picture)
