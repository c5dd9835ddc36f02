"""From what a user types for TASK to a checked task."""

import os
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path

from ..model import BadInput, Task
from ..model.io.task_file import read_task
from ..model.io.validation import Violation

EXAMPLES = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def find_task(name_or_path: str | Path) -> Path:
    """The file at that path or, if there is none, the shipped example of that name."""
    path, names = Path(name_or_path), example_names()
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
        return path
    if str(name_or_path) in names:
        return EXAMPLES / f"{name_or_path}.toml"
    guess = "".join(f" Did you mean {name}?" for name in get_close_matches(path.stem, names, n=1))
    raise BadInput(
        f"{name_or_path} is neither a task file nor an example.{guess} "
        f"The examples are {', '.join(names)}."
    )


def load_task(task: str | Path, xacro_args: Mapping[str, str] | None = None) -> Task:
    """Read a task file, or a shipped example by name. Raises `BadInput`, listing every fault.

    Args:
        xacro_args: For every xacro file that the task names, over its own `xacro_args`.
    """
    return read_task(find_task(task), faults_and_slips, xacro_args, described, placed)


def placed(task: Task) -> Task:
    """Find a start for arms that have none."""
    from .tasks.start_pose import with_start

    return with_start(task)


def described(task: Task) -> Task:
    """Work out the targets of a goal that is only described."""
    from .tasks.checks import start_tips
    from .tasks.described_goals import with_targets

    return task.replace(goal=with_targets(task.as_known(), start_tips(task)).goal)


def faults_and_slips(task: Task) -> Iterator[Violation]:
    # The planning package is slow to load, and most bad files are refused without it.
    from .tasks.checks import geometry_faults
    from .tasks.lint import likely_slips

    yield from likely_slips(task)
    yield from geometry_faults(task)
