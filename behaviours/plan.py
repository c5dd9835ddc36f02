"""The leaves that make a plan, in the order in which the tree ticks them."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from py_trees.common import Status

from ..planning import Plan, Request
from ..planning.goals.layout import bends_cloth
from .async_action import AsyncAction, Cancelled
from .board import Condition, Leaf, PlanRecord, known


class HasPlanned(Condition):
    """SUCCESS once there has been a search."""

    reads = ("plans",)

    def update(self) -> Status:
        return self.answer(len(self.board.plans) > 0, "")


class NeedsPlacing(Condition):
    """SUCCESS if no plan has been made for targets that bend a cloth, as in a fold or on a rail.

    The controller would pull it straight at them, and undo what lies in place already.
    """

    reads = ("request", "grasp", "objective", "error")
    writes = ("trigger",)

    def __init__(self, namespace: str) -> None:
        super().__init__(namespace)
        self._bends = lru_cache(maxsize=1)(bends_cloth)

    def update(self) -> Status:
        board = self.board
        near = known(board.error) < 2 * board.objective.max_error
        if board.request or near or not self._bends(board.grasp, board.objective):
            return self.answer(False, "")
        board.trigger = "placing"
        return self.answer(True, "the targets bend the cloth, which pulling cannot do")


class JustPickedUp(Condition):
    """SUCCESS if the grasp was chosen for a goal of the planner's, and no plan has been made yet.

    The controller would drag the object along the ground, and into whatever stands there.
    """

    reads = ("request", "pick_up")
    writes = ("trigger",)

    def update(self) -> Status:
        board = self.board
        if board.request or not (board.pick_up and board.pick_up.has_goal):
            return self.answer(False, "")
        board.trigger = "placing"
        return self.answer(True, "")


class PlansLeft(Condition):
    """FAILURE, which ends the task, once there have been `max_plans` searches."""

    reads = ("plans", "trigger", "error")
    writes = ("failure",)

    def __init__(self, namespace: str, max_plans: int) -> None:
        super().__init__(namespace)
        self._max_plans = max_plans

    def update(self) -> Status:
        if (made := len(self.board.plans)) < self._max_plans:
            return self.answer(True, f"plan {made + 1} of at most {self._max_plans}")
        return self.fail(
            f"still stuck ({self.board.trigger}) after {made} plans (run.max_plans), "
            f"with the error at {known(self.board.error):.3f} m"
        )


class BlacklistBand(Leaf):
    """Rules out the band's present way round the obstacles, for the paper's goals. SUCCESS."""

    reads = ("band",)
    writes = ("blacklist",)

    def update(self) -> Status:
        self.board.blacklist += (known(self.board.band),)
        self.feedback_message = f"{len(self.board.blacklist)} on the list"
        return Status.SUCCESS


class ChooseGoal(AsyncAction[Request | None]):
    """Chooses the most promising goal that the robot can be at. FAILURE if there is none."""

    reads = ("robot", "band", "pairs", "blacklist", "lessons", "planner")
    writes = ("request", "failure")

    def work(self, skip: int = 0) -> Callable[[Cancelled], Request | None]:
        board = self.board
        state = (board.robot.configuration, known(board.band), known(board.pairs), board.blacklist)
        choose = partial(board.planner.choose_goal, *state, board.lessons, skip)
        return lambda cancelled: choose(cancelled=cancelled)

    def finish(self, result: Request | None) -> Status:
        self.board.request = result
        if result is None:
            return self.fail("the targets are unreachable: the robot fits nowhere near them")
        self.feedback_message = result.goal.purpose
        return Status.SUCCESS


class _Relax(Leaf):
    writes = ("request", "tried")

    def adopt(self, request: Request | None, words: str) -> Status:
        if request is None:
            return Status.FAILURE
        self.board.request, self.board.tried = request, (*self.board.tried, words)
        return Status.SUCCESS


class ReduceKeepOut(_Relax):
    """Asks for the same goal with less room for the snags. FAILURE if they have none left."""

    def update(self) -> Status:
        request = self.board.request
        return self.adopt(request and request.with_less_keep_out, "passing nearer to a snag")


class AllowFreeCarry(_Relax):
    """Asks for the same goal without keeping the object flat. FAILURE if it was not kept so."""

    def update(self) -> Status:
        request = self.board.request
        return self.adopt(request and request.with_free_carry, "not keeping the object flat")


class ChooseNextGoal(ChooseGoal, _Relax):
    """Chooses the goal after the one that no path was found to. FAILURE if there is none."""

    def update(self) -> Status:
        return Status.FAILURE if self.board.request is None else super().update()

    def work(self, skip: int = 0) -> Callable[[Cancelled], Request | None]:
        return super().work(known(self.board.request).rank + 1)

    def finish(self, result: Request | None) -> Status:
        self.board.request = None
        self.feedback_message = result.goal.purpose if result else "there is no other"
        return self.adopt(result, "another goal")


class PlanPath(AsyncAction[Plan]):
    """Searches with RRT-EB. FAILURE if the budget is spent with no path found."""

    reads = ("now", "request", "trigger", "planner")
    writes = ("plan", "plans", "failure")

    def work(self) -> Callable[[Cancelled], Plan]:
        return partial(self.board.planner.search, known(self.board.request))

    def finish(self, result: Plan) -> Status:
        board, found = self.board, result.statistics
        board.plan = result
        board.plans += (PlanRecord(board.trigger or "start", board.now, found),)
        if result.cause:
            return self.fail(f"no plan: {result.cause}")
        if not found.solved:
            return self.fail(
                "no plan within the budget (planner.max_samples): there may be no way to the "
                "targets that is wide enough for the robot"
            )
        self.feedback_message = f"found after {found.samples} samples, {found.states} states"
        return Status.SUCCESS


class SmoothPath(AsyncAction[Plan]):
    """The paper's ShortcutSmooth. It ends in SUCCESS."""

    reads = ("planner",)
    writes = ("plan", "plans")

    def work(self) -> Callable[[Cancelled], Plan]:
        return partial(self.board.planner.shortcut, known(self.board.plan))

    def finish(self, result: Plan) -> Status:
        *earlier, latest = self.board.plans
        self.board.plans = (*earlier, replace(latest, statistics=result.statistics))
        self.board.plan = result
        self.feedback_message = f"{result.statistics.length:.2f} long"
        return Status.SUCCESS


class ShortEnough(Condition):
    """FAILURE if the path is long, and another search would be cheap."""

    reads = ("plan", "planner")

    def update(self) -> Status:
        return self.answer(
            not self.board.planner.is_worth_searching_again(known(self.board.plan)), ""
        )


class SearchAgain(SmoothPath):
    """Restarts the search a few times, and keeps the shortest path. It ends in SUCCESS."""

    def work(self) -> Callable[[Cancelled], Plan]:
        return partial(self.board.planner.search_again, known(self.board.plan))


class AdoptPlan(Leaf):
    """Makes the plan's trajectory the path to follow, which answers the deadlock. SUCCESS."""

    reads = ("plan",)
    writes = ("path", "placing", "carried", "trigger", "failure")

    def update(self) -> Status:
        board, plan = self.board, known(self.board.plan)
        board.path = path = known(plan.trajectory)
        board.placing, board.carried, board.trigger, board.failure = plan.placing, None, None, None
        self.feedback_message = f"{len(path)} ticks to follow, {board.placing} of them placing"
        return Status.SUCCESS
