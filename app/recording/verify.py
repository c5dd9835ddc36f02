"""Feeds a recording's observations to the tree, and compares the commands."""

from dataclasses import dataclass
from itertools import chain, repeat
from math import inf

import numpy as np
from pydantic import ValidationError

from ...behaviours import Team, Worker
from ...behaviours.async_action import Job
from ...model import BadInput, Command, ObjectState, RobotState, Task
from ..runtime.factory import model_for, solver_for, tree_for
from ..runtime.options import SolverName, Strategy, choose
from ..runtime.ticker import Ticker
from . import messages as m
from .reader import Recording

TOLERANCE = 1e-9  # m or rad; room for another processor's rounding


@dataclass(frozen=True)
class Difference:
    """The first tick, counted from 0, in which the tree did otherwise; its `time` is [s]."""

    tick: int
    time: float
    what: str


class _Playback(Worker):
    """The robot, the sensor and the planner's timing, all as recorded for one tick."""

    def begin_tick(self, observation: m.Observation) -> None:
        self.observation = observation
        self._clock = chain(
            [observation.now], repeat(inf if observation.withheld else observation.now)
        )

    def now(self) -> float:
        return next(self._clock)

    def state(self) -> RobotState:
        seen = self.observation
        lags = seen.setpoint is not None
        return RobotState(
            _time(seen.robot_time),
            seen.configuration if seen.setpoint is None else seen.setpoint,
            seen.configuration if lags else None,
            _time(seen.settled_at),
            seen.robot_trouble,
            seen.robot_fault,
        )

    def sense(self) -> ObjectState:
        seen = self.observation
        return ObjectState(
            _time(seen.object_time),
            seen.points,
            seen.object_trouble,
            seen.observed_at,
            seen.uncertainty,
        )

    def send(self, command: Command) -> None:
        """Nothing moves; the command is compared as it stands on the board."""

    def is_done(self, job: Job) -> bool:
        """The leaf then waits for the result, however slow this machine is."""
        return self.observation.job_done


def _time(recorded: float | None) -> float:
    return -inf if recorded is None else recorded


def first_difference(recording: Recording) -> Difference | None:
    """None if the tree gives the recorded command, and runs or ends as recorded, in each tick."""
    setup, playback = recording.setup, _Playback()
    strategy, solver = choose(Strategy, setup.strategy), choose(SolverName, setup.solver)
    model = model_for(_task(recording), strategy)
    with Team(
        model, playback, playback, seed=setup.seed, solver=solver_for(solver), worker=playback
    ) as team:
        ticker = Ticker(tree_for(team, strategy))
        try:
            for tick in range(len(recording)):
                playback.begin_tick(recording.require(m.Observation, tick))
                status = ticker.tick().value
                what = _compare(recording.at(m.Command, tick), ticker.root.board.command)
                recorded = recording.require(m.Tree, tick).statuses[0]
                if what is None and status != recorded:
                    what = f"the tree's status is {status}, where {recorded} was recorded"
                if what is not None:
                    return Difference(tick, playback.observation.now, what)
        finally:
            ticker.close()
    return None


def _task(recording: Recording) -> Task:
    setup = recording.setup
    try:
        return Task.model_validate(setup.task, context={"folder": setup.folder or "."})
    except ValidationError as failure:
        first = failure.errors()[0]
        if first["loc"] == ("robot", "urdf"):
            raise BadInput(
                f"{recording.name} needs its robot's files as they were: {first['msg']}"
            ) from None
        keys = ", ".join(".".join(map(str, fault["loc"])) for fault in failure.errors())
        raise BadInput(
            f"{recording.name} holds a task that this tautband cannot read ({keys}). "
            f"Verify it with tautband {setup.version}, or record it again."
        ) from None


def _compare(recorded: m.Command | None, given: Command | None) -> str | None:
    was, now = (f"a {each.mode} command" if each else "no command" for each in (recorded, given))
    if was != now:
        return f"the tree gives {now}, where {was} was recorded"
    if recorded is None or given is None:
        return None
    if recorded.configuration.shape != given.configuration.shape:
        return f"the recorded command has {recorded.configuration.size} values"
    gaps = np.abs(given.configuration - recorded.configuration)
    if gaps.max() <= TOLERANCE:
        return None
    worst = int(gaps.argmax())
    return (
        f"value {worst} of the {given.mode} command is {given.configuration[worst]:.12g}, "
        f"where {recorded.configuration[worst]:.12g} was recorded"
    )
