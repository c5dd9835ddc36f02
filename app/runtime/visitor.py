"""The py_trees visitor that follows a run."""

from time import perf_counter

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.visitors import VisitorBase

from ...behaviours import Team
from ...behaviours.async_action import AsyncAction
from ...behaviours.board import PlanRecord
from ...behaviours.deadlock import OverstretchPredicted
from ...behaviours.move import LocalController
from ...behaviours.sense import MeasureTask

_PARTS: dict[type, str] = {
    MeasureTask: "correspondences",
    OverstretchPredicted: "prediction",
    LocalController: "controller",
}


class RunVisitor(VisitorBase):
    """Notes, after each node's turn, what a later node of the same tick may undo.

    Attributes:
        visited: The nodes that the latest tick reached.
        job_done: Whether a leaf that waited for the worker ended by itself in that tick.
        plans: Every search so far, by its time and its place among its own task's.
        seconds: How long each of the method's parts has taken in all.
    """

    def __init__(self, team: Team) -> None:
        super().__init__()
        self._board = team.board
        self.plans: dict[tuple[float, int], PlanRecord] = {}
        self.seconds = dict.fromkeys(_PARTS.values(), 0.0)
        self.initialise()

    def initialise(self) -> None:
        self.visited: list[Behaviour] = []
        self.job_done, self._clock = False, perf_counter()

    def run(self, behaviour: Behaviour) -> None:
        before, self._clock = self._clock, perf_counter()
        self.visited.append(behaviour)
        if part := _PARTS.get(type(behaviour)):
            self.seconds[part] += self._clock - before
        elif behaviour.status is not Status.RUNNING and isinstance(behaviour, AsyncAction):
            self.job_done = True
            self.plans |= {(plan.time, n): plan for n, plan in enumerate(self._board.plans)}
