"""What the robot has found out about the object that the band could not have told it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..model import Grasp
from ..model.arrays import Array, level_offsets
from ._native import Band, Scene

_ASIDE = 0.08  # of the object's length
_TOUCHING = 0.015  # m


def is_bent_aside(grasp: Grasp, scene: Scene, points: Array) -> bool:
    """Say whether an obstacle bends the nodes `points` (P, 3) [m] sideways, as weight cannot."""
    line = points[grasp.chain]
    aside = np.linalg.norm(level_offsets(line), axis=1) > _ASIDE * grasp.span
    return bool((aside & (scene.distance(line) < _TOUCHING)).any())


@dataclass(frozen=True, eq=False)
class Snag:
    """A `place` (3,) [m] where the object caught, by a part `reach` [m] from gripper to gripper.

    That part cannot get there again, however it hangs or swings, while the way from one gripper
    to the other through `place` is longer than `reach`.
    """

    place: Array
    reach: float

    @classmethod
    def find(cls, grasp: Grasp, band: Band, points: Array) -> "Snag":
        """Locate it where the band bends most or, if that is free, at the tautest node."""
        tips, corners = band.points[[0, -1]], band.points[1:-1]
        if len(corners) == 0:
            node = (cdist(points, tips).sum(axis=1) / grasp.reach).argmax()
            return cls(points[node], float(grasp.reach[node]))
        detours = np.linalg.norm(corners[:, None] - tips, axis=2).sum(axis=1)
        return cls(corners[detours.argmax()], float(grasp.reach.max()))

    def detour(self, tips: Array) -> float:
        """Give the way from one of `tips` (2, 3) to the other through the place [m]."""
        return float(np.linalg.norm(tips - self.place, axis=1).sum())

    def within(self, share: float, ends: Array) -> "Snag":
        """Give it `share` of its reach, or less if that leaves the tips `ends` (N, 2, 3) free."""
        return Snag(self.place, min(share * self.reach, *(0.98 * self.detour(at) for at in ends)))


@dataclass(frozen=True, eq=False)
class RecoveryState:
    """What later plans should do differently.

    Attributes:
        snags: Places to keep the object away from.
        separation: The share of the object's length by which the grippers may part. One that
            is heavy or soft stretches under its own weight when held at full length.
        placements: How often the object has been laid without finishing the task.
    """

    snags: tuple[Snag, ...] = ()
    separation: float = 1.0
    placements: int = 0


NO_RECOVERY = RecoveryState()
