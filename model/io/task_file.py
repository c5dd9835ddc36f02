"""Reading a task file, and reporting all that is wrong with it at once."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import BadInput
from ..task.limits import exceeded_limits
from ..task.task import FORMAT, Task
from . import toml
from .text import read_text
from .validation import Key, LintWarning, Violation, explain

KEYWORD_KEYS = ("type", "goal")  # Their values, like all keys, may be in any letter case.
PATH_KEYS = ("file", "points", "urdf", "srdf", "package_paths", "path", "calibration")
NAMING_KEYS = ("parked", "joints", "xacro_args")  # Their tables hold names from other files.
MAX_LISTED = 50

# Backslashes become slashes before parsing, since between double quotes
# TOML would refuse meshes\arch.stl, and find a tab in meshes\table.stl.
_QUOTED_PATHS = re.compile(
    rf"""\b(?:{"|".join(PATH_KEYS)})[ \t]*=[ \t]*(?:"[^"\n]*"|'[^'\n]*'|\[[^]\[]*])""",
    re.IGNORECASE,
)
_BACKSLASHES = re.compile(r"\\+(?![\\]|u[0-9a-fA-F]{4})")

log = logging.getLogger(__name__)

Check = Callable[[Task], Iterable[Violation]]


def read_task(
    path: Path,
    check: Check = lambda _: (),
    xacro_args: Mapping[str, str] | None = None,
    describe: Callable[[Task], Task] = lambda task: task,
    place: Callable[[Task], Task] = lambda task: task,
) -> Task:
    """The task in the file at `path`, with its defaults filled in.

    Args:
        path: A TOML file; docs/task-format.md describes it.
        check: Finds further faults in a task that is well formed and within the limits.
            Those that are only a `LintWarning` are logged as warnings.
        xacro_args: For every xacro file that the task names, over its own `xacro_args`.
        describe: Works out the targets of a goal that is only described, or raises `BadInput`.
        place: Finds a start for arms that have none, or raises `BadInput`.

    Raises:
        BadInput: With a line "file:line: key: fault and remedy" for each fault.
    """
    return task_from_text(read_text(path), path, check, xacro_args, describe, place)


def task_from_text(
    text: str,
    path: Path,
    check: Check = lambda _: (),
    xacro_args: Mapping[str, str] | None = None,
    describe: Callable[[Task], Task] = lambda task: task,
    place: Callable[[Task], Task] = lambda task: task,
) -> Task:
    """The task that `read_task` would give if the file at `path` held `text`."""
    text = _QUOTED_PATHS.sub(lambda paths: _BACKSLASHES.sub("/", paths[0]), text)
    faults: list[Violation] = []
    document = _in_lower_case(toml.parse(text, path), (), faults)
    if not document:
        raise BadInput(f"{path} is empty. docs/task-format.md has a task to start from.")

    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        message = f"is {version}, but this tautband reads format {FORMAT}. Upgrade tautband."
        raise _report([Violation(("format",), message)], text, path)
    overrides = dict(xacro_args or {})
    for table in _urdf_tables(document).values():
        if overrides and isinstance(own := table.get("xacro_args", {}), dict):
            table["xacro_args"] = own | overrides
    try:
        task = Task.model_validate(document, context={"folder": path.parent})
    except ValidationError as failure:
        raise _report(faults + explain(failure, Task), text, path) from None
    task, found = _with_files_read(task)
    for key, is_needed, complete in (
        (("robot", "start"), not task.robot.start, place),
        (("goal", task.goal.form), task.goal.form in task.goal.DESCRIPTIONS, describe),
    ):
        if is_needed and all(isinstance(fault, LintWarning) for fault in found):
            try:
                task = complete(task)
                found += exceeded_limits(task)
            except BadInput as problem:
                found.append(Violation(key, str(problem)))
    faults += found
    if all(isinstance(fault, LintWarning) for fault in found):
        faults += _unused_arguments(document, task, overrides)
        faults += check(task)
    for line in _listed([fault for fault in faults if isinstance(fault, LintWarning)], text, path):
        log.warning("%s", line)
    if faults := [fault for fault in faults if not isinstance(fault, LintWarning)]:
        raise _report(faults, text, path)
    return task


def _with_files_read(task: Task) -> tuple[Task, list[Violation]]:
    """Nothing is read for a task that is past a limit."""
    faults = list(exceeded_limits(task))
    if faults or not any(getattr(obstacle, "file", None) for obstacle in task.obstacles):
        return task, faults
    from .obstacle_files import with_files_read  # Slow to load.

    task = task.replace(obstacles=with_files_read(task.obstacles, faults))
    return task, faults + list(exceeded_limits(task))


def _urdf_tables(document: dict[str, Any]) -> dict[Key, dict[str, Any]]:
    """The robot and the obstacles that come from a URDF, in a document not yet validated."""
    tables: dict[Key, Any] = {("robot",): document.get("robot")}
    if isinstance(obstacles := document.get("obstacles"), list):
        tables |= {("obstacles", index): table for index, table in enumerate(obstacles)}
    return {k: t for k, t in tables.items() if isinstance(t, dict) and t.get("type") == "urdf"}


def _unused_arguments(
    document: dict[str, Any], task: Task, overrides: dict[str, str]
) -> Iterator[LintWarning]:
    """xacro passes over a misspelt argument, and so builds the default robot."""
    unused, remedy = set(overrides), "so it has no effect. Check its spelling."
    for key, table in _urdf_tables(document).items():
        read = task.robot if key == ("robot",) else task.obstacles[int(key[1])]
        used = getattr(read, "xacro_args", {})
        unused -= used.keys()
        for name in sorted(table.get("xacro_args", {}).keys() - used.keys() - overrides.keys()):
            yield LintWarning((*key, "xacro_args", name), f"is no argument of the file, {remedy}")
    for name in sorted(unused):
        message = f"is no argument of any file of the task, {remedy}"
        yield LintWarning((f"--xacro-arg {name}",), message)


def _in_lower_case(value: Any, key: Key, faults: list[Violation]) -> Any:
    if isinstance(value, list):
        return [_in_lower_case(item, (*key, index), faults) for index, item in enumerate(value)]
    if isinstance(value, dict) and not (key and key[-1] in NAMING_KEYS):
        table: dict[str, Any] = {}
        for spelling, item in value.items():
            name = spelling.lower()
            if name in table:
                faults.append(Violation((*key, name), f"is given again as `{spelling}`. Keep one."))
            table[name] = _in_lower_case(item, (*key, name), faults)
        return table
    return value.strip().lower() if isinstance(value, str) and key[-1] in KEYWORD_KEYS else value


def _report(faults: list[Violation], text: str, path: Path) -> BadInput:
    return BadInput("\n".join(_listed(faults, text, path)))


def _listed(faults: list[Violation], text: str, path: Path) -> list[str]:
    if not faults:
        return []
    lines = toml.KeyLines(text)
    in_order = sorted(faults, key=lambda fault: lines.nearest(fault.key))
    listed = [f"{path}:{lines.nearest(fault.key)}: {fault}" for fault in in_order[:MAX_LISTED]]
    if len(faults) > MAX_LISTED:
        listed.append(f"{path}: and {len(faults) - MAX_LISTED} more.")
    return listed
