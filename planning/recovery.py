"""What the robot has found out about the object that the band could not have told it."""

from dataclasses import dataclass

import numpy as np

from ..model import Grasp
from ..model.arrays import Array, distances
from ._native import Band


@dataclass(frozen=True, eq=False)
class Snag:
    """A `place` (3,) [m] where the object caught, by a part `reach` [m] from gripper to gripper.

    That part cannot get there again, however it hangs or swings, while the way from one gripper
    to the other through `place` is longer than `reach`.
    """

    place: Array
    reach: float

    @classmethod
    def find(cls, thing: Grasp, band: Band, points: Array) -> "Snag":
        """Where the band bends most or, if it is free, the most drawn out of `points` (P, 3)."""
        tips, corners = band.points[[0, -1]], band.points[1:-1]
        if len(corners) == 0:
            node = (distances(points, tips).sum(axis=1) / thing.reach).argmax()
            return cls(points[node], float(thing.reach[node]))
        detours = np.linalg.norm(corners[:, None] - tips, axis=2).sum(axis=1)
        return cls(corners[detours.argmax()], float(thing.reach.max()))

    def detour(self, tips: Array) -> float:
        """From one of `tips` (2, 3) to the other through the place [m]."""
        return float(np.linalg.norm(tips - self.place, axis=1).sum())

    def within(self, share: float, ends: Array) -> "Snag":
        """With `share` of the reach, or less if need be to leave the tips `ends` (N, 2, 3) free."""
        return Snag(self.place, min(share * self.reach, *(0.98 * self.detour(at) for at in ends)))


@dataclass(frozen=True, eq=False)
class Lessons:
    """What later plans should do differently.

    Attributes:
        snags: Places to keep the object away from.
        spread: The share of its length by which the object may be held in the air. One that is
            heavy or soft stretches under its own weight when held at full length.
        lays: How often the object has been laid without finishing the task.
    """

    snags: tuple[Snag, ...] = ()
    spread: float = 1.0
    lays: int = 0


NO_LESSONS = Lessons()
