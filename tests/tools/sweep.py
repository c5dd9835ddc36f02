#!/usr/bin/env python3
"""Run tasks on many seeds, and count the runs that pass. docs/evaluation.md reports its figures.

    sweep.py RESULTS.jsonl TASK... --seeds 500:520 [--engine mujoco] [--noisy] [--traces FOLDER]
             [--nudge] [--no-feedback]

A run passes if the tree of `tautband run` ends in SUCCESS, every check of audit.py holds on
the trace, and the error stays under `goal.max_error` while the robot holds still for 2 s more.
Each run adds a line to RESULTS.jsonl, and a run that is already there is not repeated.
Exit status: 0 if all pass, 1 if one does not, 2 on bad input.
"""

import argparse
import json
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import fmean

import audit
import numpy as np
from nudge import Nudge

from tautband.app import load_task
from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine, Strategy
from tautband.app.runtime.sensing import SimulatedSensing
from tautband.app.runtime.session import Session
from tautband.app.trace import Trace, TraceWriter
from tautband.behaviours import Team
from tautband.model import BadInput, ObjectSensor, ObjectState, Simulator
from tautband.model.errors import ExitStatus
from tautband.planning import TaskModel

NOISE = 0.003  # m; the standard deviation on each coordinate of each node
DELAY = 0.1  # s
LOOKS, BETWEEN_LOOKS = 4, 0.5  # at the error after a success; s


@dataclass(frozen=True)
class Result:
    """One run. `faults` is empty if it passed; `duration` is in simulated seconds.

    `pull` is the largest on either gripper [N], if the engine can tell.
    """

    task: str
    seed: int
    noisy: bool
    success: bool
    faults: list[str]
    plans: int
    stretch: float | None
    duration: float
    engine: str = Engine.BULLET
    pull: float | None = None
    nudged: bool = False
    feedback: bool = True


@dataclass(frozen=True)
class Conditions:
    """What a sweep's runs have in common. `traces` is the folder that keeps theirs, if any."""

    engine: Engine
    noisy: bool
    traces: Path | None
    nudged: bool = False
    feedback: bool = True

    def held_in(self, result: Result) -> bool:
        keys = "engine", "noisy", "nudged", "feedback"
        return all(getattr(self, key) == getattr(result, key) for key in keys)


class NoisySensor:
    """Gives what `exact` sensed `DELAY` ago, with Gaussian noise."""

    def __init__(self, exact: ObjectSensor, seed: int) -> None:
        self._exact = exact
        self._random = np.random.default_rng([seed, 77])  # Apart from the planner's and world's.
        self._states: deque[ObjectState] = deque()

    def sense(self) -> ObjectState:
        self._states.append(self._exact.sense())
        then = self._states[-1].time - DELAY
        while len(self._states) > 1 and self._states[1].time <= then + 1e-9:
            self._states.popleft()
        old = self._states[0]
        noise = self._random.normal(0, NOISE, old.points.shape)
        return ObjectState(min(old.time, then), old.points + noise)


def as_audited(name: str) -> audit.Table:
    """The task as `check --json` prints it, with its meshes and CSV files read."""
    command = [Path(sys.executable).with_name("tautband"), "check", name, "--json"]
    return {"obstacles": [], **json.loads(subprocess.check_output(command))}


def trial(name: str, audited: audit.Table, seed: int, conditions: Conditions) -> Result:
    task, engine, noisy = load_task(name), conditions.engine, conditions.noisy
    if not conditions.feedback:
        task = task.replace(run=task.run.replace(placing_feedback=False))
    model = TaskModel(task)
    frames = TraceWriter(task.object.mesh(), task.goal.nodes)
    with open_simulator(task, seed, engine=engine) as world:
        camera = task.sensing and SimulatedSensing(task.sensing, model, world, seed)
        sensor = camera.sensor if camera else NoisySensor(world, seed) if noisy else world
        with Team(model, world, sensor, seed=seed) as team:
            nudge = Nudge(world, team.board, seed)

            def add_frame(session: Session) -> None:
                frames.add(*world.truth(), session.mode, (), world.held(), world.pull())

            def next_period() -> None:
                team.worker.wait()
                if conditions.nudged:
                    nudge.advance()
                world.advance()
                if camera:
                    camera.advance()

            run = Session(team, Strategy.INTERLEAVED, seed).run(next_period, [add_frame])
            plans = sum(plan.trigger != "pick up" for plan in run.plans)
            duration = world.now()
        if run.status is ExitStatus.INTERRUPTED:
            raise KeyboardInterrupt
        trace = frames.trace()
        if conditions.traces:
            trace.save(conditions.traces / f"{Path(name).stem}-{engine}-{seed}.npz")
        faults, stretch = judge(audited, trace, world) if run.success else ([run.reason], None)
    if conditions.nudged and run.success and not nudge.is_over:
        faults.append("it was never nudged")
    pull = None if trace.pull is None else float(trace.pull.max())
    outcome = run.success, faults, plans, stretch, duration
    return Result(name, seed, noisy, *outcome, engine, pull, conditions.nudged, conditions.feedback)


def judge(task: audit.Table, frames: Trace, world: Simulator) -> tuple[list[str], float]:
    """The faults of a run that claims success, and its worst stretch. It runs `world` on."""
    trace = {key: array for key, array in vars(frames).items() if array is not None}
    checks, goal = {check.name: check for check in audit.checks(task, trace)}, task["goal"]
    faults = [check.name for check in checks.values() if not check.holds]
    for look in range(1, LOOKS + 1):
        for _ in range(round(BETWEEN_LOOKS / task["robot"]["period"])):
            world.advance()
        if not audit.task_error(goal, trace, world.truth()[1]) < goal["max_error"]:
            faults.append(f"the error is over its limit {look * BETWEEN_LOOKS:g} s later")
            break
    return faults, float(checks["stretch between the grippers"].value)


def stored(file: Path) -> list[Result]:
    """The results in `file`. A last line that was cut short is dropped, so that it is run again."""
    if not file.exists():
        return []
    content = file.read_bytes()
    whole = content[: content.rfind(b"\n") + 1]
    try:
        results = [Result(**json.loads(line)) for line in whole.splitlines()]
    except (TypeError, ValueError):
        results = None
    if results is None or not b'{"task": '.startswith(content[len(whole) :][:9]):
        raise BadInput(f"{file} does not hold this script's results. Name a new file.")
    with file.open("r+b") as stream:
        stream.truncate(len(whole))
    return results


def report(results: Sequence[Result]) -> str:
    """A Markdown table with a row for each task, and a line for each run that did not pass."""
    lines = [
        "| Task | Passes | False successes | Runs with a second plan | Worst stretch | Mean time "
        "| Peak pull |",
        "|---|---|---|---|---|---|---|",
    ]
    for name in dict.fromkeys(result.task for result in results):
        runs = [result for result in results if result.task == name]
        stretches = [run.stretch for run in runs if run.stretch is not None]
        pulls = [run.pull for run in runs if run.pull is not None]
        cells = (
            f"`{name}`",
            f"{sum(not run.faults for run in runs)} of {len(runs)}",
            sum(run.success and bool(run.faults) for run in runs),
            sum(run.plans > 1 for run in runs),
            f"{max(stretches):.2f}" if stretches else "",
            f"{fmean(run.duration for run in runs):.1f} s",
            f"{max(pulls):.1f} N" if pulls else "",
        )
        lines.append(f"| {' | '.join(map(str, cells))} |")
    lines += [f"{r.task}, seed {r.seed}: {'; '.join(r.faults)}" for r in results if r.faults]
    return "\n".join(lines)


def sweep(file: Path, names: Sequence[str], seeds: range, conditions: Conditions) -> list[Result]:
    for name in names:
        if load_task(name).sensing and conditions.noisy:
            raise BadInput(f"{name} has a camera. For --noisy, set [sensing.simulation] instead.")
    audited = {name: as_audited(name) for name in names}
    results = {(r.task, r.seed): r for r in stored(file) if conditions.held_in(r)}
    if conditions.traces:
        conditions.traces.mkdir(parents=True, exist_ok=True)
    wanted = [(name, seed) for seed in seeds for name in audited]
    with file.open("a", encoding="utf-8") as stream:
        for name, seed in wanted:
            if (name, seed) not in results:
                results[name, seed] = result = trial(name, audited[name], seed, conditions)
                print(json.dumps(asdict(result)), file=stream, flush=True)
                print(f"{name}, seed {seed}: {'; '.join(result.faults) or 'pass'}", file=sys.stderr)
    return [results[key] for key in wanted]


def seed_range(text: str) -> range:
    first, end = map(int, text.split(":"))
    if not 0 <= first < end:
        raise ValueError(text)
    return range(first, end)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, help="use a new file after changing code or a task")
    parser.add_argument("tasks", nargs="+", help="task files, or examples' names")
    parser.add_argument("--seeds", type=seed_range, required=True, metavar="A:B", help="A to B - 1")
    parser.add_argument("--noisy", action="store_true", help="3 mm of noise, and 100 ms of delay")
    parser.add_argument("--engine", type=Engine, choices=list(Engine), default=Engine.BULLET)
    parser.add_argument("--traces", type=Path, metavar="FOLDER", help="keep each run's trace")
    parser.add_argument("--nudge", action="store_true", help="by 3 cm, while it is being placed")
    parser.add_argument("--no-feedback", action="store_false", dest="feedback", help="in `Place`")
    given = parser.parse_args()
    conditions = Conditions(given.engine, given.noisy, given.traces, given.nudge, given.feedback)
    try:
        results = sweep(given.results, given.tasks, given.seeds, conditions)
    except (BadInput, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(report(results))
    return int(any(result.faults for result in results))


if __name__ == "__main__":
    sys.exit(main())
