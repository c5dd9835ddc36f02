"""What the planner is asked for, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

from ...model.arrays import Array
from .._native import Band, Search
from ..goals import Goal
from ..recovery import Snag
from ..robots.interface import PlanningSpace


@dataclass(frozen=True, eq=False)
class Request:
    """A goal that the robot can be at, and the `strokes` (each (M, D)) with which it can.

    Attributes:
        max_length: Of the band on the way [m].
        keep_out: The snags to stay out of reach of.
        rank: How many more promising requests there are.
        easing: How many times more gently than usual the motion should end.
        with_less_keep_out: The same with less room given to the snags, if there is any to give up.
        with_free_carry: The same without keeping the object flat, if this keeps it so.
    """

    space: PlanningSpace
    band: Band
    goal: Goal
    strokes: list[Array]
    max_length: float
    keep_out: Sequence[Snag] = ()
    rank: int = 0
    easing: int = 1
    with_less_keep_out: "Request | None" = None
    with_free_carry: "Request | None" = None


@dataclass(frozen=True)
class PlanStatistics:
    """The columns of the paper's tables. Times are seconds; `length` is the path's, in states."""

    solved: bool
    samples: int
    states: int
    restarts: int
    plan_s: float
    nearest_s: float
    validity_s: float
    visibility_s: float
    smooth_s: float = 0.0
    smooth_validity_s: float = 0.0
    smooth_visibility_s: float = 0.0
    length: float = 0.0

    def with_effort_of(self, other: "PlanStatistics") -> "PlanStatistics":
        efforts = (each.name for each in fields(self) if each.name not in ("solved", "length"))
        return replace(self, **{key: getattr(self, key) + getattr(other, key) for key in efforts})


@dataclass(frozen=True, eq=False)
class Plan:
    """A search and what has been made of it so far.

    Attributes:
        path: The states (N, D) that the search found; None if it found none.
        cause: Why it found none, if that is known.
        checker: The user's validity check of states, which smoothing makes too.
        smoothed: The same after smoothing.
        trajectory: A configuration for each tick, the goal's stroke included.
        placing: How many ticks at its end are that stroke.
    """

    request: Request
    statistics: PlanStatistics
    search: Search | None
    path: Array | None
    smoothed: Array | None = None
    trajectory: Array | None = None
    cause: str | None = None
    checker: Callable[[Array], bool] | None = None
    placing: int = 0

    def tips(self, configs: Array) -> Array:
        """Give the grippers' positions (N, 2, 3) [m] at `configs` (N, D)."""
        return self.request.space.robot.tips(configs).reshape(-1, 2, 3)
