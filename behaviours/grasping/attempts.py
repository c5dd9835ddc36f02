"""The leaves that judge an attempt at a job, and whether to make another."""

from collections.abc import Callable
from dataclasses import replace

from py_trees.common import Status

from ...model import Task
from ...model.errors import ExitStatus
from ...planning.grasping import MIN_RETREAT, gaps_to_object, has_better_grasp, plan_put_down
from ..async_action import AsyncAction, Cancelled
from ..board import Condition, Failure, known
from ..finish import TaskComplete
from ..safety.command_guard import CommandGuard, Guarded


class FirstAttempt(Condition):
    """SUCCESS until an attempt has failed. Each later one takes hold anew."""

    reads = ("failures",)

    def update(self) -> Status:
        return self.answer(not self.board.failures, f"attempt {len(self.board.failures) + 1}")


class GraspSuits(AsyncAction[bool], Condition):
    """FAILURE if only another grasp can lay the object on its targets, and it can be put down."""

    reads = ("robot", "filtered", "model", "planner")

    def work(self) -> Callable[[Cancelled], bool]:
        board, model = self.board, self.board.model
        state = board.planner, board.robot.configuration, known(board.filtered).points
        return lambda _: not has_better_grasp(model) or plan_put_down(model, *state) is None

    def finish(self, result: bool) -> Status:
        return self.answer(result, "" if result else "it cannot lay the object on its targets")


class RuleOutGrasp(Guarded):
    """Bars the grasp that the main loop has failed with. Always FAILURE.

    The nodes are not to blame if they slipped, or if the arms took them round a post.
    """

    reads = ("grasp", "plan", "planner")
    writes = ("ruled_out", "failure")

    def __init__(self, namespace: str, guard: CommandGuard, may_regrasp: bool) -> None:
        super().__init__(namespace, guard)
        self._may_regrasp = may_regrasp

    def update(self) -> Status:
        board = self.board
        if self.guard.monitor.slip:
            return Status.FAILURE
        board.failure = replace(known(board.failure), final=not self._may_regrasp)
        if not (board.plan and board.planner.post_in_the_way(board.plan.request)):
            first, second = board.grasp.middles.tolist()
            board.ruled_out += ((first, second),)
            self.feedback_message = f"nodes {first} and {second}"
        return Status.FAILURE


class StillDone(TaskComplete):
    """As `TaskComplete?`, for an object that has been let go: the grippers must be clear of it."""

    reads = ("error",)
    writes = ("failure",)

    def __init__(self, namespace: str, task: Task) -> None:
        super().__init__(namespace, task.run.max_settle)
        self._final = not task.may_regrasp

    def update(self) -> Status:
        board, status = self.board, super().update()
        board.trigger = None  # No plan answers it.
        if status is Status.FAILURE:
            reason = f"{self.feedback_message}, with the error at {known(board.error):.3f} m"
            return self.fail(f"now that it is let go, {reason}", final=self._final)
        if status is Status.SUCCESS:
            tips, points = board.kinematics.tips(board.robot.actual), known(board.filtered).points
            if gaps_to_object(board.grasp.mesh, points, tips).min() < MIN_RETREAT:
                return self.fail("the object has not come away from a gripper", final=self._final)
        return status


class TryAgain(Condition):
    """SUCCESS if another grasp may mend the failure, with fewer than `max_grasps` tried."""

    writes = ("failure", "failures", "tried", "trigger", "path")

    def __init__(self, namespace: str, max_grasps: int) -> None:
        super().__init__(namespace)
        self._max_grasps = max_grasps

    def update(self) -> Status:
        board, failure = self.board, known(self.board.failure)
        earlier, board.tried = board.failures, ()  # The main loop's reason tells what it tried.
        if failure.status is ExitStatus.SAFETY_STOP:
            return self.answer(False, "not after a safety stop")
        if not failure.final and len(earlier) + 1 < self._max_grasps:
            board.update({"failure": None, "trigger": None, "path": None})
            board.failures += (failure.reason,)
            return self.answer(True, failure.reason)
        if others := [each for each in dict.fromkeys(earlier) if each != failure.reason]:
            failure = Failure(f"{failure.reason}. Before that: {'; '.join(others)}")
        attempts = f" ({len(earlier) + 1} attempts)" * bool(earlier)
        board.failure = Failure(failure.reason + attempts)
        return self.answer(False, "no attempt is left")
