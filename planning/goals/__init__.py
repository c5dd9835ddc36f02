"""Where a plan should take the grippers."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from ...model.arrays import Array
from .._native import Band, Correspondences
from ..recovery import RecoveryState
from .clusters import cluster_goals
from .goal import Goal, GoalProblem, max_plan_length
from .laying import laying_goals

__all__ = ["Goal", "GoalProblem", "max_plan_length", "propose_goals"]


def propose_goals(
    problem: GoalProblem,
    tips: Array,
    pairs: Correspondences,
    blacklist: Sequence[Band],
    recovery: RecoveryState,
) -> Iterator[Goal]:
    """Give goals for grippers that are at `tips` (2, 3) [m], the most promising first."""
    if problem.settings.goal == "lay":
        goals: Iterable[Goal] = laying_goals(problem, tips, pairs, recovery)
        if recovery.placements > 1:  # The best way has failed twice, so the others take turns.
            goals = deque(goals)
            goals.rotate(1 - recovery.placements)
        yield from goals
    yield from cluster_goals(problem, tips, pairs, blacklist)
