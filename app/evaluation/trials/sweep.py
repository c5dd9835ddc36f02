"""What a sweep is asked to run, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ....model import Task
from ..generator import GeneratedScene

FORMAT = 1
JOB, RESULT, TRACE = "job.json", "result.json", "trace.npz"  # Between a worker and its child.

# The object of `run --json` with the trial's names and `history`. After a crash or a hang it has
# only the names, `success` and `reason`.
Record = dict[str, Any]


class Trial(NamedTuple):
    task: str
    strategy: str
    seed: int


class Settings(NamedTuple):
    """The settings that all results in a folder share. `timeout` is wall time a trial [s]."""

    version: str
    solver: str
    timeout: float
    engine: str = "bullet"


class Outcome(NamedTuple):
    """A trial's record and, if it was asked for and the run ended, its trace file's bytes."""

    record: Record
    trace: bytes | None = None

    @classmethod
    def lost(cls, trial: Trial, reason: str) -> "Outcome":
        return cls(record_of(trial, {"success": False, "reason": reason}))


@dataclass(frozen=True)
class Sweep:
    """The trials to run. Each of the generated `scenes` has one seed, and its family's name."""

    tasks: dict[str, Task]
    strategies: list[str]
    seeds: range
    settings: Settings
    keep_traces: bool
    scenes: Sequence[GeneratedScene] = ()

    def trials(self) -> list[Trial]:
        """List the trials seed by seed, so that an interrupted sweep samples every task alike."""
        runs = [(name, seed) for seed in self.seeds for name in self.tasks]
        runs += [(scene.family, scene.seed) for scene in self.scenes]
        return [Trial(name, strategy, seed) for name, seed in runs for strategy in self.strategies]

    def task_of(self, trial: Trial) -> Task:
        if trial.task in self.tasks:
            return self.tasks[trial.task]
        return self.scenes[trial.seed - self.scenes[0].seed].task()


def record_of(trial: Trial, result: dict[str, Any]) -> Record:
    return {"format": FORMAT} | trial._asdict() | result
