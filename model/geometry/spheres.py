"""Spheres that enclose a link's collision geometry."""

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.distance import cdist

from ..arrays import Array
from ..io.cache import cached
from .shapes import RoundedHull
from .surface import Surface

THICKNESS = 1e-5  # [m] Gives a flat mesh an inside.
BULGE = 0.03  # How far spheres start proud of a solid, as a share of its diagonal...
MIN_BULGE = 0.003  # [m] ...or this, if it is more.
SAMPLES = 1500
VERSION = 2  # Of the fit. Raise it with any change that should void the cache.


def enclosing_spheres(solid: RoundedHull) -> Array:
    """Spheres (S, 4), each a centre and a radius [m], whose union holds the whole of `solid`."""
    if len(solid.corners) == 1:
        return np.array([[*solid.corners[0], solid.radius]])
    (spheres,) = cached("spheres", [VERSION, solid.corners], lambda: [_fit(solid.corners)])
    return spheres + np.array([0, 0, 0, solid.radius])


def _fit(corners: Array) -> Array:
    """Fit spheres. Samples only choose the centres; the radii are exact, so nothing is missed."""
    thickened = corners[:, None] + THICKNESS * np.vstack([np.eye(3), -np.eye(3)])
    hull = ConvexHull(thickened.reshape(-1, 3), qhull_options="QJ")
    spheres = _cover_samples(hull)
    spheres[:, 3] = _exact_radii(hull, spheres)
    return spheres[spheres[:, 3] > 0]


def _cover_samples(hull: ConvexHull) -> Array:
    """Greedy set cover of points on and in the hull, by spheres that bulge little beyond it."""
    corners, faces = hull.points[hull.vertices], hull.points[hull.simplices]
    areas = np.linalg.norm(Surface(hull.points, hull.simplices).areas(), axis=1)
    middle = (faces.mean(axis=1) * areas[:, None]).sum(0) / hull.area
    bulge = max(BULGE * float(np.linalg.norm(np.ptp(corners, axis=0))), MIN_BULGE)

    from scipy.stats import qmc  # A second to load, which only a first fit should pay.

    face, u, v, inwards = qmc.Halton(4, scramble=False).random(SAMPLES).T
    a, b, c = faces[np.searchsorted(np.cumsum(areas), face * hull.area)].transpose(1, 0, 2)
    outside = a + np.sqrt(u)[:, None] * (b - a + v[:, None] * (c - b))
    centres = np.vstack([middle, outside + inwards[:, None] ** 1.5 * (middle - outside)])
    radii = bulge - (centres @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)

    covers = cdist(centres, np.vstack([corners, outside, centres])) <= radii[:, None]
    chosen = []
    while (gain := covers.sum(axis=1)).any():
        chosen.append(int(gain.argmax()))
        covers = covers[:, ~covers[chosen[-1]]]
    return np.column_stack([centres[chosen], radii[chosen]])


def _exact_radii(hull: ConvexHull, spheres: Array) -> Array:
    """The radius (S,) at which each sphere holds its cell of the hull; 0 if that is empty.

    The power diagram divides the hull into convex cells, one a sphere, and a sphere holds a
    convex cell if it holds its corners. Those of all cells are the vertices of one polytope in
    four dimensions: {(x, t): x in the hull, t ≥ 2 c·x − |c|² + r² for every sphere}.
    """
    # Centred and at unit size, the origin is inside the hull and every t is within ±3.
    middle = hull.points[hull.vertices].mean(axis=0)
    size = 2 * np.linalg.norm(hull.points - middle, axis=1).max() + spheres[:, 3].max()
    centres, radii = (spheres[:, :3] - middle) / size, spheres[:, 3] / size
    normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
    lift = radii**2 - (centres**2).sum(axis=1)
    walls = np.column_stack([normals, np.zeros(len(normals)), (normals @ middle + offsets) / size])
    floors = np.column_stack([2 * centres, -np.ones(len(centres)), lift])
    ceiling = [0, 0, 0, 1, -5]
    halves = np.vstack([walls, floors, ceiling])
    # Qhull loses digits on a thin polytope, so it gets one stretched to be round.
    _, spread, axes = np.linalg.svd((hull.points - middle) / size, full_matrices=False)
    stretch = spread[:, None] * axes / np.sqrt(len(hull.points))
    halves[:, :3] = halves[:, :3] @ stretch.T
    polytope = HalfspaceIntersection(halves, np.array([0.0, 0.0, 0.0, 4.0]), qhull_options="QJ")
    corners = polytope.intersections[:, :3] @ stretch
    height = 2 * corners @ centres.T + lift
    in_cell = height >= height.max(axis=1, keepdims=True) - 1e-5
    return (cdist(corners, centres) * in_cell).max(axis=0) * size
