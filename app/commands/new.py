"""`tautband new` and `tautband schema`."""

import os
import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from ...model.errors import BadInput
from ...model.io.files import atomic_path
from ...model.io.schema import task_schema

TEMPLATES = Path(__file__).parents[1] / "templates"
SCHEMA = "tautband.schema.json"  # As the templates' first line names it.


class Material(StrEnum):
    CLOTH = "cloth"
    ROPE = "rope"


def new(
    file: Annotated[Path, Argument(help="The task file to write.")] = Path("task.toml"),
    material: Annotated[
        Material, Option("--object", case_sensitive=False, help="What the grippers hold.")
    ] = Material.CLOTH,
) -> None:
    """Write a short, commented task that runs as it is, and beside it the schema for editors."""
    if os.path.lexists(file):
        raise BadInput(f"{file} exists already, and is left as it is. Choose another name.")
    with atomic_path(file) as draft:
        draft.write_bytes((TEMPLATES / f"{material}.toml").read_bytes())
    if not os.path.lexists(file.with_name(SCHEMA)):
        with atomic_path(file.with_name(SCHEMA)) as draft:
            draft.write_text(task_schema(), encoding="utf-8")
    name = shlex.quote(str(file))
    echo(
        f"Wrote {file}. Editors find its keys in {SCHEMA}. Next:\n"
        f"  tautband check {name} --picture scene.png\n"
        f"  tautband run {name} --video run.gif"
    )


def schema() -> None:
    """Print the JSON Schema of task files."""
    echo(task_schema(), nl=False)
