"""All of a shell that lies in one convex cell, and how far its hull is from the true shape."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array, Mask
from ..surface import Surface
from .cutting import Plane, corners_between
from .hull import Hull
from .shells import Interior, open_edges

SAMPLE = 1000  # Triangles or edges; enough to find where to cut.
SLACK = 0.6  # In tolerances: what a hull may give away to have fewer corners.
PLATE = 8  # In tolerances. In a thinner hull, a hole's walls are not deep enough to be noticed.


class Dents(NamedTuple):
    """The concavities of a surface: `points` (N, 3) [m] inside its hull, deepest first, with the
    unit normal (N, 3) there, and the area or length (N,) that it stands for.
    """

    points: Array
    normals: Array
    weights: Array


class Patch:
    """The `surface` that lies behind all of `walls`; its hull should fit to `tolerance` [m].

    Attributes:
        error: How far [m] the hull stands off the shell, roughly.
        dents: The cause of that.
    """

    def __init__(
        self,
        surface: Surface,
        interior: Interior | None,
        tolerance: float,
        walls: tuple[Plane, ...] = (),
    ) -> None:
        self.surface, self.interior, self.tolerance = surface, interior, tolerance
        self.walls = walls
        self.hull = Hull(surface.vertices, SLACK * tolerance)
        self.sample = surface.part(np.s_[:: len(surface.triangles) // SAMPLE + 1])
        across, width = self.hull.thinnest()
        self.error, self.dents = self._sunken(self.sample)
        if self.error <= tolerance and len(self.sample.triangles) < len(surface.triangles):
            self.error, self.dents = self._sunken(surface)
        # With no surface deep inside, the hull's core is either all solid or all air.
        if self.error <= tolerance and not (interior and interior.holds(self.hull.centre)):
            self.error, self.dents = width, self._round_the_air()
        if self.error <= tolerance and width < PLATE * tolerance and (gaps := self._gaps(across)):
            self.error, self.dents = gaps

    def piece(self) -> Array:
        """The corners (V, 3) [m] of the hull, or of all the solid between the walls."""
        if self.interior:
            # A corner may lie on a face that belongs to the next cell, so test a little way in.
            corners, probes = corners_between(self.walls, self.tolerance)
            if buried := list(compress(corners, map(self.interior.holds, probes))):
                filled = Hull(np.vstack([self.surface.vertices, *buried]), SLACK * self.tolerance)
                deepest = filled.depths(self.surface.centres()).max()
                fits = deepest <= max(self.tolerance, self.error)
                if fits and self.interior.holds(filled.centre):
                    return filled.enclosing()
        return self.hull.enclosing()

    def _sunken(self, surface: Surface) -> tuple[float, Dents]:
        depths = self.hull.depths(surface.centres())
        at_corners = self.hull.depths(surface.vertices)[surface.triangles].max(axis=1)
        deepest = np.maximum(depths, at_corners)
        order = np.argsort(-depths, kind="stable")
        order = order[deepest[order] >= min(self.tolerance, deepest.max())]
        return float(deepest.max()), _dents(surface.centres()[order], surface.areas()[order])

    def _round_the_air(self) -> Dents:
        centres, areas = self.sample.centres(), self.sample.areas()
        facing = np.einsum("ij,ij->i", areas, self.hull.centre - centres) > 0
        chosen = facing if self.interior and facing.any() else np.ones_like(facing)
        order = np.argsort(-np.linalg.norm(areas[chosen], axis=1), kind="stable")
        return _dents(centres[chosen][order], areas[chosen][order])

    def _gaps(self, across: Array) -> tuple[float, Dents] | None:
        """The holes and bays in a plate's shadow, cast along `across` (3,)."""
        vertices, triangles = self.surface
        first = np.cross(across, np.eye(3)[np.abs(across).argmin()])
        axes = np.array([first, np.cross(across, first)]) / np.linalg.norm(first)
        flat, areas = vertices @ axes.T, self.surface.areas() @ across
        triangles = np.where(areas[:, None] < 0, triangles[:, ::-1], triangles)
        triangles = triangles[np.abs(areas) > 1e-14]
        outline = ConvexHull(self.hull.corners @ axes.T).equations
        edges = open_edges(triangles)
        middles = flat[edges].mean(axis=1)
        depths = -(middles @ outline[:, :2].T + outline[:, 2]).max(axis=1)
        order = np.argsort(-depths, kind="stable")[: np.count_nonzero(depths > self.tolerance)]
        order = order[:: len(order) // SAMPLE + 1]
        outward = np.cross(vertices[edges[order, 1]] - vertices[edges[order, 0]], across)
        dents = _dents(vertices[edges[order]].mean(axis=1), outward)
        # Cracks and steps in the plate leave open edges too, but have the plate beyond them.
        beyond = (dents.points + self.tolerance / 2 * dents.normals) @ axes.T
        if (bare := ~_covered(beyond, flat[triangles])).any():
            return float(depths[order][bare][0]), Dents(*(each[bare] for each in dents))
        # A wire frame has all its edges near the outline.
        middle = self.hull.centre @ axes.T
        depth = -float((outline[:, :2] @ middle + outline[:, 2]).max())
        if depth > 2 * self.tolerance and not _covered(middle[None], flat[triangles])[0]:
            return depth, dents
        return None


def _dents(points: Array, areas: Array) -> Dents:
    weights = np.linalg.norm(areas, axis=1)
    return Dents(points, areas / np.maximum(weights, 1e-30)[:, None], weights)


def _covered(points: Array, triangles: Array) -> Mask:
    """Find which of `points` (N, 2) lie in any of the anticlockwise `triangles` (F, 3, 2)."""
    (left, bottom), (right, top) = triangles.min(axis=1).T.copy(), triangles.max(axis=1).T.copy()

    def is_covered(x: float, y: float) -> bool:
        near = triangles[(left <= x) & (x <= right) & (bottom <= y) & (y <= top)] - (x, y)
        following = np.roll(near, -1, axis=1)
        turns = near[..., 0] * following[..., 1] - near[..., 1] * following[..., 0]
        return bool((turns >= -1e-12).all(axis=1).any())

    return np.array([is_covered(x, y) for x, y in points], dtype=bool)
