"""Triangle meshes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use, so a bad file is refused without waiting for them.

from ..arrays import Array, Indices, Mask


class Surface(NamedTuple):
    """Triangles (F, 3), anticlockwise seen from outside, over `vertices` (V, 3) [m]."""

    vertices: Array
    triangles: Indices

    def areas(self) -> Array:
        """Return each triangle's normal times its area (F, 3) [m²]."""
        a, b, c = self.vertices[self.triangles.T]
        return np.cross(b - a, c - a) / 2

    def centres(self) -> Array:
        """Return the triangles' centroids (F, 3) [m]."""
        return self.vertices[self.triangles.T].mean(axis=0)

    def transformed(self, matrix: Array) -> "Surface":
        """Return the surface moved by the affine `matrix` (4, 4), and still facing outwards."""
        linear = matrix[:3, :3]
        triangles = self.triangles[:, ::-1] if np.linalg.det(linear) < 0 else self.triangles
        return Surface(self.vertices @ linear.T + matrix[:3, 3], triangles)

    def part(self, chosen: Mask | Indices | slice) -> "Surface":
        """Return the `chosen` triangles, with only their vertices."""
        triangles = self.triangles[chosen]
        used = np.zeros(len(self.vertices), dtype=bool)
        used[triangles] = True
        return Surface(self.vertices[used], (used.cumsum() - 1)[triangles])


def convex_surface(points: Array) -> Surface:
    """The hull of `points` (N, 3) [m], which must not be flat."""
    hull = scipy.spatial.ConvexHull(points)
    surface = Surface(points, hull.simplices.astype(np.int64))
    inward = np.einsum("ij,ij->i", surface.areas(), hull.equations[:, :3]) < 0
    surface.triangles[inward] = surface.triangles[inward, ::-1]
    return surface.part(np.s_[:])


def joined(surfaces: Iterable[Surface]) -> Surface:
    vertices, triangles = zip(*surfaces, strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    return Surface(np.vstack(vertices), np.vstack(list(map(np.add, triangles, starts))))
