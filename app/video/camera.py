"""Where the scene is seen from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.arrays import Array

FILL = 0.94  # Share of the picture that the scene may span.


@dataclass(frozen=True, eq=False)
class OrthographicCamera:
    """An orthographic camera. Its coordinates are column, row and depth, all in pixels.

    Attributes:
        axes: The world directions of those three, as rows (3, 3).
        scale: Pixels to the metre.
        origin: The world's origin in camera coordinates (3,).
        size: Width and height [pixels].
    """

    axes: Array
    scale: float
    origin: Array
    size: tuple[int, int]

    @classmethod
    def framing(
        cls, points: Array, azimuth: float, elevation: float, size: tuple[int, int]
    ) -> Self:
        """Look at all `points` (N, 3) [m] from the direction of `azimuth` and `elevation` [rad]."""
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
        outward = np.array([np.cos(azimuth), np.sin(azimuth), 0.0])
        forward = -np.cos(elevation) * outward - (0, 0, np.sin(elevation))
        axes = np.array([right, np.cross(forward, right), forward])
        seen = points @ axes.T
        scale = FILL * float((size / np.ptp(seen[:, :2], axis=0)).min())
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        return cls(axes, scale, np.array([*size, 0]) / 2 - scale * middle, size)

    def project(self, points: Array) -> Array:
        """Map world points (..., 3) [m] to camera coordinates (..., 3)."""
        return self.scale * points @ self.axes.T + self.origin

    def project_planes(self, planes: Array) -> Array:
        """Map planes (N, 4), each a unit normal n and a d with n·x + d = 0, to the camera."""
        normals = planes[:, :3] @ self.axes.T
        return np.column_stack([normals, self.scale * planes[:, 3] - normals @ self.origin])
