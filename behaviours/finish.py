"""The leaves that end a task."""

from py_trees.common import Status

from ..model.task.settings import RunSettings
from ..planning.monitors.completion import REST, CompletionMonitor, Verdict
from .board import Condition, Leaf, known
from .move import LocalController
from .safety.command_guard import CommandGuard

_MARGIN = 0.25  # of the smaller tolerance
_LEAST_GAIN = 0.02  # of `goal.max_error`, in `_PATIENCE`
_PATIENCE = 0.3  # s


class GoalReached(Condition):
    """SUCCESS if the error is under its limit, and no plan is being made or followed."""

    reads = ("error", "objective", "path", "trigger")

    def update(self) -> Status:
        board, error, limit = self.board, known(self.board.error), self.board.objective.max_error
        idle = board.path is None and board.trigger is None
        return self.answer(idle and error < limit, f"error {error:.2f} m, goal {limit:g} m")


class CameByPlan(Condition):
    """SUCCESS unless the robot's last motion was the controller's."""

    reads = ("history",)

    def update(self) -> Status:
        history = self.board.history
        return self.answer(not history or history[-1].mode != "control", "")


class Refine(LocalController):
    """Lets a controller that has reached the goal go on towards tighter tolerances.

    Left to itself it stops with each node at the edge of its tolerance, and settling undoes that.
    SUCCESS once the goal holds with a margin, the controller gains no more, or the object is taut.
    """

    reads = ("now", "objective", "task_error")

    def __init__(self, namespace: str, guard: CommandGuard, settings: RunSettings) -> None:
        super().__init__(namespace, guard)
        self._settings = settings

    def initialise(self) -> None:
        self._best, self._best_at = float("inf"), self.board.now

    def update(self) -> Status:
        board, goal, run = self.board, self.board.objective, self._settings
        filtered = known(board.filtered)
        allowance = goal.allowance(filtered.uncertainty, _MARGIN)
        pairs = board.task_error.correspond(filtered.points, allowance)
        if pairs.error < self._best - _LEAST_GAIN * goal.max_error:
            self._best, self._best_at = pairs.error, board.now
        taut = filtered.stretch > run.taut_stretch or filtered.tension.max() > run.taut_pull
        if taut or pairs.error < goal.max_error / 2 or board.now - self._best_at > _PATIENCE:
            return Status.SUCCESS
        return self.step(pairs)


class TaskComplete(Condition):
    """RUNNING while it watches the object with the robot at rest; SUCCESS once the task is done.

    FAILURE if the object settles off its targets. FAILURE too, with the reason as the `trigger`
    for a new plan, if it is still moving or hidden after `max_settle` [s].

    Args:
        looks_again: Whether the object will be judged anew, once the hands are out of the way.
            It is then enough that it is at rest, and seems to be on its targets.
    """

    reads = ("now", "robot", "object", "filtered", "grasp", "objective", "task_error", "kinematics")
    writes = ("trigger",)

    def __init__(self, namespace: str, max_settle: float, looks_again: bool = False) -> None:
        super().__init__(namespace)
        self._max_settle, self._looks_again = max_settle, looks_again

    def initialise(self) -> None:
        board = self.board
        self._since = self._on_target_at = since = max(board.now, board.robot.settled_at)
        self._monitor = CompletionMonitor(
            board.grasp.mesh, board.objective, board.task_error, since
        )

    def update(self) -> Status:
        board = self.board
        tips = board.kinematics.tips(board.robot.actual)
        verdict = self._monitor.judge(tips, board.object, known(board.filtered))
        if verdict is Verdict.DONE or (verdict is Verdict.UNSEEN and self._looks_again):
            return self.answer(True, f"at rest for {board.now - self._since:.1f} s")
        message = f"the object is {verdict}"
        if verdict is not Verdict.MISSED:
            self._on_target_at = max(self._on_target_at, board.now)
        elif board.now - self._on_target_at > REST:
            return self.answer(False, message)
        if board.now - self._since > self._max_settle:
            board.trigger = verdict.value
            return self.answer(False, message)
        self.feedback_message = f"watching: {message}"
        return Status.RUNNING


class Abort(Leaf):
    """Ends a strategy that has no answer to the deadlock just found. FAILURE."""

    reads = ("trigger", "error", "stretch")
    writes = ("failure",)

    def __init__(self, namespace: str, who: str) -> None:
        super().__init__(namespace)
        self._who = who

    def update(self) -> Status:
        board = self.board
        return self.fail(
            f"{self._who} is stuck ({board.trigger}), with the error at {known(board.error):.3f} m "
            f"and the stretch at {known(board.stretch):.3f}"
        )
