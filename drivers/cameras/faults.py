"""A real camera's faults, for the perfect pictures of any simulator."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...model.arrays import Array
from ...model.camera import Grey
from ...model.task.sensing import SimulatedCamera

_EDGE = 0.02  # [m] Neighbours whose depths differ by more are on two surfaces.
_HOLE_BLUR = 2.0  # [px] Makes holes patches of some pixels across, not single ones.


class CameraFaults:
    """Spoils pictures as `[sensing.simulation]` says, for a camera of `size`: width, height."""

    def __init__(self, settings: SimulatedCamera, size: tuple[int, int], seed: int) -> None:
        self._settings, self._size = settings, size
        self._random = np.random.default_rng(seed)
        self._lamp = np.random.default_rng([seed, 2]).uniform(0, size)  # The brightest pixel.

    def picture(self, pixels: Array, left: int = 0, top: int = 0) -> Grey:
        """Spoil grey (H, W) or colour (H, W, 3) from 0 to 255, which starts at `left`, `top`."""
        settings = self._settings
        if settings.uneven_light:
            (x, y), (rows, columns) = self._lamp, np.ogrid[: pixels.shape[0], : pixels.shape[1]]
            farthest = np.hypot(*np.maximum(self._lamp, self._size - self._lamp))
            away = np.hypot(columns + left - x, rows + top - y) / farthest
            light = 1 - settings.uneven_light * away
            pixels = pixels * (light if pixels.ndim == 2 else light[..., None])
        if settings.pixel_noise:
            pixels = pixels + settings.pixel_noise * self._normal(pixels.shape)
        return pixels.round().clip(0, 255).astype(np.uint8)

    def depth(self, exact: Array) -> NDArray[np.float32]:
        """Spoil a depth picture (H, W) [m], which is 0 where there is nothing."""
        settings, depth, seen = self._settings, exact, exact > 0
        if settings.flying_pixels:
            near = ndimage.minimum_filter(np.where(seen, exact, exact.max()), 3)
            far = ndimage.maximum_filter(exact, 3)
            chance, share = self._random.random((2, *exact.shape))
            flying = (far - near > _EDGE) & (chance < settings.flying_pixels)
            depth = np.where(flying, near + share * (far - near), exact)
        if settings.depth_noise or settings.range_noise:
            spread = settings.depth_noise + settings.range_noise * exact**2
            depth = depth + spread * self._normal(exact.shape)
        if settings.holes:
            blots = ndimage.gaussian_filter(self._normal(exact.shape), _HOLE_BLUR, mode="wrap")
            seen &= blots >= np.quantile(blots, settings.holes)
        return np.where(seen, depth.clip(min=0), 0).astype(np.float32)

    def _normal(self, shape: tuple[int, ...]) -> NDArray[np.float32]:
        return self._random.standard_normal(shape, dtype=np.float32)
