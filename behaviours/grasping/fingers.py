"""The leaves that work the fingers, and ask what they hold."""

from dataclasses import replace

from py_trees.common import Status

from ...model import Grasp
from ...model.errors import ExitStatus
from ..board import Condition, known
from ..safety.command_guard import CommandGuard, CommandRefused, Guarded

_PATIENCE = 5.0  # s for the fingers to open or close
_SIDES = ("first", "second")


class HandsFree(Condition):
    """SUCCESS while the grippers are not meant to hold the object."""

    reads = ("grasp",)

    def update(self) -> Status:
        holding = self.board.grasp.is_holding
        return self.answer(not holding, "the grippers hold the object" * holding)


class Holding(Guarded, Condition):
    """FAILURE if the grippers are open, or the object has slipped out of one."""

    reads = ("grasp",)
    writes = ("failure",)

    def update(self) -> Status:
        if not self.board.grasp.is_holding:
            return self.fail("the grippers do not hold the object")
        slip = self.guard.monitor.slip
        return self.fail(slip) if slip else self.answer(True, "")


class _Fingers(Guarded):
    """Commands both grippers once, and waits. Fingers that do not get there are a safety stop."""

    reads = ("now", "robot")
    writes = ("grasp", "failure")
    verb: str
    ends: set[str]

    def initialise(self) -> None:
        self._sent_at: float | None = None

    def command(self) -> None:
        raise NotImplementedError

    def finish(self) -> Status:
        return Status.SUCCESS

    def update(self) -> Status:
        board = self.board
        if self._sent_at is None:
            try:
                self.command()
            except CommandRefused as refusal:
                return self.fail(str(refusal), ExitStatus.SAFETY_STOP)
            self._sent_at = board.now
        elif board.robot.fingers and set(board.robot.fingers) <= self.ends:
            return self.finish()
        elif not board.now - self._sent_at < _PATIENCE:
            reason = self.guard.stop(f"the fingers did not {self.verb} within {_PATIENCE:g} s")
            return self.fail(reason, ExitStatus.SAFETY_STOP)
        return Status.RUNNING


class Open(_Fingers):
    """Opens both grippers. SUCCESS once they are open."""

    verb, ends = "open", {"open"}

    def command(self) -> None:
        for side in (0, 1):
            self.guard.open_gripper(side)
        if self.board.grasp.is_holding:
            self.board.grasp = self.board.grasp.released()


class Close(_Fingers):
    """Closes both grippers, and makes what they take the grasp. FAILURE if one takes nothing."""

    reads = ("pick_up", "filtered", "kinematics")
    verb, ends = "close", {"holding", "empty"}

    def __init__(self, namespace: str, guard: CommandGuard, grasp_radius: float) -> None:
        super().__init__(namespace, guard)
        self._radius = grasp_radius

    def command(self) -> None:
        for side in (0, 1):
            self.guard.close_gripper(side)

    def finish(self) -> Status:
        board, meant = self.board, known(self.board.pick_up).grasp
        if "empty" in (fingers := known(board.robot.fingers)):
            return self.fail(f"the {_SIDES[fingers.index('empty')]} gripper closed on nothing")
        tips, points = board.kinematics.tips(board.robot.actual), known(board.filtered).points
        try:
            grasp = Grasp.of(meant.mesh, tips, self._radius, points)
        except ValueError:  # The hands may well hide what they hold; `Held?` will tell.
            grasp = meant
        if grasp.middles[0] == grasp.middles[1]:
            return self.fail("both grippers closed on the same part of the object")
        board.grasp = replace(grasp, home=meant.home)
        self.feedback_message = "on nodes {} and {}".format(*grasp.middles)
        return Status.SUCCESS


class Held(Holding):
    """RUNNING until the object has been seen with the robot at rest; then as `Holding?`."""

    reads = ("now", "filtered")

    def initialise(self) -> None:
        self._since = self.board.now

    def update(self) -> Status:
        # A slip is judged against every place that the grippers have just been in.
        if known(self.board.filtered).time < self._since + self.guard.monitor.memory:
            self.feedback_message = "looking"
            return Status.RUNNING
        return super().update()
