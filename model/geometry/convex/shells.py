"""Sorting a mesh, as files hold them, into closed bodies and open sheets."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation

from ...arrays import Array, Indices
from ..surface import Surface

MAX_HOLE = 4e-4  # m²; a body with a larger opening is a sheet, since things could pass through.
MIN_THICKNESS = 1e-4  # m; a body's volume over its area
# Rays run along this frame's z, which no face of a drawn part is likely to lie along.
_ASKEW = Rotation.from_rotvec([0.31, 0.57, 0.23]).as_matrix()


class Interior:
    """The inside of a closed surface, which may have small holes and overlap itself."""

    def __init__(self, surface: Surface) -> None:
        self._corners = (surface.vertices @ _ASKEW)[surface.triangles]
        self._low = self._corners.min(axis=1).T.copy()
        self._high = self._corners.max(axis=1).T.copy()

    def holds(self, point: Array) -> bool:
        """Test `point` (3,) by winding number: rays up and down both leave more than they enter."""
        x, y, _ = turned = point @ _ASKEW
        low, high = self._low, self._high
        on_ray = (low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1])
        near = self._corners[on_ray] - turned
        weights = np.cross(np.roll(near, -1, axis=1), np.roll(near, -2, axis=1))[..., 2]
        facing = (weights > 0).all(axis=1).astype(int) - (weights < 0).all(axis=1)
        above = (weights * near[..., 2]).sum(axis=1) * facing > 0
        return bool(facing[above].sum() > 0 > facing[~above].sum())


class Shell(NamedTuple):
    """Triangles that hang together. A sheet has no `interior`."""

    surface: Surface
    interior: Interior | None


def shells(mesh: Surface, hollow: bool, most: int) -> list[Shell]:
    """The `most` largest connected parts, and the rest as one sheet. `hollow` makes all sheets."""
    mesh = _welded(mesh)
    if not len(mesh.triangles):
        return []
    hinges = _hinges(mesh.triangles)
    mesh, labels = _oriented(mesh, hinges), _components(len(mesh.triangles), hinges // 3)
    sizes = np.bincount(labels, np.linalg.norm(mesh.areas(), axis=1))
    largest = np.argsort(-sizes, kind="stable")[:most]
    found = [_shell(mesh.part(labels == label), hollow) for label in largest]
    if len(sizes) > most:
        found.append(Shell(mesh.part(~np.isin(labels, largest)), None))
    return found


def open_edges(triangles: Indices) -> Indices:
    """The edges (E, 2) of `triangles` (F, 3) that no other runs back along."""
    edges = edges_of(triangles)
    _, first, which = np.unique(_keys(edges), return_index=True, return_inverse=True)
    surplus = np.bincount(which, np.sign(edges[:, 1] - edges[:, 0]))
    ascending = np.sort(edges[first], axis=1)
    return np.vstack([ascending[surplus > 0], ascending[surplus < 0, ::-1]])


def _shell(surface: Surface, hollow: bool) -> Shell:
    vertices, areas = surface.vertices - surface.vertices.mean(axis=0), surface.areas()
    rims = open_edges(surface.triangles)
    holes = np.zeros_like(vertices)
    np.add.at(holes, _components(len(vertices), rims)[rims[:, 0]], np.cross(*vertices[rims.T]) / 2)
    volume = np.vdot(vertices[surface.triangles[:, 0]], areas) / 3
    is_thin = abs(volume) <= MIN_THICKNESS * np.linalg.norm(areas, axis=1).sum()
    if hollow or is_thin or np.linalg.norm(holes, axis=1).max() > MAX_HOLE:
        return Shell(surface, None)
    if volume < 0:
        surface = Surface(surface.vertices, surface.triangles[:, ::-1])
    return Shell(surface, Interior(surface))


def _welded(mesh: Surface) -> Surface:
    """Merge the vertices that coincide to a millionth of the mesh's size."""
    vertices = mesh.vertices - mesh.vertices.min(axis=0)
    cells = np.rint(vertices / (vertices.max() or 1) * 2**20).astype(np.int64)
    _, first, which = np.unique(cells @ [1, 2**21, 2**42], return_index=True, return_inverse=True)
    triangles = which[mesh.triangles]
    a, b, c = np.sort(triangles, axis=1).T
    _, distinct = np.unique((a * len(first) + b) * len(first) + c, return_index=True)
    kept = (a < b) & (b < c)
    # A few twins are where two bodies touch, and each needs its own. Many are a two-sided export.
    if len(distinct) < 0.6 * len(triangles):
        kept &= np.isin(np.arange(len(kept)), distinct)
    return Surface(mesh.vertices[first], triangles).part(kept)


def _hinges(triangles: Indices) -> Indices:
    """Pairs (H, 2) of places in `edges_of(triangles)` at which two triangles are joined.

    Where bodies touch, more share an edge. Files list one body after another, so the first that
    runs one way along it is joined to the first that runs back, and so on.
    """
    edges = edges_of(triangles)
    keys = _keys(edges)
    order = np.argsort(2 * keys + (edges[:, 0] < edges[:, 1]), kind="stable")
    _, starts, sharers = np.unique(keys[order], return_index=True, return_counts=True)
    halves = np.repeat(sharers // 2, sharers)
    leading = np.flatnonzero(np.arange(len(order)) - np.repeat(starts, sharers) < halves)
    return np.column_stack([order[leading], order[leading + halves[leading]]])


def _oriented(mesh: Surface, hinges: Indices) -> Surface:
    """Flip each triangle to agree with most of those that it is joined to."""
    count, edges, (one, other) = len(mesh.triangles), edges_of(mesh.triangles), hinges.T
    # Node f is triangle f as it is, and node f + count the same turned over.
    clash = count * (edges[one, 0] == edges[other, 0])
    agreeing = np.column_stack([one // 3, other // 3 + clash])
    sides = _components(2 * count, np.vstack([agreeing, (agreeing + count) % (2 * count)]))
    votes = np.bincount(sides[:count], minlength=2 * count) + np.linspace(0, 0.5, 2 * count)
    outvoted = votes[sides[:count]] < votes[sides[count:]]
    triangles = np.where(outvoted[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return Surface(mesh.vertices, triangles)


def edges_of(triangles: Indices) -> Indices:
    """Return the edges (3 F, 2), three in turn for each of `triangles` (F, 3)."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _keys(edges: Indices) -> Indices:
    """Give an edge and its reverse the same number."""
    return np.minimum(*edges.T) << 32 | np.maximum(*edges.T)


def _components(count: int, links: Indices) -> Indices:
    graph = coo_array((np.ones(len(links), dtype=bool), links.T), shape=(count, count))
    return connected_components(graph, directed=False)[1]
