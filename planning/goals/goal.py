"""What every kind of planning goal comes down to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Grasp, Objective
from ...model.arrays import Array
from ...model.task.settings import PlannerSettings
from .._native import Band, Scene
from .layout import Layout, bends_cloth

EXACT = 1e-4  # m; the radius of a goal that must be met, not only approached
_BEND = 2.0  # radii of a rope: the tightest curve that it takes without being pulled hard
_ROUNDING = 3e-4  # m; an object that is just taut must pass, and inverse kinematics is not exact
_SPARE_CLEARANCE = 1.1  # A goal at the planner's own clearance could be met from one side only.


@dataclass(frozen=True, eq=False)
class GoalProblem:
    """All that goals are worked out from."""

    scene: Scene
    grasp: Grasp
    objective: Objective
    settings: PlannerSettings

    @cached_property
    def keeps_flat(self) -> bool:
        return self.settings.keep_flat and not bends_cloth(self.grasp, self.objective)


@dataclass(frozen=True, eq=False)
class Goal:
    """A place for the search to reach, and a stroke for the grippers to make from there.

    Attributes:
        purpose: In words, for people.
        waypoints: The tips (K, 2, 3) [m]. The search ends at the first; the rest is the stroke.
        radius: How near each tip must come to the first waypoint [m].
        band: The band there must be similar to this one, if given,
        blacklist: and to none of these.
        turn: How both grippers, or each, should be rotated from their home, if that matters.
        layout: Where the stroke lays the object, if it does,
        depths: and the depth of the contact line at each waypoint (K,) [m].
        whole: If the stroke leaves alone what is in place already, one that lays that too.
    """

    purpose: str
    waypoints: Array
    radius: float = EXACT
    band: Band | None = None
    blacklist: Sequence[Band] = ()
    turn: Rotation | None = None
    layout: Layout | None = None
    depths: Array = field(default_factory=lambda: np.zeros(1))
    whole: "Goal | None" = None


def max_plan_length(problem: GoalProblem, separation: float = 1.0) -> float:
    """Give the longest band [m] on a plan that holds the object at `separation` of its length."""
    return separation * problem.grasp.span * problem.settings.max_stretch + _ROUNDING


def bend_radius(grasp: Grasp) -> float:
    """Give how wide [m] the object goes round a corner, for `Band.material`."""
    return _BEND * (grasp.mesh.radius or 0)


def goal_clearance(problem: GoalProblem) -> float:
    return _SPARE_CLEARANCE * problem.settings.clearance
