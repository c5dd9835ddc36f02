"""A Kalman filter that brings late measurements up to the present.

A frame is a tenth of a second old when it is read, and a hidden tag's last position far older: at
0.2 m/s that is centimetres. A Kalman filter makes it up. It needs no model of the material, only
that points take up the grippers' velocity after a lag, and that neighbours are disturbed alike. So
a hidden point moves with the tags around it, and all of them follow the grippers between frames.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.spatial.distance import cdist

from ...model.arrays import Array, Indices, Mask

# These seven were fitted to a simulated cloth, dragged and lifted at up to 0.3 m/s.
_FOLLOWING = 2.0  # [1/s] How fast a free point takes up the grippers' velocity,
_BRAKING = 0.5  # [1/s] and how fast it loses its own.
_STIFFNESS = 2.0  # [1/s²] How hard a point is drawn towards the plane of the rest,
_DAMPING = 1.5  # [1/s] and how fast its motion relative to them dies away.
_PROCESS_NOISE = 0.06  # [m²/s³] The spectral density of the whole object's acceleration.
_TURNING = 5.0  # Relative to that: of turning and shearing,
_RIPPLING = 0.3  # and of one part moving by itself.

_GRIP_NOISE = 0.05  # [m²/s³]
_GRIP_SIGMA = 0.0005  # [m]
_START_SIGMA = 0.03  # [m]
_REPLAY_STEP = 0.035  # [s] Replaying every tick would cost more and gain nothing.
_LONGEST_DELAY = 1.0  # [s] Measurements older than this on arrival are of no use.


class _Belief(NamedTuple):
    """Positions then velocities (2K, 3), and the covariance (2K, 2K) that the three axes share."""

    time: float
    mean: Array
    covariance: Array


class KalmanFilter:
    """Follows K points that lie at `rest` (K, 3) [m] when flat; `held` (H,) are in a grip.

    They begin near `start` (K, 3) [m], or else near `rest`.
    """

    def __init__(self, rest: Array, held: Indices, start: Array | None = None) -> None:
        self._count = count = len(rest)
        self._held = held
        in_grip = np.isin(np.arange(count), held)
        spatial = _spatial_covariance(rest)
        self._Q = _PROCESS_NOISE * spatial + np.diag(_GRIP_NOISE * in_grip)
        self._A = _dynamics(rest, in_grip)
        self._step = lru_cache(maxsize=256)(self._discretised)
        # Measurements come late. The filter adds them to `_settled`, and replays the grips since.
        self._grips: deque[tuple[float, Array]] = deque()
        self._settled = self._present = _Belief(
            -np.inf,
            np.vstack([rest if start is None else start, np.zeros_like(rest)]),
            np.kron(np.diag([_START_SIGMA**2, 0]), spatial),
        )

    def positions(self) -> Array:
        """Return the points (K, 3) [m] at the time of the latest grip."""
        return self._present.mean[: self._count]

    def add_grip(self, time: float, positions: Array) -> None:
        """The held points were at `positions` (H, 3) [m] at `time` [s], which never decreases."""
        if len(self._grips) > 1 and time - self._grips[-2][0] < _REPLAY_STEP:
            self._grips.pop()
        self._grips.append((time, positions))
        self._present = self._gripped(self._present, time, positions)
        self._settle(time - _LONGEST_DELAY)

    def update(self, time: float, points: Indices, positions: Array, sigmas: Array) -> Array | None:
        """Fuse `points` (N,), seen at `positions` (N, 3) ± `sigmas` (N,) [m] at `time` [s].

        Returns:
            Where all K points were then (K, 3) [m], or None if it is too long ago to matter.
        """
        if time < self._settled.time:
            return None
        self._settle(time)
        belief = _updated(self._predicted(self._settled, time), points, positions, sigmas)
        self._settled = belief
        for grip in self._grips:
            belief = self._gripped(belief, *grip)
        self._present = belief
        return self._settled.mean[: self._count]

    def _settle(self, until: float) -> None:
        while self._grips and self._grips[0][0] <= until:
            self._settled = self._gripped(self._settled, *self._grips.popleft())

    def _gripped(self, belief: _Belief, time: float, positions: Array) -> _Belief:
        sigmas = np.full(len(self._held), _GRIP_SIGMA)
        return _updated(self._predicted(belief, time), self._held, positions, sigmas)

    def _predicted(self, belief: _Belief, time: float) -> _Belief:
        if belief.time == -np.inf:
            return belief._replace(time=time)
        if time <= belief.time:
            return belief
        F, Q = self._step(round(time - belief.time, 4))
        return _Belief(time, F @ belief.mean, F @ belief.covariance @ F.T + Q)

    def _discretised(self, dt: float) -> tuple[Array, Array]:
        """Return the transition F and the process noise Q, each (2K, 2K), over `dt` [s]."""
        integral = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.asarray(expm(self._A * dt), float), np.kron(integral, self._Q)


def _spatial_covariance(rest: Array) -> Array:
    """Return the disturbances' covariance (K, K): a shift, a turn, and a local ripple."""
    place = (rest - rest.mean(axis=0)) / cdist(rest, rest).max()
    return 1 + _TURNING * place @ place.T + _RIPPLING * np.exp(-((2 * cdist(place, place)) ** 2))


def _dynamics(rest: Array, in_grip: Mask) -> Array:
    """Return the matrix A (2K, 2K) of dx/dt = A x, where x is positions then velocities."""
    same = np.eye(len(rest))
    coupling = in_grip / (cdist(rest, rest) ** 2 + 1e-12)
    lag = same - coupling / coupling.sum(axis=1, keepdims=True) if in_grip.any() else 0 * same
    affine = np.column_stack([np.ones(len(rest)), rest])
    bend = same - affine @ np.linalg.pinv(affine, rcond=1e-9)
    damping = _DAMPING * bend + _FOLLOWING * lag + _BRAKING * same
    resistance = np.hstack([_STIFFNESS * bend, damping])
    return np.vstack([np.hstack([0 * same, same]), -resistance * ~in_grip[:, None]])


def _updated(belief: _Belief, points: Indices, positions: Array, sigmas: Array) -> _Belief:
    """Apply the Kalman update, in which H picks the positions of `points`."""
    time, x, P = belief
    HP = P[points]
    K = np.linalg.solve(HP[:, points] + np.diag(sigmas**2), HP).T
    P = P - K @ HP
    return _Belief(time, x + K @ (positions - x[points]), (P + P.T) / 2)
