"""The conversion from colour to grey, by the luma of ITU-R BT.601."""

import numpy as np
from PIL import Image

from ...model.camera import Grey

LUMA = np.array([0.299, 0.587, 0.114], dtype=np.float32)  # Of red, green and blue.


def from_picture(picture: Image.Image) -> Grey:
    """Convert a picture of 8 bits a channel to grey (H, W). Pillow's weights are `LUMA` too."""
    picture.draft("L", picture.size)  # Skips decoding a JPEG's colour.
    return np.asarray(picture.convert("L"))


def from_channels(pixels: Grey, layout: str) -> Grey:
    """Convert `pixels` (H, W, C) to grey (H, W). Their `layout` is rgb, bgr, rgba or bgra."""
    raw, size = layout.upper().replace("A", "X"), (pixels.shape[1], pixels.shape[0])
    return from_picture(Image.frombytes("RGB", size, pixels.tobytes(), "raw", raw))
