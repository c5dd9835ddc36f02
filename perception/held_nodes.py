"""The nodes that the joints' encoders place, since the grippers hold them."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from ..model.arrays import Array, Indices
from ..model.grasp import Grasp


class ForwardKinematics(Protocol):
    @property
    def start(self) -> Array: ...

    def poses(self, configuration: Array, /) -> Array: ...


def middles(grasp: Grasp) -> Indices:
    """Give the node at the middle of each gripper's grasp (2,), or none (0,) if they are open."""
    return grasp.middles if grasp.is_holding else np.empty(0, int)


@dataclass(frozen=True, eq=False)
class HeldNodes:
    """The `nodes` (H,) at the grasps' middles, and their `offsets` (H, 3) [m] in their grippers."""

    nodes: Indices
    offsets: Array

    @classmethod
    def of(cls, grasp: Grasp, poses: Array, points: Array) -> Self:
        """Fix them as they are with the grippers at `poses` (2, 7) and the object at `points`."""
        if not len(nodes := middles(grasp)):
            return cls(nodes, np.empty((0, 3)))
        to_grippers = Rotation.from_quat(poses[:, 3:]).inv()
        return cls(nodes, to_grippers.apply(points[nodes] - poses[:, :3]))

    def are_those_of(self, grasp: Grasp) -> bool:
        return np.array_equal(self.nodes, middles(grasp))

    def positions(self, poses: Array) -> Array:
        """Give where they are (H, 3) [m] with the grippers at `poses` (2, 7)."""
        if not len(self.nodes):
            return self.offsets
        return poses[:, :3] + Rotation.from_quat(poses[:, 3:]).apply(self.offsets)
