"""Feeds a recording's observations to the tree, and compares the commands."""

from contextlib import closing
from dataclasses import dataclass
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pydantic import ValidationError

from ...behaviours import Team, Worker
from ...behaviours.async_action import Job
from ...model import BadInput, Command, ObjectState, RobotState, Task
from ...model.errors import within
from ...model.messages import Surroundings
from ...model.task.obstacles import Mesh
from ..runtime.factory import MakeRoot, model_for, solver_for
from ..runtime.options import SolverName, Strategy, choose
from ..runtime.session import Session
from . import messages as m
from .files import unpacked
from .reader import Recording

TOLERANCE = 1e-9  # m or rad; room for another processor's rounding


@dataclass(frozen=True)
class Verification:
    """The verdict on a recording. It is true unless there is a `tick`, from 0, that differs."""

    reason: str
    tick: int | None = None

    def __bool__(self) -> bool:
        return self.tick is None


class ReplayDriver:
    """A robot and its sensor that report one recorded observation, and move nothing."""

    def __init__(self, observation: m.Observation) -> None:
        self._scanned: tuple[Mesh, ...] = ()
        self.load(observation)

    def load(self, observation: m.Observation) -> None:
        self.observation, self._now = observation, observation.now
        if (seen := observation.surroundings) and seen.obstacles is not None:
            try:
                self._scanned = tuple(map(Mesh.model_validate, seen.obstacles))
            except ValidationError:
                raise BadInput("the recording's scanned obstacles are damaged.") from None

    def now(self) -> float:
        """Return the tick's time [s]. If its command was withheld, later readings are too late."""
        now, self._now = self._now, inf if self.observation.withheld else self._now
        return now

    def state(self) -> RobotState:
        seen = self.observation
        return RobotState(
            _time(seen.robot_time),
            seen.configuration if seen.setpoint is None else seen.setpoint,
            None if seen.setpoint is None else seen.configuration,
            _time(seen.settled_at),
            seen.robot_trouble,
            seen.robot_fault,
            (seen.fingers[0], seen.fingers[-1]) if seen.fingers else None,
        )

    def sense(self) -> ObjectState:
        seen = self.observation
        quality = seen.object_trouble, seen.observed_at, seen.uncertainty
        scan = seen.surroundings
        scan = scan and Surroundings(_time(scan.time), self._scanned, scan.trouble, scan.scanning)
        return ObjectState(_time(seen.object_time), seen.points, *quality, scan)

    def is_ready_for(self, configuration: object) -> bool:
        return not self.observation.deferred

    def send(self, command: Command) -> None:
        """Drop the command. The guard keeps it."""

    def open_gripper(self, side: int) -> None:
        """Do nothing: the recording says what the fingers did."""

    close_gripper = open_gripper


class _ReplayWorker(Worker):
    """A worker whose jobs end in the recorded tick, which waits for them however slow they are."""

    job_done = False

    def is_done(self, job: Job) -> bool:
        return self.job_done


def _time(recorded: float | None) -> float:
    return -inf if recorded is None else recorded


def verify(recording: Recording, make_root: MakeRoot | None = None) -> Verification:
    """Check that in each tick the tree gives the recorded command, and has the recorded status."""
    with TemporaryDirectory(prefix="tautband-") as folder:
        return _verify(recording, make_root, Path(folder))


def _verify(recording: Recording, make_root: MakeRoot | None, folder: Path) -> Verification:
    setup, worker = recording.setup, _ReplayWorker()
    if setup.tree and make_root is None:
        raise BadInput(
            f"{recording.name} is a run of your own tree, from the function {setup.tree!r}. "
            "Give that with --tree MODULE_OR_FILE:FUNCTION, or in Python as tree=."
        )
    strategy, solver = choose(Strategy, setup.strategy), choose(SolverName, setup.solver)
    model = model_for(_task(recording, folder), strategy)
    driver = ReplayDriver(recording.require(m.Observation, 0))
    team = Team(model, driver, driver, seed=setup.seed, solver=solver_for(solver), worker=worker)
    with team, closing(Session(team, strategy, setup.seed, make_root)) as session:
        for tick in range(len(recording)):
            driver.load(seen := recording.require(m.Observation, tick))
            worker.job_done = seen.job_done
            status, recorded = session.tick().value, recording.require(m.Tree, tick).statuses[0]
            what = _compare(recording.at(m.Command, tick), team.guard.command)
            if what is None and status != recorded:
                what = f"the tree's status is {status}, where {recorded} was recorded"
            if what is not None:
                return Verification(f"Differs at tick {tick} ({seen.now:.2f} s): {what}", tick)
    return Verification(
        f"Verified: the tree gives the recorded commands in all {len(recording)} ticks"
    )


def _task(recording: Recording, scratch: Path) -> Task:
    """Read the task with the files that the recording has, or else with those that it names."""
    setup = recording.setup
    task, folder = setup.task, setup.folder or "."
    if (files := recording.at(m.Files, 0)) and files.files:
        with within(recording.name):
            task, folder = unpacked(files, scratch), scratch
    try:
        return Task.model_validate(task, context={"folder": folder})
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
