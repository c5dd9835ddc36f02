"""Cutting a surface with a plane."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..surface import Surface

SNAP = 3e-4  # m; a vertex this near the plane counts as on it, so that rough faces leave no flakes.
MAX_WALLS = 24  # The newest; older ones seldom still meet in a corner of the cell.


class Plane(NamedTuple):
    """The points x with normal · x = level [m]; the normal (3,) is a unit vector."""

    normal: Array
    level: float

    def heights(self, points: Array) -> Array:
        """Return the signed distances (N,) [m] of `points` (N, 3) [m]; 0 within SNAP."""
        heights = points @ self.normal - self.level
        return np.where(np.abs(heights) < SNAP, 0.0, heights)


def cut(surface: Surface, plane: Plane, is_solid: bool) -> dict[int, Surface]:
    """Cut a surface into what lies behind the plane (-1) and in front of it (1), if any does.

    Triangles in the plane go with the solid that they bound; a sheet's make a third part (0).
    """
    surface, heights = _split_triangles(surface, plane.heights(surface.vertices))
    sides = np.sign(heights[surface.triangles.T].sum(axis=0))
    if is_solid and (in_plane := sides == 0).any():
        areas = Surface(surface.vertices, surface.triangles[in_plane]).areas()
        sides[in_plane] = np.where(areas @ plane.normal >= 0, -1, 1)
    return {side: surface.part(chosen) for side in (-1, 0, 1) if (chosen := sides == side).any()}


def corners_between(walls: Sequence[Plane], inset: float) -> tuple[Array, Array]:
    """The corners (N, 3) [m] of the space behind all `walls`, and each set in by `inset` [m]."""
    normals = np.reshape([wall.normal for wall in walls], (-1, 3))
    levels = np.array([wall.level for wall in walls])
    triples = np.array(list(combinations(range(len(walls))[-MAX_WALLS:], 3)), int).reshape(-1, 3)
    triples = triples[np.abs(np.linalg.det(normals[triples])) > 1e-6]
    corners, inward = np.linalg.solve(
        normals[triples], np.dstack([levels[triples], -np.ones(triples.shape)])
    ).transpose(2, 0, 1)
    inward *= inset / np.linalg.norm(inward, axis=1, keepdims=True)
    real = (corners @ normals.T <= levels + 1e-9).all(axis=1)
    return corners[real], (corners + inward)[real]


def _split_triangles(surface: Surface, heights: Array) -> tuple[Surface, Array]:
    """Split the triangles that cross height 0; return the surface and its vertices' heights."""
    vertices, triangles = surface
    signs = np.sign(heights)[triangles.T]
    crossing = (signs.max(axis=0) > 0) & (signs.min(axis=0) < 0)
    if not crossing.any():
        return surface, heights
    signs = signs[:, crossing]
    alone = np.where((signs > 0).sum(axis=0) == 1, signs.argmax(axis=0), signs.argmin(axis=0))
    tip, left, right = np.take_along_axis(triangles[crossing].T, (alone + np.c_[0:3]) % 3, axis=0)

    # Two triangles that share an edge share its new vertex too.
    ends = np.sort([np.tile(tip, 2), np.append(left, right)], axis=0)
    _, first, which = np.unique(ends[0] << 32 | ends[1], return_index=True, return_inverse=True)
    a, b = ends[:, first]
    shares = heights[a] / (heights[a] - heights[b])
    added = vertices[a] + shares[:, None] * (vertices[b] - vertices[a])
    numbers = np.select([shares == 0, shares == 1], [a, b], len(vertices) + np.arange(len(a)))
    on_left, on_right = numbers[which].reshape(2, -1)
    thirds = [tip, on_left, on_right], [on_left, left, right], [on_left, right, on_right]
    new = np.hstack(thirds).T
    proper = (new != np.roll(new, 1, axis=1)).all(axis=1)
    split = Surface(np.vstack([vertices, added]), np.vstack([triangles[~crossing], new[proper]]))
    return split, np.append(heights, np.zeros(len(added)))
