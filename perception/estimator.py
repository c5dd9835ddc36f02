"""The paper's state estimator ("Cloth Perception"), for K points of a cloth or a rope.

    minimise    Σᵢ exp(−K_T ageᵢ) ‖pᵢ − zᵢ‖²
    subject to  ‖pᵢ − pⱼ‖² ≤ K_L dᵢⱼ²    for every pair

zᵢ is where point i was last seen, and dᵢⱼ a distance on the flat object. Two settings go beyond it.
With `predict`, zᵢ is brought up to the present. With `elastic`, a pair that was measured to be
stretched may be estimated so; the bounds would otherwise hide an overstretch from the tree.
"""

import numpy as np
from scipy.spatial.distance import pdist

from ..model.arrays import Array, Indices
from ..model.sensing import EstimatorSettings
from .bounds import DistanceBounds
from .motion import MotionFilter

_LEAST_WEIGHT = 1e-3  # Keeps the problem well posed however long a point is hidden.
_GRIP_WEIGHT = 100.0  # Joint encoders are ten times as precise as a camera.


class Estimator:
    """Estimates the points that lie at `rest` (K, 3) [m] when flat; `held` (H,) are in a grip."""

    def __init__(self, rest: Array, held: Indices, settings: EstimatorSettings) -> None:
        self._settings = settings
        self._held = held
        self._pairs = np.triu_indices(len(rest), 1)
        self._flat_bounds = np.sqrt(settings.slack) * pdist(rest)
        self._held_apart = pdist(rest[held])
        self._motion = MotionFilter(rest, held)
        self._bounds = DistanceBounds(len(rest))
        self._seen = rest.copy()
        self._seen_at = np.full(len(rest), -np.inf)
        self._last_frame = 0.0
        self._stretch = np.zeros_like(self._flat_bounds)

    def add_grip(self, time: float, positions: Array) -> None:
        """The held points were at `positions` (H, 3) [m] at `time` [s]."""
        self._seen[self._held], self._seen_at[self._held] = positions, time
        self._motion.add_grip(time, positions)

    def add_sightings(self, time: float, points: Indices, positions: Array, spreads: Array) -> None:
        """A frame showed `points` (N,) at `positions` (N, 3) ± `spreads` (N,) [m] at `time`."""
        self._last_frame = time
        free = ~np.isin(points, self._held)
        points, positions, spreads = points[free], positions[free], spreads[free]
        self._seen[points], self._seen_at[points] = positions, time
        then = self._motion.add_sightings(time, points, positions, spreads)
        if then is not None:
            grips = then[self._held]
            self._measure_stretch(
                np.concatenate([points, self._held]),
                np.vstack([positions, grips]),
                np.concatenate([spreads, np.zeros(len(grips))]),
            )

    def estimate(self, time: float) -> Array | None:
        """The points (K, 3) [m] at `time` [s], or None if the solver fails."""
        weights = np.maximum(self._trust(time), _LEAST_WEIGHT)
        weights[self._held] = _GRIP_WEIGHT
        wanted = self._motion.positions() if self._settings.predict else self._seen
        bounds = self._flat_bounds
        if self._settings.elastic:
            trust = self._trust(self._last_frame)  # Latency alone is no reason to doubt a stretch.
            bounds = bounds + self._stretch * np.minimum(*(trust[end] for end in self._pairs))
            # Grippers that part stretch whatever is between them, seen or not.
            apart = pdist(self._seen[self._held]) / self._held_apart
            bounds = np.maximum(bounds, apart.max(initial=1) * self._flat_bounds)
        return self._bounds.nearest(wanted, weights, bounds)

    def _trust(self, time: float) -> Array:
        return np.exp(-self._settings.forgetting * np.clip(time - self._seen_at, 0, 1e6))

    def _measure_stretch(self, points: Indices, positions: Array, spreads: Array) -> None:
        """Note by how much [m] each pair among `points`, seen together, exceeds bound and noise."""
        seen, noise = np.full_like(self._seen, np.nan), np.zeros(len(self._seen))
        seen[points], noise[points] = positions, spreads
        doubt = np.hypot(*(noise[end] for end in self._pairs))
        excess = np.maximum(pdist(seen) - doubt - self._flat_bounds, 0)
        self._stretch = np.where(np.isnan(excess), self._stretch, excess)
