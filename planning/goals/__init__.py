"""Where a plan should take the grippers."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...model.arrays import Array
from .._native import Band, Correspondences
from ..recovery import RecoveryState
from .cloth import cloth_goals
from .clusters import cluster_goals
from .goal import Goal, GoalProblem, max_plan_length
from .laying import laying_goals, needs_lowering
from .rope import rope_goals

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
        draw = cloth_goals if len(problem.grasp.mesh.triangles) else rope_goals
        goals: Iterable[Goal] = draw(problem, tips, recovery)
        if needs_lowering(problem):
            goals = chain(laying_goals(problem, tips, pairs, recovery), goals)
        if recovery.placements > 1:  # The best way has failed twice, so the others take turns.
            goals = deque(goals)
            goals.rotate(1 - recovery.placements)
        yield from goals
    yield from cluster_goals(problem, tips, pairs, blacklist)
