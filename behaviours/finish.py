"""The leaves that end a task, in the order in which the tree ticks them."""

from py_trees.common import Status

from ..planning import LocalController, TaskModel
from ..planning.monitors.completion import REST, CompletionMonitor, Verdict
from .board import Condition, known
from .move import Mover, Trail, control_step
from .safety.command_guard import CommandGuard

_MARGIN = 0.25  # of the smaller tolerance
_LEAST_GAIN = 0.02  # of `goal.max_error`, in `_PATIENCE`
_PATIENCE = 0.3  # s


class GoalReached(Condition):
    """SUCCESS if the error is under `max_error` [m], and no plan is being made or followed."""

    reads = ("error", "path", "trigger")

    def __init__(self, namespace: str, max_error: float) -> None:
        super().__init__(namespace)
        self._max_error = max_error

    def update(self) -> Status:
        board, error = self.board, known(self.board.error)
        idle = board.path is None and board.trigger is None
        return self.answer(
            idle and error < self._max_error, f"error {error:.2f} m, goal {self._max_error:g} m"
        )


class Refine(Mover):
    """Lets a controller that has reached the goal go on towards tighter tolerances.

    Left to itself it stops with each node at the edge of its tolerance, and settling undoes that.
    SUCCESS once the goal holds with a margin, the controller gains no more, or the object is taut.
    """

    reads = ("now", "robot", "filtered")
    writes = ("command", "failure")

    def __init__(
        self,
        namespace: str,
        guard: CommandGuard,
        trail: Trail,
        model: TaskModel,
        controller: LocalController,
    ) -> None:
        super().__init__(namespace, guard, trail)
        self._model = model
        self._controller = controller

    def initialise(self) -> None:
        self._best, self._best_at = float("inf"), self.board.now

    def update(self) -> Status:
        if not self._trail or self._trail[-1].mode != "control":
            return Status.SUCCESS
        board, goal, run = self.board, self._model.task.goal, self._model.task.run
        filtered = known(board.filtered)
        pairs = self._model.correspond(filtered.points, filtered.uncertainty, _MARGIN)
        if pairs.error < self._best - _LEAST_GAIN * goal.max_error:
            self._best, self._best_at = pairs.error, board.now
        taut = filtered.stretch > run.taut_stretch or filtered.tension.max() > run.taut_pull
        if taut or pairs.error < goal.max_error / 2 or board.now - self._best_at > _PATIENCE:
            return Status.SUCCESS
        return self.send("control", control_step(self._controller, board.robot, filtered, pairs))


class TaskComplete(Condition):
    """RUNNING while it watches the object with the robot at rest; SUCCESS once the task is done.

    FAILURE if the object settles off its targets. FAILURE too, with the reason as the `trigger`
    for a new plan, if it is still moving or hidden after `run.max_settle`.
    """

    reads = ("now", "robot", "object", "filtered")
    writes = ("trigger",)

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._model = model

    def initialise(self) -> None:
        self._since = self._on_target_at = max(self.board.now, self.board.robot.settled_at)
        self._monitor = CompletionMonitor(self._model, self._since)

    def update(self) -> Status:
        board, model = self.board, self._model
        tips = model.tips(board.robot.actual)
        verdict = self._monitor.judge(tips, board.object, known(board.filtered))
        if verdict is Verdict.DONE:
            return self.answer(True, f"at rest for {board.now - self._since:.1f} s")
        message = f"the object is {verdict}"
        if verdict is not Verdict.MISSED:
            self._on_target_at = max(self._on_target_at, board.now)
        elif board.now - self._on_target_at > REST:
            return self.answer(False, message)
        if board.now - self._since > model.task.run.max_settle:
            board.trigger = verdict.value
            return self.answer(False, message)
        self.feedback_message = f"watching: {message}"
        return Status.RUNNING
