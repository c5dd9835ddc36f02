"""Where a plan should take the grippers."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from ...model.arrays import Array
from .._native import Band, Correspondences
from ..recovery import Lessons
from ..task_model import TaskModel
from .cloth import cloth_goals
from .clusters import cluster_goals
from .goal import Goal, max_plan_length
from .rope import rope_goals

__all__ = ["Goal", "max_plan_length", "propose_goals"]


def propose_goals(
    model: TaskModel,
    configuration: Array,
    pairs: Correspondences,
    blacklist: Sequence[Band],
    lessons: Lessons,
) -> Iterator[Goal]:
    """Goals that keep the grippers clear of obstacles, the most promising first."""
    tips = model.tips(configuration)
    if model.task.planner.goal == "lay":
        lay = cloth_goals if model.task.object.type == "cloth" else rope_goals
        goals: Iterable[Goal] = lay(model, tips, lessons)
        if lessons.lays > 1:  # The best way has failed twice, so the others take turns.
            goals = deque(goals)
            goals.rotate(1 - lessons.lays)
        yield from goals
    yield from cluster_goals(model, tips, pairs, blacklist)
