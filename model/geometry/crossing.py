"""Whether two triangle meshes cut through each other. Neither need be closed or convex."""

import numpy as np

from ..arrays import Array, Mask
from .surface import Surface

_AT_ONCE = 1_000_000  # pairs of triangles, which bounds the memory


def surfaces_cross(first: Surface, second: Surface) -> bool:
    """Say whether an edge of either passes through a triangle of the other."""
    a, b = (each.vertices[each.triangles] for each in (first, second))
    a = a[_boxes_meet(a, b.reshape(1, -1, 3))[:, 0]]
    if not len(a):
        return False
    b = b[_boxes_meet(b, a.reshape(1, -1, 3))[:, 0]]
    for some in np.array_split(a, len(a) * len(b) // _AT_ONCE + 1):
        ours, theirs = np.nonzero(_boxes_meet(some, b))
        if _pierce(some[ours], b[theirs]) or _pierce(b[theirs], some[ours]):
            return True
    return False


def _boxes_meet(a: Array, b: Array) -> Mask:
    """Find which bounding boxes (N, M) of the point sets `a` (N, K, 3) and `b` (M, L, 3) meet."""
    low, high = a.min(axis=1)[:, None], a.max(axis=1)[:, None]
    return ((low <= b.max(axis=1)) & (b.min(axis=1) <= high)).all(axis=2)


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
