"""A folder of numbered colour and depth pictures, as `tautband track` takes (docs/tracking.md)."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from reprlib import repr as brief
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Depth, Frame, Intrinsics
from ...model.errors import BadInput
from ...model.io.csv_points import read_table
from ...model.io.text import read_text
from . import grey
from .depth import read_depth, read_mask
from .files import open_picture

_NAME = re.compile(r"(\d+)_(colour|depth|mask)\.png", re.ASCII)
_EXAMPLE = '{"intrinsics": [fx, fy, cx, cy], "rate": 30}'


class RgbdFrame(NamedTuple):
    """One frame. Its `depth` (H, W) and the `grippers` (2, 3) are in metres."""

    name: str
    time: float
    depth: NDArray[np.float32]
    colour: NDArray[np.uint8] | None
    mask: Mask | None
    grippers: Array | None


class RgbdFolder:
    """Checks the folder's list of files at once, and reads the pictures one frame at a time."""

    def __init__(self, path: Path) -> None:
        try:
            names = [match for file in path.iterdir() if (match := _NAME.fullmatch(file.name))]
        except OSError as error:
            raise BadInput(f"cannot list {path}: {error.strerror}. Give a folder.") from None
        if not names:
            raise BadInput(f"{path} has no frames. Name them 0000_colour.png, 0000_depth.png, ...")
        self._path, self._files = path, {match[0] for match in names}
        self._stems = sorted({match[1] for match in names}, key=int)
        for stem in self._stems:
            needed = ["depth"] if f"{stem}_mask.png" in self._files else ["depth", "colour"]
            for name in (f"{stem}_{kind}.png" for kind in needed):
                if name not in self._files:
                    raise BadInput(f"there is no {path / name}. Add it, or remove that frame.")
        if len(set(map(int, self._stems))) < len(self._stems):
            raise BadInput(f"{path} has two frames of one number. Write each with four digits.")
        self.lens, self.rate = _read_camera(path / "camera.json")
        self._grippers = self._read_grippers(path / "grippers.csv")

    def __len__(self) -> int:
        return len(self._stems)

    def __iter__(self) -> Iterator[RgbdFrame]:
        shape = None
        for index, stem in enumerate(self._stems):
            depth = read_depth(file := self._path / f"{stem}_depth.png")
            colour, mask = self._picture(f"{stem}_colour.png"), self._picture(f"{stem}_mask.png")
            size = f"{depth.shape[1]} × {depth.shape[0]} pixels"
            if depth.shape != (shape := shape or depth.shape):
                raise BadInput(f"{file} is {size}, unlike the first frame. Give one size.")
            if not (0 < self.lens.cx < shape[1] and 0 < self.lens.cy < shape[0]):
                raise BadInput(
                    f"{self._path / 'camera.json'}: `intrinsics` puts the centre cx, cy outside "
                    f"{file.name}, which is {size}. Give those of the colour, with the depth "
                    "registered to it."
                )
            yield RgbdFrame(
                str(self._path / stem),
                (int(stem) - int(self._stems[0])) / self.rate,
                depth,
                colour,
                mask,
                None if self._grippers is None else self._grippers[index],
            )

    def _picture(self, name: str) -> Any:
        if name not in self._files:
            return None
        if name.endswith("mask.png"):
            return read_mask(self._path / name)
        with open_picture(self._path / name, "Save it again as a PNG.") as picture:
            if picture.mode.startswith(("I", "F")):
                raise BadInput(f"{self._path / name} holds depths. Give 8-bit colours.")
            return np.asarray(picture.convert("RGB"))

    def _read_grippers(self, file: Path) -> Array | None:
        if not file.exists():
            return None
        rows = read_table(file, 6, "x, y, z of one gripper and then of the other")
        if len(rows) != len(self):
            raise BadInput(f"{file} has {len(rows)} rows for {len(self)} frames. Give one each.")
        if (farthest := np.abs(rows).max()) > 20:
            raise BadInput(f"{file} has a coordinate of {farthest:g}. Give them in metres.")
        return np.reshape(rows, (-1, 2, 3))


def read_rgbd_frames(path: Path, lens: Intrinsics | None = None) -> Iterator[Frame]:
    """Read the frames of such a folder, or of a Kinect's .mkv, with their colour and depth."""
    if path.suffix.lower() == ".mkv" and path.exists():
        from .kinect import read_recording  # Only this needs the extra.

        yield from read_recording(path, lens, in_colour=True)
        return
    folder = RgbdFolder(path)
    lens = lens or folder.lens
    for each in folder:
        if each.colour is None:
            raise BadInput(f"there is no {each.name}_colour.png. A run cannot do with a mask.")
        if each.colour.shape[:2] != each.depth.shape:
            raise BadInput(
                f"{each.name}_depth.png and its colour differ in size. "
                "Register the depth to the colour."
            )
        depth = Depth(each.depth, lens, RigidTransform.identity())
        yield Frame(each.time, grey.from_channels(each.colour, "rgb"), lens, depth, each.colour)


def _read_camera(file: Path) -> tuple[Intrinsics, float]:
    """Give the lens and the frame rate [Hz]."""
    if not file.exists():
        raise BadInput(f"there is no {file}. Write it as {_EXAMPLE}.")
    try:
        settings = json.loads(read_text(file), parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        raise BadInput(f"{file} is not JSON ({error}). Write it as {_EXAMPLE}.") from None
    if not isinstance(settings, dict) or not settings.keys() >= {"intrinsics", "rate"}:
        raise BadInput(f"{file} needs `intrinsics` and `rate`. Write it as {_EXAMPLE}.")
    lens, rate = settings["intrinsics"], settings["rate"]
    if not (isinstance(lens, list) and len(lens) == 4 and all(_within(x, 1, 1e6) for x in lens)):
        raise BadInput(
            f"{file}: `intrinsics` must be [fx, fy, cx, cy] in pixels; got {brief(lens)}"
        )
    if not _within(rate, 0.01, 1e4):
        raise BadInput(f"{file}: `rate` must be the frames a second, such as 30; got {brief(rate)}")
    return Intrinsics(*lens), rate


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, float) and low <= value <= high
