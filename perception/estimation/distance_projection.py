"""Projection onto pairwise distance constraints, by a projected Newton method on the dual.

    minimise  ½ Σᵢ wᵢ ‖pᵢ − zᵢ‖²    subject to  ‖pᵢ − pⱼ‖ ≤ bᵢⱼ

Each bound's multiplier is the stiffness of a spring between its two points, and given the springs,
p is one linear solve. Newton's method finds the stiffnesses. Starting from the last tick's, it
takes a few steps, where a general conic solver would start afresh and use up half of the tick.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from ...model.arrays import Array

_TOLERANCE = 1e-6  # [m]
_MOST_STEPS = 60
_DAMPING = 1e-6  # Bounds among points in a line or a plane are redundant.


class DistanceProjection:
    """Projects `count` points, whose pairs are ordered as by `scipy.spatial.distance.pdist`."""

    def __init__(self, count: int) -> None:
        first, second = np.triu_indices(count, 1)
        self._incidence = np.eye(count)[first] - np.eye(count)[second]
        self._stiffness = np.zeros(len(first))

    def nearest(self, z: Array, w: Array, b: Array) -> Array | None:
        """Return p (K, 3) for z (K, 3) [m], w (K,) > 0 and b > 0 [m]; None unless it converges."""
        incidence, stiffness = self._incidence, self._stiffness
        for _ in range(_MOST_STEPS):
            compliance = np.linalg.inv(np.diag(w) + (incidence.T * stiffness) @ incidence)
            p = compliance @ (w[:, None] * z)
            spans = incidence @ p
            lengths = np.linalg.norm(spans, axis=1)
            taut = (stiffness > 0) | (lengths > b)
            if (np.abs(lengths - b)[taut] < _TOLERANCE).all():
                return p
            ends, spans = incidence[taut], spans[taut]
            H = (ends @ compliance @ ends.T) * (spans @ spans.T)
            H += np.diag(_DAMPING * H.diagonal() + 1e-18)
            g = (lengths**2 - b**2)[taut] / 2
            # The Newton step, kept to stiffnesses that are not negative.
            L = np.linalg.cholesky(H)
            target = L.T @ stiffness[taut] + solve_triangular(L, g, lower=True)
            stiffness[taut] = nnls(L.T, target, maxiter=100 * len(g))[0]
        stiffness[:] = 0
        return None
