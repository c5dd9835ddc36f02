"""Approximate convex decomposition: bisect the worst-fitting patch until every hull fits."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array
from ...io.cache import cached
from ..surface import Surface
from .cutting import SNAP, Plane, cut
from .patch import Patch
from .shells import edges_of, shells

TOLERANCE = 0.001  # m
RELATIVE_TOLERANCE = 2e-4  # Of a part's size; this is more for parts over 5 m.
EASY_CUTS = 100  # After more, the tolerance grows in proportion: rough scans would never fit.
MAX_PIECES = 1000
VERSION = 1  # Of this package's results. Raise it with any change that should void the cache.


class Decomposition(NamedTuple):
    """The corners (V, 3) [m] of convex `pieces` that together cover a mesh's surface.

    `tolerance` [m] is about how far they may stand off it.
    """

    pieces: list[Array]
    tolerance: float


def decompose(mesh: Surface, hollow: bool = False) -> Decomposition:
    """Cut a mesh into convex pieces: solids if closed and not `hollow`, else thin sheets."""

    def as_arrays() -> list[Array]:
        pieces, tolerance = _cut_up(mesh, hollow)
        return [*pieces, np.array(tolerance)]

    *pieces, tolerance = cached("pieces", [VERSION, hollow, *mesh], as_arrays)
    return Decomposition(pieces, float(tolerance))


def _cut_up(mesh: Surface, hollow: bool) -> Decomposition:
    queue: list[tuple[float, int, Patch]] = []
    numbers, pieces, worst = count(), [], 0.0

    def add(patch: Patch) -> None:
        heapq.heappush(queue, (-patch.error, next(numbers), patch))

    for surface, interior in shells(mesh, hollow, MAX_PIECES // 2):
        size = float(np.ptp(surface.vertices, axis=0).max())
        add(Patch(surface, interior, max(TOLERANCE, RELATIVE_TOLERANCE * size)))
    cuts, loosest = 0, max((patch.tolerance for *_, patch in queue), default=0.0)
    while queue:
        patch = heapq.heappop(queue)[2]
        if patch.tolerance < patch.error <= (eased := loosest * cuts / EASY_CUTS):
            # Its error is only that of the first test that it failed.
            patch = Patch(patch.surface, patch.interior, eased, patch.walls)
        has_room = len(queue) + len(pieces) + 3 <= MAX_PIECES
        if patch.error > patch.tolerance and has_room and (halves := _halves(patch)):
            cuts += 1
            for half in halves:
                add(half)
        else:
            pieces.append(patch.piece())
            worst = max(worst, patch.error, TOLERANCE)
    return Decomposition(pieces, worst)


def _halves(patch: Patch) -> list[Patch]:
    """The parts that the best cut leaves; none if the patch is too small to cut."""
    # The sample may lack the hull's corners, which come in as edges of no length.
    points = np.vstack([patch.sample.vertices, patch.hull.corners])
    corners = np.arange(len(patch.sample.vertices), len(points))
    edges = np.hstack([edges_of(patch.sample.triangles).T, [corners, corners]])
    edges = np.hstack([edges, edges[::-1]])
    whole, spread = _bulk(patch.hull.corners, patch.tolerance), _spread(patch, None)

    def bulk_above(heights: Array) -> float:
        a, b = edges[:, (heights[edges[0]] > 0) & (heights[edges[1]] <= 0)]
        shares = heights[a] / (heights[a] - heights[b])
        on_plane = points[a] + shares[:, None] * (points[b] - points[a])
        return _bulk(np.vstack([points[heights > 0], on_plane]), patch.tolerance)

    def cost(plane: Plane) -> float:
        bulks = [bulk_above(side * plane.heights(points)) for side in (-1, 1)]
        # Volume alone cannot tell a useful first cut of a pipe from a useless one.
        return (sum(bulks) + 0.3 * max(bulks)) / whole + 0.6 * _spread(patch, plane) / spread

    for plane in sorted(_planes(patch), key=cost):
        if len(parts := cut(patch.surface, plane, patch.interior is not None)) > 1:
            walls = {s: (*patch.walls, Plane(-s * plane.normal, -s * plane.level)) for s in parts}
            return [Patch(parts[s], patch.interior, patch.tolerance, walls[s]) for s in parts]
    return []


def _planes(patch: Patch) -> Iterator[Plane]:
    """Propose cuts: along the dents' faces, through the deepest dent, and through the middle."""
    (points, normals, weights), hull = patch.dents, patch.hull
    left = weights > 0
    for _ in range(2):
        if left.any():
            first = left.argmax()
            parallel = normals @ normals[first] > 0.9999
            in_plane = parallel & (np.abs((points - points[first]) @ normals[first]) < SNAP)
            # One small triangle's normal would be too rough to follow a large face.
            normal = weights[in_plane] @ normals[in_plane]
            normal /= np.linalg.norm(normal)
            level = np.average(points[in_plane] @ normal, weights=weights[in_plane])
            yield Plane(normal, float(level))
            left &= ~in_plane
    for axis in hull.axes:
        yield Plane(axis, axis @ hull.centre)
    if len(points):
        # Through a vertex, since a cut across a face leaves two pieces where one would do.
        depths = hull.depths(patch.sample.vertices)
        is_sunken = depths.max() > patch.tolerance
        notch = patch.sample.vertices[depths.argmax()] if is_sunken else points[0]
        for axis in hull.axes:
            across = np.cross(axis, normals[0])
            if (size := np.linalg.norm(across)) > 0.3:
                yield Plane(across / size, across @ notch / size)


def _bulk(points: Array, thickness: float) -> float:
    """The volume [m³] of the hull of `points` (N, 3), with a coat so that flat ones count too."""
    if len(points) < 4:
        return 0.0
    hull = ConvexHull(points - points[0], qhull_options="QJ")  # QJ: they may be flat.
    return hull.volume + thickness * hull.area


def _spread(patch: Patch, plane: Plane | None) -> float:
    """Measure how much the dents' normals disagree, summed over the sides of `plane`."""
    points, normals, weights = patch.dents
    sides = np.sign(plane.heights(points)) if plane else np.zeros(len(points))
    sums = ((sides == np.c_[-1:2]) * weights) @ normals
    return float(1.01 * weights.sum() - np.linalg.norm(sums, axis=1).sum() + 1e-30)
