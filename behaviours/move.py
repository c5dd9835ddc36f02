"""The leaves that command the robot."""

from collections import deque

from py_trees.common import Status

from .. import planning
from ..model.arrays import Array
from ..model.errors import ExitStatus
from ..model.messages import Command, Mode, RobotState
from ..planning.monitors.object_filter import FilteredObject
from .board import Condition, Leaf, known
from .safety.command_guard import SPEED_SLACK, CommandGuard, CommandRefused

Trail = deque[Command]  # The motions that led here, the latest last.

OFF_PATH = 4  # ticks of travel from a path's next configuration


class Mover(Leaf):
    """A leaf that commands the robot through the guard. It writes `command` and `failure`."""

    def __init__(self, namespace: str, guard: CommandGuard, trail: Trail) -> None:
        super().__init__(namespace)
        self._guard = guard
        self._trail = trail

    def begin(self) -> None:
        self._trail.clear()

    def send(self, mode: Mode, configuration: Array, leave_trail: bool = True) -> Status:
        """RUNNING, or FAILURE if the guard refuses. `command` is set if the robot got it."""
        command = Command(mode, configuration)
        try:
            sent = self._guard.submit(command)
        except CommandRefused as refusal:
            return self.fail(str(refusal), ExitStatus.SAFETY_STOP)
        if sent:
            self.board.command = command
            if leave_trail:
                self._trail.append(command)
        return Status.RUNNING

    def ticks_to(self, waypoint: Array) -> float:
        """How many ticks of travel at full speed the robot is from a configuration."""
        return self._guard.monitor.limits.speed_ratio(self.board.robot.configuration, waypoint)[0]

    def approach(self, waypoint: Array, ticks: float, leave_trail: bool = True) -> Status:
        """Go to a waypoint that is `ticks` away, or as far towards it as one tick allows."""
        if ticks > SPEED_SLACK:
            start = self.board.robot.configuration
            waypoint = self._guard.monitor.limits.towards(start, waypoint, 1 / ticks)
        return self.send("path", waypoint, leave_trail)


class HoldStill(Mover):
    """Stops the robot where it is, and drops any path. SUCCESS unless there is a safety stop."""

    reads = ("robot",)
    writes = ("command", "path", "failure")

    def update(self) -> Status:
        self.board.path = None
        sent = self.send("hold", self.board.robot.configuration, leave_trail=False)
        return Status.SUCCESS if sent is Status.RUNNING else sent


class HasPath(Condition):
    """SUCCESS while there is a path to follow."""

    reads = ("path",)

    def update(self) -> Status:
        return self.answer(self.board.path is not None, "")


class FollowPath(Mover):
    """Sends the path's next configuration, and is RUNNING. It sends none from off the path."""

    reads = ("robot",)
    writes = ("command", "path", "failure")

    def update(self) -> Status:
        board, path = self.board, known(self.board.path)
        if (ticks := self.ticks_to(path[0])) > OFF_PATH:
            self.feedback_message = "the robot is off the path"
            return Status.RUNNING
        status = self.approach(path[0], ticks)
        if board.command is not None and ticks <= 2:  # The next tick makes up for one more.
            board.path = path[1:] if len(path) > 1 else None
            self.feedback_message = f"{len(path) - 1} ticks to go"
        return status


class LocalController(Mover):
    """The paper's LocalController. Sends one step a tick, and is RUNNING."""

    reads = ("robot", "filtered", "pairs")
    writes = ("command", "failure")

    def __init__(
        self,
        namespace: str,
        guard: CommandGuard,
        trail: Trail,
        controller: planning.LocalController,
    ) -> None:
        super().__init__(namespace, guard, trail)
        self._controller = controller

    def update(self) -> Status:
        board = self.board
        step = control_step(self._controller, board.robot, known(board.filtered), board.pairs)
        return self.send("control", step)


def control_step(
    controller: planning.LocalController,
    robot: RobotState,
    filtered: FilteredObject,
    pairs: planning.Correspondences | None,
) -> Array:
    """The controller's next configuration, steering by where the object is about to be."""
    points = filtered.points
    if robot.measured is not None:
        # `pairs` stay: they allow for uncertainty, as the judgement of success does.
        points = controller.anticipate(points, robot.measured, robot.configuration)
    return controller.step(robot.configuration, points, pairs, filtered.noise)


class GiveUp(Leaf):
    """Ends a strategy that has no answer to the deadlock just found. Always FAILURE."""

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
