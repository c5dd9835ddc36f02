"""Whether two triangle meshes cut through each other. Neither need be closed or convex."""

import numpy as np

from ..arrays import Array, Mask
from .surface import Surface

_AT_ONCE = 1_000_000  # pairs of triangles, which bounds the memory


def surfaces_cross(first: Surface, second: Surface) -> bool:
    """Say whether an edge of either passes through a triangle of the other."""
    if not len(a := _near(first, second.vertices)):
        return False
    b = _near(second, a.reshape(-1, 3))
    for some in np.array_split(a, len(a) * len(b) // _AT_ONCE + 1):
        ours, theirs = np.nonzero(_boxes_meet(some, b))
        if _pierce(some[ours], b[theirs]) or _pierce(b[theirs], some[ours]):
            return True
    return False


def _near(surface: Surface, points: Array) -> Array:
    """Give the triangles (N, 3, 3) that lie beyond no side of the box round `points` (M, 3)."""
    beyond = np.hstack(
        [surface.vertices < points.min(axis=0), surface.vertices > points.max(axis=0)]
    )
    first, second, third = np.packbits(beyond, axis=1)[:, 0][surface.triangles.T]
    return surface.vertices[surface.triangles[first & second & third == 0]]


def _boxes_meet(a: Array, b: Array) -> Mask:
    """Find which bounding boxes (N, M) of the triangles `a` (N, 3, 3) and `b` (M, 3, 3) meet."""
    low, high = a.min(axis=1).T[..., None], a.max(axis=1).T[..., None]
    return ((low <= b.max(axis=1).T[:, None]) & (b.min(axis=1).T[:, None] <= high)).all(axis=0)


def _pierce(edged: Array, flat: Array) -> bool:
    """Say whether an edge of any triangle of `edged` (N, 3, 3) meets its own one of `flat`."""
    normals = np.cross(flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0])
    above = np.einsum("nkx,nx->nk", edged - flat[:, :1], normals) > 0
    pair, corner = np.nonzero(above != np.roll(above, -1, axis=1))
    start, end = edged[pair, corner], edged[pair, (corner + 1) % 3]
    # A line passes through a triangle if it passes all three sides the same way round.
    spokes = flat[pair] - start[:, None]
    turns = np.einsum("nkx,nx->nk", np.cross(spokes, np.roll(spokes, -1, axis=1)), end - start)
    return bool(((turns >= 0).all(axis=1) | (turns <= 0).all(axis=1)).any())
