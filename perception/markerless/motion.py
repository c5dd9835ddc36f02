"""Where the template's nodes will be, by their speed and by the grippers."""

import numpy as np
from scipy.spatial.distance import cdist

from ...model.arrays import Array, Indices
from .template import Template

_MOMENTUM = 0.8  # The share of a node's velocity that is expected to last for a frame.
_COASTING = 0.1  # [s] The longest that it is expected to last.
_RIGIDITY = 4  # A node follows a gripper by exp(-this x its distance from it / the object's size).


class Motion:
    """The template's `nodes` (K, 3) [m] and their `velocity` [m/s], in the camera's frame.

    Attributes:
        held: The node nearest to each gripper (2,), once `hold` has been called.
        seen: Which nodes (K,) the last frame showed.
    """

    def __init__(self, template: Template, nodes: Array) -> None:
        self.template, self.nodes, self.velocity = template, nodes, np.zeros_like(nodes)
        self.seen = np.ones(len(nodes), bool)
        self.held: Indices | None = None
        powers = np.column_stack([np.ones(len(nodes)), template.rest])
        pairs = np.triu_indices(powers.shape[1])
        self._quadratics = np.linalg.qr(powers[:, pairs[0]] * powers[:, pairs[1]])[0]

    def hold(self, shares: Array, offsets: Array | float = 0.0) -> None:
        """Say that the points `shares` (2, K) @ nodes are at `offsets` [m] from the grippers."""
        self._shares, self._offsets, self.held = shares, offsets, shares.argmax(axis=1)
        rest = self.template.rest
        distances = np.linalg.norm(rest[:, None] - rest[self.held], axis=2)
        rigidity = np.exp(-_RIGIDITY * distances / max(self.template.size))
        self._following = rigidity @ np.linalg.pinv(rigidity[self.held])
        self._tethers = distances.clip(1e-9)

    def targets(self, grips: Array) -> Array:
        """Give where the `held` nodes (2, 3) are if the grippers are at `grips` (2, 3) [m]."""
        return grips + self._offsets + self.nodes[self.held] - self._shares @ self.nodes

    def predicted(self, elapsed: float, grips: Array | None) -> Array:
        """Carry the nodes on for `elapsed` [s], and then with `grips` by diminishing rigidity."""
        return self._carried(self.velocity, elapsed, grips)

    def extrapolated(self, elapsed: float, grips: Array | None) -> Array:
        """As `predicted`, but for a result that no frame corrects, and whose stretch is judged."""
        # The rest of the velocity includes the jump of a node that comes into view.
        trend = self._quadratics @ (self._quadratics.T @ self.velocity)
        nodes = self._carried(trend, elapsed, grips)
        return nodes if grips is None else self._tethered(nodes, self.targets(grips))

    def _carried(self, velocity: Array, elapsed: float, grips: Array | None) -> Array:
        nodes = self.nodes + _MOMENTUM * min(elapsed, _COASTING) * velocity
        if grips is None:
            return nodes
        return nodes + self._following @ (self.targets(grips) - nodes[self.held])

    def _tethered(self, nodes: Array, held: Array) -> Array:
        """Keep `nodes` (K, 3) no farther from the `held` (2, 3) than at rest, or than was seen.

        Only a frame can show a new stretch, unless the grippers make it by parting.
        """
        limits = np.maximum(self._tethers, cdist(self.nodes, self.nodes[self.held]))
        most = (limits.sum(axis=1) / self._tethers.sum(axis=1))[self.seen].max(initial=1)
        limits[~self.seen] = np.minimum(limits, most * self._tethers)[~self.seen]
        axis = held[1] - held[0]
        if not (apart := float(np.linalg.norm(axis))) > 0:
            return nodes
        limits *= max(1, apart / limits.sum(axis=1).min())
        # The nearest point of the lens that the two balls share: on either ball, or on its rim.
        offsets = nodes[:, None] - held
        lengths = np.linalg.norm(offsets, axis=2).clip(1e-12)
        on_balls = held + offsets * np.minimum(1, limits / lengths)[..., None]
        in_other = np.linalg.norm(on_balls - held[::-1], axis=2) <= limits[:, ::-1] + 1e-9
        axis, (first, second) = axis / apart, limits.T
        along = (apart**2 + first**2 - second**2) / (2 * apart)
        aside = offsets[:, 0] - np.outer(offsets[:, 0] @ axis, axis)
        aside /= np.linalg.norm(aside, axis=1, keepdims=True).clip(1e-12)
        rim = held[0] + np.outer(along, axis)
        rim += aside * np.sqrt((first**2 - along**2).clip(0))[:, None]
        return np.select([in_other[:, :1], in_other[:, 1:]], [on_balls[:, 0], on_balls[:, 1]], rim)
