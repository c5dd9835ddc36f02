"""Depth pictures, and masks for them, from disk."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Mask
from ...model.errors import BadInput
from .files import open_picture

MILLIMETRE = 0.001
NEAREST, FARTHEST = 0.1, 4.0  # [m] The median depth of a view of a robot's workspace is between.

_SATURATED = 65535  # Some cameras mark what is out of range so.
_REMEDY = "Give a 16-bit grey PNG of depths in millimetres, 0 where unknown."


def read_depth(path: Path, unit: float = MILLIMETRE) -> NDArray[np.float32]:
    """Read a 16-bit depth picture as z (H, W) [m], which is 0 where nothing was measured.

    Args:
        unit: The depth of one count [m].

    Raises:
        BadInput: If it is no depth picture, or its depths make sense only in another unit.
            A picture with no depth at all is not refused: a camera can be blinded for a frame.
    """
    with open_picture(path, _REMEDY) as picture:
        if not picture.mode.startswith("I"):
            kind = "floating-point numbers" if picture.mode == "F" else "colours or 8-bit greys"
            raise BadInput(f"{path} holds {kind}, so it is no depth picture. {_REMEDY}")
        counts = np.asarray(picture)
    depth = np.where((counts > 0) & (counts != _SATURATED), counts * unit, 0).astype(np.float32)
    measured = depth[depth > 0]
    if measured.size and not NEAREST <= (median := float(np.median(measured))) <= FARTHEST:
        raise BadInput(
            f"{path} puts the scene {median:.3g} m away if one count is {1000 * unit:g} mm, "
            f"not between {NEAREST:g} and {FARTHEST:g} m, so its unit is probably another. "
            "Convert it to millimetres."
        )
    return depth


def read_mask(path: Path) -> Mask:
    """Read a picture as a mask (H, W) of the pixels that are neither black nor transparent."""
    with open_picture(path, "Give a PNG that is white on black.") as picture:
        if picture.mode in ("RGB", "RGBA", "LA"):
            pixels = np.asarray(picture.convert("RGBA"))
            return pixels[..., :3].any(axis=2) & (pixels[..., 3] > 0)
        return np.asarray(picture) != 0
