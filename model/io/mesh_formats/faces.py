"""Turning polygons, strips and fans into triangles."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, Indices, Mask
from .contents import EMPTY, Unreadable, check_count


def checked_indices(given: ArrayLike, vertices: Array) -> Indices:
    """Return `given` as integers, each of which must number one of `vertices` (V, 3)."""
    values = np.asarray(given)
    if not ((values >= 0) & (values < len(vertices)) & (values == np.floor(values))).all():
        raise Unreadable("a face lacks one of its vertices")
    return values.astype(np.int64)


def of_polygons(vertices: Array, corners: ArrayLike, sizes: ArrayLike) -> Indices:
    """Triangulate (F, 3) the polygons of `sizes` (N,), whose `corners` stand end to end."""
    indices, lengths = checked_indices(corners, vertices), np.asarray(sizes).astype(np.int64)
    if lengths.sum() != len(indices) or ((lengths < 3) | (lengths > len(indices))).any():
        raise Unreadable("a face lacks one of its vertices")
    check_count(int((lengths - 2).sum()))
    starts, found = lengths.cumsum() - lengths, [EMPTY.triangles]
    for size in np.unique(lengths):
        polygons = indices[starts[lengths == size, None] + np.arange(size)]
        if size > 3:
            fans = _is_fan(vertices[polygons])
            found += [of_outline(vertices, polygon) for polygon in polygons[~fans]]
            polygons = polygons[fans]
        found.append(of_fan(polygons))
    return np.vstack(found)


def of_outline(vertices: Array, outline: Indices, holes: Sequence[Indices] = ()) -> Indices:
    """Triangulate (F, 3) `outline` (N,) less its `holes` by ear clipping, keeping its winding."""
    from mapbox_earcut import triangulate_float64

    rings = [outline, *holes]
    indices = np.concatenate(rings)
    if min(map(len, rings)) < 3:
        raise Unreadable("a face lacks one of its vertices")
    if not np.isfinite(vertices[indices]).all():
        raise Unreadable("it has a coordinate that is huge or NaN")
    normals = np.array([_normal(vertices[ring]) for ring in rings])
    axis = int(np.abs(normals[0]).argmax())
    flat = np.ascontiguousarray(vertices[indices][:, [axis - 2, axis - 1]])
    ends = np.cumsum([len(ring) for ring in rings]).astype(np.uint32)
    triangles = indices[triangulate_float64(flat, ends).reshape(-1, 3)]

    shadows = np.abs(normals[:, axis])
    covered = np.abs(_normal(vertices[triangles])[:, axis]).sum()
    if not (covered > 0 and np.isclose(covered, shadows[0] - shadows[1:].sum(), 1e-3, 0)):
        return of_fan(outline)  # It crosses itself. A fan covers all that it might mean.
    return triangles if normals[0, axis] > 0 else triangles[:, ::-1]


def of_fan(corners: Indices) -> Indices:
    """Triangulate (F, 3) a fan round the first of `corners` (..., N)."""
    hubs = np.broadcast_to(corners[..., :1], corners[..., 2:].shape)
    return np.stack([hubs, corners[..., 1:-1], corners[..., 2:]], axis=-1).reshape(-1, 3)


def of_strip(corners: Indices) -> Indices:
    """Triangulate (F, 3) a strip of `corners` (N,), all with the same winding."""
    triangles = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    triangles[1::2] = triangles[1::2, ::-1]
    return triangles


def _normal(corners: Array) -> Array:
    """Twice the vector area (..., 3) of polygons (..., N, 3), by Newell's method."""
    spokes = corners - corners[..., :1, :]
    return np.cross(spokes[..., :-1, :], spokes[..., 1:, :]).sum(axis=-2)


def _is_fan(corners: Array) -> Mask:
    """Whether a fan from its first corner stays inside each of the polygons (P, N, 3)."""
    spokes = corners - corners[:, :1]
    blades = np.cross(spokes[:, :-1], spokes[:, 1:])
    return (np.einsum("pnk,pk->pn", blades, blades.sum(axis=1)) >= 0).all(axis=1)
