"""The paper's state estimator ("Cloth Perception"), for K points of a cloth or a rope.

    minimise    Σᵢ exp(−K_T ageᵢ) ‖pᵢ − zᵢ‖²
    subject to  ‖pᵢ − pⱼ‖² ≤ K_L dᵢⱼ²    for every pair

zᵢ is where point i was last seen, and dᵢⱼ a distance on the flat object. Two settings go beyond it.
With `predict`, zᵢ is brought up to the present. With `elastic`, a pair that was measured to be
stretched may be estimated so; the bounds would otherwise hide an overstretch from the tree.

A held point is where its gripper is, until a tag is seen further from that gripper than the intact
object could reach. It has then slipped, and the tags place it.
"""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ...model.arrays import Array, Indices, Mask
from ...model.task.sensing import EstimatorSettings
from .distance_projection import DistanceProjection
from .kalman import KalmanFilter

_LEAST_WEIGHT = 1e-3  # Keeps the problem well posed however long a point is hidden.
_GRIP_WEIGHT = 100.0  # Joint encoders are ten times as precise as a camera.
_SLIPPED_WEIGHT = 1e-4
USUAL_MAX_STRETCH = 1.2


class Estimator:
    """Estimates the points that lie at `rest` (K, 3) [m] when flat; `held` (H,) are in a grip.

    `max_stretch` is the most that the object stretches without damage, as a ratio of lengths.
    The points begin near `start` (K, 3) [m], or else near `rest`.
    """

    def __init__(
        self,
        rest: Array,
        held: Indices,
        settings: EstimatorSettings,
        max_stretch: float = USUAL_MAX_STRETCH,
        start: Array | None = None,
    ) -> None:
        self._settings = settings
        self._held = held
        self._pairs = np.triu_indices(len(rest), 1)
        self._flat_bounds = np.sqrt(settings.slack) * pdist(rest)
        self._held_apart = pdist(rest[held])
        self._filter = KalmanFilter(rest, held, start)
        self._projection = DistanceProjection(len(rest))
        self._seen = self._filter.positions().copy()
        self._seen_at = np.full(len(rest), -np.inf)
        self._last_frame = 0.0
        self._stretch = np.zeros_like(self._flat_bounds)
        self._hidden_stretch = np.zeros_like(self._flat_bounds)
        self._max_stretch = max_stretch
        self._to_held = cdist(rest, rest[held])
        self._overreach = np.zeros_like(self._to_held)  # [m] Beyond `_to_held`, where too far.
        self._overreach_at = np.full(len(rest), -np.inf)

    def add_grip(self, time: float, positions: Array) -> None:
        """The held points were at `positions` (H, 3) [m] at `time` [s]."""
        self._seen[self._held], self._seen_at[self._held] = positions, time
        self._filter.add_grip(time, positions)

    def add_frame(self, time: float, points: Indices, positions: Array, sigmas: Array) -> None:
        """A frame showed `points` (N,) at `positions` (N, 3) ± `sigmas` (N,) [m] at `time`."""
        self._last_frame = time
        free = ~np.isin(points, self._held)
        measurements = points[free], positions[free], sigmas[free]
        self._seen[points[free]], self._seen_at[points[free]] = positions[free], time
        then = self._filter.update(time, *measurements)
        if then is not None:
            grips = then[self._held]
            self._measure_overreach(time, points, cdist(positions, grips), sigmas)
            self._measure_stretch(
                np.concatenate([points[free], self._held]),
                np.vstack([positions[free], grips]),
                np.concatenate([sigmas[free], np.zeros(len(grips))]),
            )

    def slip(self) -> Array:
        """Give how far each held point has slipped (H,) [m], at the least; zero while it holds."""
        return self._overreach[self._recent(self._overreach_at)].max(axis=0, initial=0)

    def estimate(self, time: float) -> Array | None:
        """The points (K, 3) [m] at `time` [s], or None if the solver fails."""
        slipped = self.slip() > 0
        weights = np.maximum(self._trust(time), _LEAST_WEIGHT)
        weights[self._held] = np.where(slipped, _SLIPPED_WEIGHT, _GRIP_WEIGHT)
        z = self._filter.positions() if self._settings.predict else self._seen
        bounds = self._flat_bounds
        if slipped.any():  # The filter has the object follow the grippers, which it may not.
            in_view = self._recent(self._seen_at)
            z = np.where(in_view[:, None], self._seen, z)
            weights[~in_view] = _LEAST_WEIGHT
        elif self._settings.elastic:
            trust = self._trust(self._last_frame)  # Latency alone is no reason to doubt a stretch.
            measured = self._stretch * np.minimum(*(trust[end] for end in self._pairs))
            bounds = bounds + np.maximum(measured, self._hidden_stretch)
            # Grippers that part stretch whatever is between them, seen or not.
            apart = pdist(self._seen[self._held]) / self._held_apart
            bounds = np.maximum(bounds, apart.max(initial=1) * self._flat_bounds)
        return self._projection.nearest(z, weights, bounds)

    def _recent(self, times: Array) -> Mask:
        return times >= self._last_frame - self._settings.lost_after

    def _measure_overreach(
        self, time: float, points: Indices, distances: Array, sigmas: Array
    ) -> None:
        """Note which of `points` (N,), at `distances` (N, H) [m] from the grips, are too far."""
        flat = self._to_held[points]
        reach = self._max_stretch * flat + 2 * (self._settings.accuracy + sigmas[:, None])
        self._overreach[points] = np.where(distances > reach, distances - flat, 0)
        self._overreach_at[points] = time

    def _trust(self, time: float) -> Array:
        return np.exp(-self._settings.forgetting * np.clip(time - self._seen_at, 0, 1e6))

    def _measure_stretch(self, points: Indices, positions: Array, sigmas: Array) -> None:
        """Note by how much [m] each pair among `points`, seen together, exceeds bound and noise."""
        seen, noise = np.full_like(self._seen, np.nan), np.zeros(len(self._seen))
        seen[points], noise[points] = positions, sigmas
        sigma = np.hypot(*(noise[end] for end in self._pairs))
        excess = np.maximum(pdist(seen) - sigma - self._flat_bounds, 0)
        # A stretch passes through hidden points too, whose bounds would otherwise undo it.
        hidden = np.isnan(excess)
        most = (excess / self._flat_bounds)[~hidden].max(initial=0)
        self._stretch = np.where(hidden, self._stretch, excess)
        self._hidden_stretch = np.where(hidden, most * self._flat_bounds, 0)
