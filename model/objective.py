"""Where the object belongs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Array, Indices
from .task.goals import GoalSettings


@dataclass(frozen=True, eq=False)
class Objective:
    """The targets and their tolerances [m], with the meanings that they have in `[goal]`.

    Attributes:
        targets: (T, 3) [m].
        matched: The node that belongs on each target (T,); empty if any part may cover it.
    """

    targets: Array
    matched: Indices
    radial_tolerance: float
    vertical_tolerance: float
    max_error: float

    @classmethod
    def of(cls, goal: GoalSettings) -> Self:
        """Work out the targets of a task's `goal`."""
        tolerances = goal.radial_tolerance, goal.vertical_tolerance
        return cls(goal.targets(), goal.matched(), *tolerances, goal.max_error)

    def allowance(self, uncertainty: Array, margin: float = 0.0) -> Array:
        """Give how much tighter [m] to steer nodes that may be off by `uncertainty` (P,) [m].

        That is half the tolerance at most, since no motion makes up for more, and then the
        further share `margin` of it.
        """
        tolerance = min(self.radial_tolerance, self.vertical_tolerance)
        return np.minimum(uncertainty, tolerance / 2) + margin * tolerance
