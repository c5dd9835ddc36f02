"""A sweep's results on disk, a file a trial, so that it can stop and resume at any moment."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ....model import BadInput, Task
from ....model.io.files import atomic_path
from ..generator import GeneratedScene
from .sweep import FORMAT, Outcome, Record, Sweep, Trial

MANIFEST = "sweep.json"
_RECORD_NAME = re.compile(r"([a-z]+)-(\d+)\.json")


class ResultsFolder:
    """A folder of results from one version of tautband. Any later version reports on them."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def prepare(self, sweep: Sweep, task_texts: dict[str, str]) -> list[Trial]:
        """Create the folder or reopen it, and give the trials of `sweep` that it still lacks.

        Raises:
            BadInput: If it holds anything else, or would come to mix two versions' results.
        """
        path = self.path
        manifest = {
            "format": FORMAT,
            "settings": sweep.settings._asdict(),
            "tasks": {name: task.model_dump(mode="json") for name, task in sweep.tasks.items()},
        }
        try:
            if not (path / MANIFEST).exists() and any(path.glob("[!.]*")):
                raise BadInput(f"{path} holds other files. Give --out a new or empty folder.")
            if not any(path.glob("*/*.json")):
                path.mkdir(parents=True, exist_ok=True)
                self.write(MANIFEST, json.dumps(manifest).encode())
                for name, text in task_texts.items():
                    (path / name).mkdir(exist_ok=True)
                    self.write(f"{name}/task.toml", text.encode())
            elif self.version() != sweep.settings.version:
                self._check_finished(sweep, manifest, task_texts)
                return []
            else:
                self._refuse_to_mix(manifest)
            for scene in sweep.scenes:
                self._keep(scene)
        except OSError as error:
            raise BadInput(f"cannot use {path}: {error.strerror}. Give another --out.") from None
        return self._pending(sweep)

    def version(self) -> str:
        """The version of tautband that ran the trials."""
        return self._manifest()["settings"]["version"]

    def engine(self) -> str:
        """The physics engine in which they ran."""
        return self._manifest()["settings"]["engine"]

    def trials(self) -> list[Trial]:
        """Every trial that has a result, seed by seed. Raises `BadInput` if none has."""
        order = {name: place for place, name in enumerate(self._manifest()["tasks"])}
        names = ((file, _RECORD_NAME.fullmatch(file.name)) for file in self.path.glob("*/*.json"))
        trials = [Trial(file.parent.name, name[1], int(name[2])) for file, name in names if name]
        if not trials:
            raise BadInput(f"{self.path} holds no result yet. Run some trials into it first.")
        return sorted(trials, key=lambda trial: (trial.seed, order.get(trial.task, 0), trial))

    def tasks(self) -> dict[str, Task]:
        """The tasks as they were run, but for those whose robot's files are not at hand."""
        tasks = {}
        for name, dump in self._manifest()["tasks"].items():
            with suppress(ValidationError):
                tasks[name] = Task.model_validate(dump, context={"folder": self.path / name})
        return tasks

    def write(self, name: str, content: bytes) -> None:
        with atomic_path(self.path / name) as draft:
            draft.write_bytes(content)

    def store(self, outcome: Outcome) -> None:
        stem = _stem(Trial(*(outcome.record[name] for name in Trial._fields)))
        if outcome.trace is not None:
            self.write(f"{stem}.npz", outcome.trace)
        # Last, since it marks the trial as done.
        self.write(f"{stem}.json", json.dumps(outcome.record).encode())

    def record(self, trial: Trial) -> Record:
        return self._read(f"{_stem(trial)}.json")

    def _pending(self, sweep: Sweep) -> list[Trial]:
        return [trial for trial in sweep.trials() if not self._is_done(trial, sweep.keep_traces)]

    def _is_done(self, trial: Trial, keep_traces: bool) -> bool:
        """Whether it has a record and, if traces are wanted and it ran to its end, a trace."""
        if not (self.path / f"{_stem(trial)}.json").exists():
            return False
        needs_trace = "ticks" in self.record(trial) and keep_traces
        return not needs_trace or (self.path / f"{_stem(trial)}.npz").exists()

    def _keep(self, scene: GeneratedScene) -> None:
        name, text = f"{scene.family}/task-{scene.seed}.toml", scene.text
        if (self.path / name).exists() and not self._holds(name, text):
            raise BadInput(f"{self.path / name} is not that seed's scene. Give another --out.")
        (self.path / scene.family).mkdir(exist_ok=True)
        self.write(name, text.encode())

    def _read(self, name: str) -> dict[str, Any]:
        path = self.path / name
        try:
            content = json.loads(path.read_bytes())
            version = content["format"]
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise BadInput(f"{path} is damaged ({error}). Delete it, or change --out.") from None
        if version != FORMAT:
            raise BadInput(
                f"{path} is of format {version}, and this tautband reads format {FORMAT}. "
                "Give another --out."
            )
        return content

    def _manifest(self) -> dict[str, Any]:
        if not (self.path / MANIFEST).is_file():
            raise BadInput(f"{self.path} has no {MANIFEST}. Give --out a folder of trial results.")
        match manifest := self._read(MANIFEST):
            case {"settings": {"version": str()}, "tasks": dict()}:
                manifest["settings"].setdefault("engine", "bullet")  # Version 0.1 had no other.
                return manifest
        raise BadInput(f"{self.path / MANIFEST} is damaged. Give another --out.")

    def _check_finished(
        self, sweep: Sweep, manifest: dict[str, Any], task_texts: dict[str, str]
    ) -> None:
        """Raise `BadInput` unless the other version has run all of `sweep` here."""
        if missing := len(self._pending(sweep)):
            raise BadInput(
                f"{self.path} holds results of tautband {self.version()}, and lacks {missing} of "
                f"these trials. Results of {sweep.settings.version} would not compare with them. "
                f"Give another --out, or {self._report_hint()}"
            )
        # Keys and defaults vary between versions, so an unchanged file is the same task.
        edited = {
            name: manifest["tasks"][name]
            for name, text in task_texts.items()
            if not self._holds(f"{name}/task.toml", text)
        }
        settings = manifest["settings"] | {"version": self.version()}
        self._refuse_to_mix({"settings": settings, "tasks": edited})

    def _refuse_to_mix(self, manifest: dict[str, Any]) -> None:
        if difference := next(_differences(self._manifest(), manifest), None):
            raise BadInput(
                f"{self.path} holds the results of another sweep: {difference}. "
                f"Give another --out, or delete that folder, or {self._report_hint()}"
            )

    def _holds(self, name: str, text: str) -> bool:
        return (self.path / name).is_file() and (self.path / name).read_bytes() == text.encode()

    def _report_hint(self) -> str:
        return f"report on it as it is: tautband trials --report --out {self.path}"


def _stem(trial: Trial) -> str:
    return f"{trial.task}/{trial.strategy}-{trial.seed}"


def _differences(stored: dict[str, Any], wanted: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in wanted.items():
        if key not in stored:
            yield f"{prefix}{key} is new"
        elif isinstance(value, dict) and isinstance(stored[key], dict):
            yield from _differences(stored[key], value, f"{prefix}{key}.")
        elif value != stored[key]:
            change = "differs" if isinstance(value, list) else f"was {stored[key]} and is {value}"
            yield f"{prefix}{key} {change}"
