"""Radial basis interpolation from the estimated nodes to all, with ages and uncertainties."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from ...model.arrays import Array, Indices
from ...model.errors import BadInput
from ...model.task.objects import ObjectMesh

_WAVINESS = 0.05  # [m/m] The error that each metre from the nearest estimated node adds.
_LEAST_SHARE = 0.01
_STIFF = 1e4  # The weight that makes a row of a least-squares problem a constraint.


class Interpolation:
    """Spreads what is known of the estimated `nodes` (K,) over the mesh's P nodes.

    Each node rests on the corners of the Delaunay triangle round it, or on a rope on its two
    neighbours. A node outside all triangles rests on the nearest point of their outline.

    Args:
        tag_size: A tag that is seen shows that this much [m] of the object is flat.
        accuracy: By how much [m] estimated nodes may draw together before that shows a fold.
    """

    def __init__(self, mesh: ObjectMesh, nodes: Indices, tag_size: float, accuracy: float) -> None:
        flat = _material_coordinates(mesh, nodes)
        known, distances = flat[nodes], cdist(flat, flat[nodes])
        self._to_mesh = RBFInterpolator(known, np.eye(len(nodes)), kernel="linear", degree=1)(flat)
        self._shares = shares = np.array([_barycentric(known - place) for place in flat])
        self._accuracy = accuracy
        self._flat_variance = (shares * cdist(shares @ known, known) ** 2).sum(axis=1)
        # A border outside the tags can be folded back without hiding any.
        overhang = np.linalg.norm(flat - shares @ known, axis=1)
        self._unseen = _WAVINESS * distances.min(axis=1) + 2 * (overhang - tag_size / 2).clip(0)

    def points(self, estimate: Array) -> Array:
        """Interpolate every node (P, 3) [m] from the `estimate` (K, 3) [m]."""
        return self._to_mesh @ estimate

    def observed_at(self, times: Array) -> Array:
        """Give each node (P,) the oldest of the `times` (K,) [s] of those that it rests on."""
        return np.where(self._shares > 0, times, np.inf).min(axis=1)

    def uncertainty(self, estimate: Array, uncertainty: Array) -> Array:
        """Give how far off each node may be (P,) [m], from the `estimate`'s own (K,) [m].

        Corners xⱼ that have drawn together leave room for a pleat. A node that is no further than
        dⱼ from each is within r of their mean x̄, weighted by its shares wⱼ, where
        r² = Σ wⱼ dⱼ² − Σ wⱼ ‖xⱼ − x̄‖².
        """
        shares = self._shares
        radii = cdist(shares @ estimate, estimate) + self._accuracy
        pleat = np.sqrt((self._flat_variance - (shares * radii**2).sum(axis=1)).clip(0))
        return shares @ uncertainty + self._unseen + pleat


def _material_coordinates(mesh: ObjectMesh, nodes: Indices) -> Array:
    """Lay the nodes out along a rope (P, 1) or over a cloth (P, 2) [m]."""
    dimensions = 2 if len(mesh.triangles) else 1
    centred = mesh.rest - mesh.rest[nodes].mean(axis=0)
    _, extents, axes = np.linalg.svd(centred[nodes])
    if len(nodes) <= dimensions or extents[dimensions - 1] < 1e-6:
        raise BadInput(
            "sensing.tags.nodes: the tags add nothing to the line between the grippers, or cannot "
            "show the object by themselves while the grippers are open; spread them over the object"
        )
    return centred @ axes[:dimensions].T


def _barycentric(offsets: Array) -> Array:
    """Find the convex weights (K,) that bring the mean of `offsets` (K, D) nearest to zero.

    Of those that do, the least mean square picks the Delaunay simplex. Unlike a triangulation,
    this also serves a rope, and a node outside the convex hull.
    """
    offsets = offsets / np.abs(offsets).max()
    rows = np.vstack(
        [_STIFF * offsets.T, (offsets**2).sum(axis=1), np.full(len(offsets), 10 * _STIFF)]
    )
    sums = np.append(np.zeros(len(rows) - 1), 10 * _STIFF)
    weights = nnls(rows, sums, maxiter=100 * len(offsets))[0]
    weights[weights < _LEAST_SHARE] = 0
    return weights / weights.sum()
