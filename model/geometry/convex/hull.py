"""A convex polyhedron with few corners, close round any number of points."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array, Indices

SHEET = 2e-4  # m; what is flat gets this thickness on either side.
OVERLAP = 4e-5  # m by which every hull grows, so that no crack is left between neighbours.
FEW_CORNERS = 24  # With fewer, a hull is refined until it fits to within OVERLAP.
MAX_MITRE = 2.0  # A sharp corner moves out at most this many times as far as its faces should.
_BLOCK = 200_000  # Numbers held at once.
# Directions that no face of a drawn part is likely to be square to.
_PROBES = np.random.default_rng(0).normal(size=(10, 3))


class Hull:
    """The convex hull of `points` (N, 3) [m], less the corners that stand out under `slack` [m].

    Attributes:
        axes: The points' principal directions as rows (3, 3), the longest first.
        corners: (V, 3) [m].
        planes: Each face's outward unit normal n and the d with n·x + d = 0 (F, 4).
        centre: Of its volume (3,) [m].
    """

    def __init__(self, points: Array, slack: float) -> None:
        offsets = points - points.mean(axis=0)
        self.axes = np.linalg.eigh(offsets.T @ offsets)[1].T[::-1]
        for thickness in SHEET * self.axes[np.ptp(self.axes @ offsets.T, axis=1) < SHEET]:
            points = np.vstack([points - thickness, points + thickness])
        self._hull, self._left_out = _refined(points, slack)
        self.corners, self.planes = self._hull.points[self._hull.vertices], self._hull.equations
        apex = self.corners.mean(axis=0)
        cones = self._hull.points[self._hull.simplices] - apex
        self.centre = apex + np.average(cones.sum(axis=1), 0, np.abs(np.linalg.det(cones))) / 4

    def depths(self, points: Array) -> Array:
        """Return how far inside `points` (N, 3) are (N,) [m]."""
        return -_highest(points, self.planes)[0]

    def thinnest(self) -> tuple[Array, float]:
        """The direction (3,) across which it is thinnest, and that width [m]."""
        widths = -np.min([block.min(axis=0) for block in _heights(self.corners, self.planes)], 0)
        return self.planes[widths.argmin(), :3], float(widths.min())

    def enclosing(self) -> Array:
        """The corners (V, 3) [m], moved outwards until none of the points is left out."""
        hull, normals = self._hull, self.planes[:, :3]
        # Each corner moves so as to lift its faces evenly, by least squares.
        stiffness = np.tile(1e-4 * np.eye(3), (len(hull.points), 1, 1))
        push = np.zeros((len(hull.points), 3, 1))
        np.add.at(stiffness, hull.simplices, np.einsum("fi,fj->fij", normals, normals)[:, None])
        np.add.at(push, hull.simplices, normals[:, None, :, None])
        mitres = np.linalg.solve(stiffness, push)[hull.vertices, :, 0]
        mitres /= np.maximum(np.linalg.norm(mitres, axis=1, keepdims=True) / MAX_MITRE, 1)
        lift = OVERLAP - self.depths(self._left_out).min(initial=0)
        points = np.vstack([self.corners + lift * mitres, self.corners, self._left_out])
        return points[np.sort(ConvexHull(points, qhull_options="Qt Q12").vertices)]


def _refined(points: Array, slack: float) -> tuple[ConvexHull, Array]:
    """Quickhull, a round at a time and stopped early; and the points that are still outside."""
    along = _PROBES @ points.T
    first = [*along.argmin(axis=1), *along.argmax(axis=1)]
    # Those may all lie in a plane, so add a tetrahedron.
    rest = points - points[first[0]]
    for _ in range(3):
        first.append(np.einsum("ij,ij->i", rest, rest).argmax())
        edge = rest[first[-1]]
        rest = rest - np.outer(rest @ edge, edge / (edge @ edge))
    kept, outside = points[np.unique(first)], points
    while True:
        hull = ConvexHull(kept, qhull_options="Qt Q12")
        kept = kept[hull.vertices]
        heights, faces = _highest(outside, hull.equations)
        still = heights > 1e-9
        outside, heights, faces = outside[still], heights[still], faces[still]
        wanted = np.flatnonzero(heights > (OVERLAP if len(kept) < FEW_CORNERS else slack))
        if not len(wanted):
            return hull, outside
        # Of points that stand equally far out of a face, the outermost is a true corner.
        rank = heights[wanted] + 1e-3 * np.linalg.norm(outside[wanted] - kept.mean(axis=0), axis=1)
        best_first = wanted[np.argsort(-rank, kind="stable")]
        chosen = best_first[np.unique(faces[best_first], return_index=True)[1]]
        kept = np.vstack([kept, outside[chosen]])
        outside = np.delete(outside, chosen, axis=0)


def _highest(points: Array, planes: Array) -> tuple[Array, Indices]:
    """Each point's greatest height above any of `planes`, and which that is."""
    heights, faces = [], []
    for block in _heights(points, planes):
        faces.append(block.argmax(axis=1))
        heights.append(block[np.arange(len(block)), faces[-1]])
    return np.concatenate(heights), np.concatenate(faces)


def _heights(points: Array, planes: Array) -> Iterator[Array]:
    """Yield the heights (N, F) of `points` (N, 3) above `planes` (F, 4), in blocks of rows."""
    rows, homogeneous = _BLOCK // len(planes) + 1, np.column_stack([points, np.ones(len(points))])
    for start in range(0, max(len(points), 1), rows):
        yield homogeneous[start : start + rows] @ planes.T
