"""The nodes that decide whether the work may go on."""

from collections.abc import Iterator

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.decorators import Decorator

from ...model.errors import ExitStatus
from ..board import Condition, UsesBoard, known
from .command_guard import CommandGuard, Guarded


class NoHazard(Guarded, Condition):
    """FAILURE, with a latched safety stop, if this tick's measurements show a hazard.

    It goes on failing until the stop is reset. On SUCCESS it notes whether the data is stale.
    """

    reads = ("now",)
    writes = ("stale", "failure")

    def update(self) -> Status:
        if reason := self.guard.check():
            return self.fail(reason, ExitStatus.SAFETY_STOP)
        self.board.stale = self.guard.monitor.stale(self.board.now)
        return self.answer(True, "")


class SafetyStopped(Guarded, Condition):
    """SUCCESS while a safety stop is latched, and otherwise FAILURE.

    Ask it before a fallback, to tell a safety stop from a task that was not achieved.
    """

    def update(self) -> Status:
        reason = self.guard.stop_reason
        return self.answer(reason is not None, reason or "")


class HoldWhileStale(UsesBoard, Decorator):
    """Pauses its child while the data is stale: the child is neither ticked nor interrupted.

    It is RUNNING meanwhile, and FAILURE, with a latched safety stop, after `max_hold` [s].
    The time that a scan takes does not count, since it depends on the machine.
    """

    reads = ("now", "stale", "object")
    writes = ("failure",)

    def __init__(
        self, namespace: str, guard: CommandGuard, max_hold: float, child: Behaviour
    ) -> None:
        super().__init__(type(self).__name__, child)
        self.attach_board(namespace)
        self.guard = guard
        self._max_hold = max_hold
        self._since: float | None = None

    def initialise(self) -> None:
        self._since = None

    def tick(self) -> Iterator[Behaviour]:
        yield from Behaviour.tick(self) if self.board.stale else super().tick()

    def update(self) -> Status:
        now, why = self.board.now, self.board.stale
        if why is None:
            self._since, self.feedback_message = None, ""
            return self.decorated.status
        seen = self.board.object and self.board.object.surroundings
        if self._since is None or (seen and seen.scanning):
            self._since = now
        if not now - self._since < self._max_hold:  # This way round, a NaN clock stops.
            reason = self.guard.stop(f"{why} for {self._max_hold:g} s")
            return self.fail(reason, ExitStatus.SAFETY_STOP)
        self.feedback_message = f"holding: {why}"
        return Status.RUNNING

    def tip(self) -> Behaviour | None:
        return super().tip() if self._since is None else Behaviour.tip(self)


class InTime(Condition):
    """FAILURE once `time_limit` [s] is up.

    Time spent planning does not count: it depends on the machine, and has its own limits.
    """

    reads = ("now", "error", "planning")
    writes = ("failure",)

    def __init__(self, namespace: str, time_limit: float) -> None:
        super().__init__(namespace)
        self._time_limit = time_limit
        self._began: float | None = None
        self._last = 0.0

    def begin(self) -> None:
        self._began = None

    def update(self) -> Status:
        now = self.board.now
        if self._began is None:
            self._began = now
        elif self.board.planning:
            self._began += now - self._last
        self._last = now
        if now - self._began < self._time_limit:
            return Status.SUCCESS
        return self.fail(
            f"the time limit of {self._time_limit:g} s is up (run.time_limit), "
            f"with the error at {known(self.board.error):.3f} m"
        )
