"""A depth picture as points, and which of them can be believed."""

from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Indices, Mask
from ...model.camera import Depth, Intrinsics

_NOISE = 0.008  # [m] By which neighbours on one surface may differ, beside its slope...
_STEEPEST = 8.0  # ...which is at most this, in depth over width.
_LEAST_PIXELS, _LEAST_AREA = 12, 1e-4  # [m²] A smaller patch is stray.


class Cloud:
    """The points of a depth picture from a camera at `pose`, pixel by pixel.

    Attributes:
        pose: From the depth sensor's frame to the world's.
        depth: (H, W) [m]; NaN where nothing was measured.
        rays: Each pixel's step in the world for a metre of depth (H, W, 3).
        points: (H, W, 3) [m].
        width: Of a pixel, at a metre [m].
        sound: The pixels (H, W) that have a depth, and not one between an edge and what is behind.
    """

    def __init__(self, depth: Depth, pose: RigidTransform) -> None:
        self.pose, self.lens = pose * depth.sensor_to_camera, depth.intrinsics
        own_rays = _rays(self.lens, *depth.image.shape)
        measured = np.isfinite(depth.image + own_rays[..., 0]) & (depth.image > 0)
        self.depth = np.where(measured, depth.image, np.nan)
        self.rays = own_rays @ self.pose.rotation.as_matrix().T
        self.points = self.pose.translation + self.rays * self.depth[..., None]
        self.width = 1 / np.sqrt(self.lens.fx * self.lens.fy)
        self._field = np.nanmax(np.abs(own_rays[..., :2]), axis=(0, 1)) + self.width
        self.sound = measured & ~self._between_surfaces()

    def step(self, depth: Array) -> Array:
        """Give the most [m] by which neighbours at `depth` [m] differ, if on one surface."""
        return _NOISE + _STEEPEST * self.width * depth

    def without_strays(self, chosen: Mask, least_area: float = _LEAST_AREA) -> Mask:
        """Keep of the `chosen` pixels (H, W) the unbroken surfaces of `least_area` [m²] or more."""
        depth, (height, width) = np.where(chosen, self.depth, np.nan), chosen.shape
        step = self.step(depth)
        # On a lattice twice as fine, the place between two pixels says whether they are joined.
        lattice = np.zeros((2 * height - 1, 2 * width - 1), bool)
        lattice[::2, ::2] = chosen
        lattice[1::2, ::2] = np.abs(np.diff(depth, axis=0)) < step[1:]
        lattice[::2, 1::2] = np.abs(np.diff(depth, axis=1)) < step[:, 1:]
        patches = labelled(lattice)[::2, ::2][chosen]
        areas = np.bincount(patches, (depth[chosen] * self.width) ** 2)
        kept = np.zeros_like(chosen)
        kept[chosen] = ((areas >= least_area) & (np.bincount(patches) >= _LEAST_PIXELS))[patches]
        return kept

    def locate(self, points: Array) -> tuple[Mask, tuple[Indices, Indices], Array]:
        """Say which `points` (N, 3) are in the picture, and of those the pixels and depths [m]."""
        local = (points - self.pose.translation) @ self.pose.rotation.as_matrix()
        # Outside its field, a lens's polynomial may fold points back into the picture.
        within = (np.abs(local[:, :2]) < local[:, 2:] * self._field).all(axis=1)
        pixels = self.lens.project(local[within]).round().astype(int)
        framed = ((pixels >= 0) & (pixels < self.depth.shape[::-1])).all(axis=1)
        within[within] = framed
        return within, (pixels[framed, 1], pixels[framed, 0]), local[within, 2]

    def _between_surfaces(self) -> Mask:
        """Mark flying pixels: far behind the neighbour on one side, and far before the other."""
        depth, step = self.depth, self.step(self.depth)
        around, (height, width) = np.pad(depth, 1, constant_values=np.nan), depth.shape
        flying = np.zeros(depth.shape, bool)
        for row, column in ((0, 0), (0, 1), (0, 2), (1, 0)):
            one = around[row:, column:][:height, :width] - depth
            other = around[2 - row :, 2 - column :][:height, :width] - depth
            flying |= (np.minimum(one, other) < -step) & (np.maximum(one, other) > step)
        return flying


def labelled(chosen: Mask, neighbours: Mask | None = None) -> Indices:
    """Number the connected parts of `chosen` from 1. All else is 0."""
    labels = np.empty(chosen.shape, np.int64)
    ndimage.label(chosen, neighbours, labels)
    return labels


@lru_cache(maxsize=4)
def _rays(lens: Intrinsics, height: int, width: int) -> Array:
    pixels = np.mgrid[:height, :width][::-1].reshape(2, -1).T
    return lens.rays(pixels.astype(float)).reshape(height, width, 3)
