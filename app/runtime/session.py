"""The tick loop. It decides nothing: it ticks the tree, lets others look, and lets time pass."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
from py_trees.common import Status

from ...behaviours import Board, Failure, Team
from ...model.errors import ExitStatus, outcome_of
from ...model.messages import Mode
from .factory import tree_for
from .options import Strategy
from .results import History, RunResult
from .ticker import Ticker

_PARTS = {
    "correspondences": "MeasureTask",
    "prediction": "OverstretchPredicted?",
    "controller": "LocalController",
}


class Observer(Protocol):
    def __call__(self, session: "Session", /) -> None:
        """Look at the session after a tick, the last one too."""
        ...


class Session:
    """One attempt at a task, by one tree.

    Attributes:
        in_tick: True, for an observer, only if an exception has cut the tick short.
    """

    def __init__(self, team: Team, strategy: Strategy, seed: int) -> None:
        self.team = team
        self.strategy = strategy
        self.seed = seed
        self.ticker = Ticker(tree_for(team, strategy))
        self.in_tick = False
        self._history: list[tuple[float, float, float]] = []

    @property
    def board(self) -> Board:
        return self.ticker.root.board

    @property
    def mode(self) -> Mode:
        command = self.board.command
        return "hold" if command is None else command.mode

    def run(
        self,
        next_period: Callable[[], None],
        observers: Sequence[Observer] = (),
        until: Callable[["Session"], str | None] = lambda _: None,
    ) -> RunResult:
        """Tick until the tree ends. Whatever is raised stops the robot, and gives a result too.

        Args:
            next_period: Returns when the next tick is due.
            until: Gives a reason to end the run early, with exit status 0.
        """
        try:
            outcome = self._loop(next_period, observers, until)
        except (Exception, KeyboardInterrupt) as error:
            outcome = Failure(*outcome_of(error))
            self.team.guard.stop(outcome.reason)
            for observe in observers if self.in_tick else ():
                with suppress(Exception):  # The first error is the one to report.
                    observe(self)
        try:
            return self._result(outcome)
        finally:
            self.ticker.close()

    def _loop(
        self,
        next_period: Callable[[], None],
        observers: Sequence[Observer],
        until: Callable[["Session"], str | None],
    ) -> Failure | None:
        while True:
            self.in_tick = True
            status = self.ticker.tick()
            self.in_tick, board = False, self.board
            if (error := board.error) is not None and (stretch := board.stretch) is not None:
                self._history.append((board.now, error, stretch))
            for observe in observers:
                observe(self)
            if status is Status.SUCCESS:
                return None
            if status is Status.FAILURE:
                return board.failure or Failure("the tree failed without giving a reason")
            if reason := until(self):
                return Failure(reason, ExitStatus.DONE)
            next_period()

    def _result(self, failure: Failure | None) -> RunResult:
        ticks_ms = 1000 * np.array(self.ticker.tick_seconds or [0.0])
        tick_ms = {"median": float(np.median(ticks_ms)), "p99": float(np.percentile(ticks_ms, 99))}
        for part, node in _PARTS.items():
            tick_ms[part] = 1000 * self.ticker.node_seconds[node] / len(ticks_ms)
        return RunResult(
            status=failure.status if failure else ExitStatus.DONE,
            reason=failure.reason if failure else "task complete",
            seed=self.seed,
            history=History(*np.reshape(self._history, (-1, 3)).T),
            tick_ms=tick_ms,
            plans=self.board.plans,
        )
