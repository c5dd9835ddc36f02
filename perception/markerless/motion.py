"""Where the template's nodes will be, by their speed and by the grippers."""

import numpy as np

from ...model.arrays import Array, Indices
from .template import Template

_MOMENTUM = 0.8  # The share of a node's velocity that is expected to last for a frame.
_COASTING = 0.1  # [s] The longest that it is expected to last.
_RIGIDITY = 4  # A node follows a gripper by exp(-this x its distance from it / the object's size).


class Motion:
    """The template's `nodes` (K, 3) [m] and their `velocity` [m/s], in the camera's frame.

    Attributes:
        held: The node nearest to each gripper (2,), once `hold` has been called.
    """

    def __init__(self, template: Template, nodes: Array) -> None:
        self.template, self.nodes, self.velocity = template, nodes, np.zeros_like(nodes)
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

    def targets(self, grips: Array) -> Array:
        """Give where the `held` nodes (2, 3) are if the grippers are at `grips` (2, 3) [m]."""
        return grips + self._offsets + self.nodes[self.held] - self._shares @ self.nodes

    def predicted(self, elapsed: float, grips: Array | None, smooth: bool = False) -> Array:
        """Carry the nodes on for `elapsed` [s], and then with `grips` by diminishing rigidity.

        Args:
            smooth: Keep only the velocity's quadratic trend over the object. The rest includes
                the jump of a node that comes into view, which would pass for a stretch.
        """
        velocity = self.velocity
        if smooth:
            velocity = self._quadratics @ (self._quadratics.T @ velocity)
        nodes = self.nodes + _MOMENTUM * min(elapsed, _COASTING) * velocity
        if grips is None:
            return nodes
        return nodes + self._following @ (self.targets(grips) - nodes[self.held])
