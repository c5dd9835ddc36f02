"""The points nearest to given ones that keep every pair within a distance.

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
    """For `count` points, whose pairs are ordered as by `scipy.spatial.distance.pdist`."""

    def __init__(self, count: int) -> None:
        first, second = np.triu_indices(count, 1)
        self._incidence = np.eye(count)[first] - np.eye(count)[second]
        self._stiffness = np.zeros(len(first))

    def nearest(self, wanted: Array, weights: Array, bounds: Array) -> Array | None:
        """p (K, 3) for z = `wanted` (K, 3) [m], `weights` (K,) > 0 and `bounds` > 0 [m].

        None if it does not converge.
        """
        incidence, stiffness = self._incidence, self._stiffness
        for _ in range(_MOST_STEPS):
            compliance = np.linalg.inv(np.diag(weights) + (incidence.T * stiffness) @ incidence)
            points = compliance @ (weights[:, None] * wanted)
            spans = incidence @ points
            lengths = np.linalg.norm(spans, axis=1)
            taut = (stiffness > 0) | (lengths > bounds)
            if (np.abs(lengths - bounds)[taut] < _TOLERANCE).all():
                return points
            ends, spans = incidence[taut], spans[taut]
            curvature = (ends @ compliance @ ends.T) * (spans @ spans.T)
            curvature += np.diag(_DAMPING * curvature.diagonal() + 1e-18)
            slope = (lengths**2 - bounds**2)[taut] / 2
            # The Newton step, kept to stiffnesses that are not negative.
            root = np.linalg.cholesky(curvature)
            target = root.T @ stiffness[taut] + solve_triangular(root, slope, lower=True)
            stiffness[taut] = nnls(root.T, target, maxiter=100 * len(slope))[0]
        stiffness[:] = 0
        return None
