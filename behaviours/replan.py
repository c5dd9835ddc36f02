"""The leaves that make a plan, in the order in which the tree ticks them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from py_trees.common import Status

from ..planning import Plan, Planner, Request
from .board import Condition, Leaf, PlanRecord, known
from .worker import Cancelled, Job, Worker

T = TypeVar("T")


class PlansLeft(Condition):
    reads = ("plans", "trigger", "error")
    writes = ("failure",)

    def __init__(self, namespace: str, max_plans: int) -> None:
        super().__init__(namespace)
        self._max_plans = max_plans

    def update(self) -> Status:
        made = len(self.board.plans)
        if made < self._max_plans:
            return self.answer(True, f"plan {made + 1} of at most {self._max_plans}")
        return self.fail(
            f"still stuck ({self.board.trigger}) after {made} plans (run.max_plans), "
            f"with the error at {known(self.board.error):.3f} m"
        )


class BlacklistBand(Leaf):
    """The band's present way round the obstacles leads to deadlock: rule it out as a goal."""

    reads = ("band",)
    writes = ("blacklist",)

    def update(self) -> Status:
        self.board.blacklist += (known(self.board.band),)
        self.feedback_message = f"{len(self.board.blacklist)} on the list"
        return Status.SUCCESS


class OffTick(Leaf, Generic[T]):
    """RUNNING while the worker does the job; pre-emption cancels it."""

    def __init__(self, namespace: str, planner: Planner, worker: Worker) -> None:
        super().__init__(namespace)
        self._planner = planner
        self._worker = worker
        self._job: Job[T] | None = None

    def work(self) -> Callable[[Cancelled], T]:
        raise NotImplementedError

    def finish(self, result: T) -> Status:
        raise NotImplementedError

    def update(self) -> Status:
        # Never done in the tick that starts it, so that a run does not depend on thread timing.
        if self._job is None:
            self._job = self._worker.start(self.work())
            self.board.planning = True
            self.feedback_message = "working"
        elif self._worker.is_done(self._job):
            return self.finish(self._job.future.result())
        return Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        if self._job is not None:
            self._job.cancel()
            self.board.planning = False
        self._job = None


class ChooseGoal(OffTick[Request | None]):
    reads = ("robot", "band", "pairs", "blacklist", "lessons")
    writes = ("request", "planning", "failure")

    def work(self) -> Callable[[Cancelled], Request | None]:
        board, skip = self.board, self.skip()
        state = (board.robot.configuration, known(board.band), known(board.pairs), board.blacklist)
        lessons = board.lessons
        return lambda cancelled: self._planner.choose_goal(
            *state, lessons, skip, cancelled=cancelled
        )

    def skip(self) -> int:
        return 0

    def finish(self, result: Request | None) -> Status:
        self.board.request = result
        if result is None:
            return self.fail("the targets are unreachable: the robot fits nowhere near them")
        self.board.failure = None
        self.feedback_message = result.goal.purpose
        return Status.SUCCESS


class ChooseNextGoal(ChooseGoal):
    """The one after the goal that no path was found to. If there is none, that failure stands."""

    writes = (*ChooseGoal.writes, "tried")

    def update(self) -> Status:
        return Status.FAILURE if self.board.request is None else super().update()

    def skip(self) -> int:
        return known(self.board.request).rank + 1

    def finish(self, result: Request | None) -> Status:
        if result is None:
            self.board.request = None
            self.feedback_message = "there is no other"
            return Status.FAILURE
        self.board.tried += ("another goal",)
        return super().finish(result)


class PlanPath(OffTick[Plan]):
    reads = ("now", "request", "trigger")
    writes = ("plan", "plans", "planning", "failure")

    def work(self) -> Callable[[Cancelled], Plan]:
        return partial(self._planner.search, known(self.board.request))

    def finish(self, result: Plan) -> Status:
        board, found = self.board, result.statistics
        board.plan = result
        board.plans += (PlanRecord(board.trigger or "start", board.now, found),)
        if not found.solved:
            return self.fail(
                "no plan within the budget (planner.max_samples): there may be no way to the "
                "targets that is wide enough for the robot"
            )
        self.feedback_message = f"found after {found.samples} samples, {found.states} states"
        return Status.SUCCESS


class SmoothPath(OffTick[Plan]):
    writes = ("plan", "plans", "path", "carried", "trigger", "planning")

    def work(self) -> Callable[[Cancelled], Plan]:
        return partial(self._planner.smooth, known(self.board.plan))

    def finish(self, result: Plan) -> Status:
        board = self.board
        *earlier, latest = board.plans
        board.plans = (*earlier, replace(latest, statistics=result.statistics))
        board.plan, board.carried, board.trigger = result, None, None
        board.path = known(result.trajectory)
        self.feedback_message = f"{len(board.path)} ticks to follow"
        return Status.SUCCESS


class HasPlanned(Condition):
    reads = ("plans",)

    def update(self) -> Status:
        return self.answer(len(self.board.plans) > 0, "")
