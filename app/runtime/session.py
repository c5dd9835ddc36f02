"""The tick loop. It decides nothing: it ticks the tree, lets others look, and lets time pass."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from time import perf_counter

import numpy as np
from py_trees.common import Status
from py_trees.trees import BehaviourTree

from ...behaviours import Failure, Team
from ...behaviours.board import UsesBoard
from ...model.errors import ExitStatus, outcome_of
from ...model.messages import Mode
from .factory import MakeRoot, tree_for
from .options import Strategy
from .results import History, RunResult
from .visitor import RunVisitor

Observer = Callable[["Session"], None]  # Is called after each tick, the last one too.
Until = Callable[["Session"], str | None]  # Gives a reason to end the run early, with status 0.


class Session:
    """One run of one tree: the root that `make_root` gives, or else the strategy's own.

    Attributes:
        in_tick: True, for an observer, only if an exception has cut the tick short.
    """

    def __init__(
        self, team: Team, strategy: Strategy, seed: int, make_root: MakeRoot | None = None
    ) -> None:
        self.team, self.strategy, self.seed, self.make_root = team, strategy, seed, make_root
        self.visitor = RunVisitor(team)
        self.tree = BehaviourTree(tree_for(team, strategy, make_root))
        self.tree.add_pre_tick_handler(lambda _: team.guard.sample())
        self.tree.add_visitor(self.visitor)
        self.tree.setup()
        self.in_tick = False
        self._tick_seconds: list[float] = []
        self._history: list[tuple[float, float, float]] = []

    @property
    def mode(self) -> Mode:
        command = self.team.guard.command
        return "hold" if command is None else command.mode

    def tick(self) -> Status:
        self.in_tick, began = True, perf_counter()
        self.tree.tick()
        self._tick_seconds.append(perf_counter() - began)
        self.in_tick, board = False, self.team.board
        if (error := board.error) is not None and (stretch := board.stretch) is not None:
            self._history.append((self.team.guard.now(), error, stretch))
        return self.tree.root.status

    def close(self) -> None:
        self.tree.root.stop(Status.INVALID)
        self.tree.shutdown()

    def run(
        self,
        next_period: Callable[[], None],
        observers: Sequence[Observer] = (),
        until: Until = lambda _: None,
    ) -> RunResult:
        """Tick until the tree ends. Whatever is raised stops the robot, and gives a result too.

        `next_period` returns when the next tick is due. A safety stop that is still latched at the
        end is the result, whatever the root's status.
        """
        with closing(self):
            try:
                outcome = self._loop(next_period, observers, until)
                stop = self.team.guard.check()
                if stop and not (outcome and outcome.status is ExitStatus.SAFETY_STOP):
                    outcome = Failure(stop, ExitStatus.SAFETY_STOP)
            except (Exception, KeyboardInterrupt) as error:
                outcome = Failure(*outcome_of(error))
                self.team.guard.stop(outcome.reason)
                for observe in observers if self.in_tick else ():
                    with suppress(Exception):  # The first error is the one to report.
                        observe(self)
            return self._result(outcome)

    def _loop(
        self, next_period: Callable[[], None], observers: Sequence[Observer], until: Until
    ) -> Failure | None:
        while True:
            status = self.tick()
            for observe in observers:
                observe(self)
            if status is not Status.RUNNING:
                return None if status is Status.SUCCESS else self._failure()
            if fault := self.team.guard.state().fault:  # A root that only waits would miss it.
                return Failure(self.team.guard.stop(fault), ExitStatus.SAFETY_STOP)
            if reason := until(self):
                return Failure(reason, ExitStatus.DONE)
            next_period()

    def _failure(self) -> Failure:
        """Return the reason on the board, or else name the node that failed."""
        failure, node = self.team.board.failure, self.tree.tip() or self.tree.root
        if failure and (isinstance(node, UsesBoard) or isinstance(self.tree.root, UsesBoard)):
            return failure
        own = f"{node.name} failed: {node.feedback_message or 'it gave no reason'}"
        return Failure(f"{own}. Before that: {failure.reason}" if failure else own)

    def _result(self, failure: Failure | None) -> RunResult:
        ticks_ms = 1000 * np.array(self._tick_seconds or [0.0])
        tick_ms = {"median": float(np.median(ticks_ms)), "p99": float(np.percentile(ticks_ms, 99))}
        for part, seconds in self.visitor.seconds.items():
            tick_ms[part] = 1000 * seconds / len(ticks_ms)
        return RunResult(
            status=failure.status if failure else ExitStatus.DONE,
            reason=failure.reason if failure else "task complete",
            seed=self.seed,
            history=History(*np.reshape(self._history, (-1, 3)).T),
            tick_ms=tick_ms,
            plans=tuple(self.visitor.plans.values()),
        )
