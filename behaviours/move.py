"""The leaves that command the robot. Each is FAILURE if the guard refuses."""

from py_trees.common import Status

from ..model.arrays import Array
from ..model.errors import ExitStatus
from ..model.messages import Command, Mode
from ..planning import Correspondences, Plan
from ..planning.goals.placing import Placer
from .board import Condition, known
from .safety.command_guard import SPEED_SLACK, CommandGuard, CommandRefused, Guarded

OFF_PATH = 4  # ticks of travel from a path's next configuration
_HISTORY = 60  # s of commands that are kept


class MotionAction(Guarded):
    """A leaf that commands the robot through the guard, and adds the command to the history."""

    reads = ("robot", "kinematics")
    writes = ("command", "history", "failure")

    def send(self, mode: Mode, configuration: Array, remember: bool = True) -> Status:
        """Give RUNNING, or FAILURE if the guard refuses. `command` is set if the robot got it."""
        board, command = self.board, Command(mode, configuration)
        try:
            sent = self.guard.submit(command)
        except CommandRefused as refusal:
            return self.fail(str(refusal), ExitStatus.SAFETY_STOP)
        board.command = command if sent else None
        if sent and remember:
            board.history = (*board.history[-round(_HISTORY / board.kinematics.period) :], command)
        return Status.RUNNING

    def approach(self, waypoint: Array, remember: bool = True) -> tuple[Status, bool]:
        """Move towards a waypoint at the speed limit, and say whether it counts as reached.

        It gives SUCCESS, and sends nothing, if the waypoint is more than `OFF_PATH` away.
        """
        kinematics, start = self.board.kinematics, self.board.robot.configuration
        if (ticks := kinematics.speed_ratio(start, waypoint)[0]) > OFF_PATH:
            return Status.SUCCESS, False
        if ticks > SPEED_SLACK:
            waypoint = kinematics.interpolate(start, waypoint, 1 / ticks)
        status = self.send("path", waypoint, remember)
        return status, self.board.command is not None and ticks <= 2  # The next makes up for one.


class HoldStill(MotionAction):
    """Stops the robot where it is, and drops any path. SUCCESS once it is at rest."""

    reads = ("now",)
    writes = ("path",)

    def update(self) -> Status:
        self.board.path = None
        sent = self.send("hold", self.board.robot.configuration, remember=False)
        is_at_rest = self.board.now >= self.board.robot.settled_at
        return Status.SUCCESS if sent is Status.RUNNING and is_at_rest else sent


class HasPath(Condition):
    """SUCCESS while there is a path to follow."""

    reads = ("path",)

    def update(self) -> Status:
        return self.answer(self.board.path is not None, "")


class InTransit(Condition):
    """SUCCESS while there is more left of a path than the stroke that places the object."""

    reads = ("path", "placing")

    def update(self) -> Status:
        path = self.board.path
        return self.answer(path is not None and len(path) > self.board.placing, "")


class FollowPath(MotionAction):
    """Sends the path's next configuration, and is RUNNING. From off the path it sends none."""

    writes = ("path",)

    def update(self) -> Status:
        path = known(self.board.path)
        status, reached = self.approach(path[0])
        if reached:
            self.board.path = path[1:] if len(path) > 1 else None
            self.feedback_message = f"{len(path) - 1} ticks to go"
        return Status.RUNNING if status is Status.SUCCESS else status


class Place(FollowPath):
    """Makes the stroke that lays the object, steering by the sensed object. It is RUNNING.

    Without `feedback`, or if the goal has no layout, it follows the stroke as planned.
    """

    reads = ("plan", "filtered", "pairs", "band", "model")
    writes = ("placing",)

    def __init__(self, namespace: str, guard: CommandGuard, feedback: bool = True) -> None:
        super().__init__(namespace, guard)
        self._feedback = feedback
        self._placer: Placer | None = None
        self._plan: Plan | None = None

    def update(self) -> Status:
        board, path = self.board, known(self.board.path)
        if board.plan is not self._plan:
            self._plan, goal = board.plan, known(board.plan).request.goal
            layout = goal.layout if self._feedback else None
            self._placer = layout and Placer(board.model, goal, layout, path)
        if (placer := self._placer) is None:
            return super().update()
        sensed = known(board.filtered).points, known(board.pairs), known(board.band)
        board.path = path = placer.step(board.robot.configuration, *sensed)
        if path is not None:  # A mend may lift more than was planned.
            board.placing = max(board.placing, len(path))
        self.feedback_message = "lifting what missed its targets" if placer.lifting else "laying"
        status = Status.RUNNING if path is None else self.approach(path[0])[0]
        return Status.RUNNING if status is Status.SUCCESS else status


class LocalController(MotionAction):
    """The paper's LocalController. Sends one step a tick, and is RUNNING."""

    reads = ("filtered", "pairs", "controller")

    def update(self) -> Status:
        return self.step(known(self.board.pairs))

    def step(self, pairs: Correspondences) -> Status:
        """Steer by where the object will be once the robot has caught up with its commands."""
        robot, filtered = self.board.robot, known(self.board.filtered)
        controller, start = self.board.controller, robot.configuration
        points = controller.compensate_lag(filtered.points, robot.actual, start)
        end = controller.step(start, points, pairs, filtered.noise)
        self.feedback_message = "no motion helps, or none is allowed" if end is start else ""
        return self.send("control", end)
