"""Which pixels have the object's colour."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
Colour = tuple[int, int, int]  # Red, green and blue, from 0 to 255.

# Hue, saturation and value all run from 0 to 255.
_HUE_RANGE = 13  # 18 degrees.
_SATURATION_RANGE = 75
_SHADOW = 0.35  # The share of its brightness that a colour keeps in the shade.
_GREY, _BLACK = 40, 45  # Below this saturation, or this value, a hue is mostly noise.
_GREY_RANGE = 60


def colour_mask(picture: Pixels, colour: Colour) -> Pixels:
    """Mark with 255 the pixels of the RGB `picture` (H, W, 3) that are `colour`, lit or shaded."""
    hue, saturation, value = _hsv(np.array([[colour]], np.uint8)).ravel().tolist()
    hsv = _hsv(picture)

    def between(low: tuple[float, ...], high: tuple[float, ...]) -> Pixels:
        return np.asarray(cv2.inRange(hsv, np.array(low, float), np.array(high, float)), np.uint8)

    if value < _BLACK:
        return between((0, 0, 0), (255, 255, value + _GREY_RANGE / 2))
    if saturation < _GREY:
        darkest = max(value - _GREY_RANGE, value / 2)
        return between((0, 0, darkest), (255, 1.5 * _GREY, value + _GREY_RANGE))
    palest = max(saturation - _SATURATION_RANGE, saturation / 2)
    mask = np.zeros(picture.shape[:2], np.uint8)
    for centre in (hue - 256, hue, hue + 256):  # Hues lie on a circle, with red at the join.
        if -_HUE_RANGE <= centre <= 255 + _HUE_RANGE:
            mask |= between(
                (centre - _HUE_RANGE, palest, max(_SHADOW * value, _BLACK / 2)),
                (centre + _HUE_RANGE, saturation + _SATURATION_RANGE, 255),
            )
    return mask


def commonest_colours(pixels: Pixels, most: int = 12) -> Iterator[Colour]:
    """Give the colours of `pixels` (N, 3), commonest first, without shades of an earlier one."""
    for _ in range(most):
        if not len(pixels):
            return
        bins = (pixels >> 4).astype(np.int32) @ (256, 16, 1)
        red, green, blue = pixels[bins == (fullest := np.bincount(bins).argmax())].mean(axis=0)
        yield (colour := (round(red), round(green), round(blue)))
        pixels = pixels[(colour_mask(pixels[None], colour)[0] == 0) & (bins != fullest)]


def _hsv(picture: Pixels) -> Pixels:
    return np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2HSV_FULL), np.uint8)
