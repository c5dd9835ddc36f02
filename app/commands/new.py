"""`tautband new` and `tautband schema`."""

import os
import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from ...model.errors import BadInput
from ...model.io.files import atomic_path, check_writable
from ...model.io.schema import task_schema
from .options import XacroOption, xacro_args

TEMPLATES = Path(__file__).parents[1] / "templates"
SCHEMA = "tautband.schema.json"  # As the templates' first line names it.


class Material(StrEnum):
    CLOTH = "cloth"
    ROPE = "rope"


def new(
    file: Annotated[Path, Argument(help="The task file to write.")] = Path("task.toml"),
    material: Annotated[
        Material, Option("--object", case_sensitive=False, help="What the grippers move.")
    ] = Material.CLOTH,
    robot: Annotated[
        str | None, Option(metavar="URDF", help="Write a whole job for this robot's two arms.")
    ] = None,
    tip: Annotated[
        list[str] | None,
        Option(metavar="LINK", help="A link at the end of an arm; give two. By default, a guess."),
    ] = None,
    package_path: Annotated[
        list[Path] | None, Option(help="A folder that holds the robot's packages.")
    ] = None,
    xacro_arg: XacroOption = None,
) -> None:
    """Write a short, commented task that runs as it is, and beside it the schema for editors."""
    if os.path.lexists(file):
        raise BadInput(f"{file} exists already, and is left as it is. Choose another name.")
    if robot is not None:
        from ..tasks.robot_keys import robot_keys
        from ..tasks.robot_task import robot_task

        check_writable(file)
        keys = robot_keys(robot, tip or [], package_path or [], xacro_args(xacro_arg), file.parent)
        text = robot_task(keys, material.value, file.parent)
        echo("The hands are taken to end at '{}' and '{}'.".format(*keys["tips"]))
    elif tip or package_path or xacro_arg:
        raise BadInput("--tip, --package-path and --xacro-arg are for a URDF. Add --robot FILE.")
    else:
        text = (TEMPLATES / f"{material}.toml").read_text(encoding="utf-8")
    with atomic_path(file) as draft:
        draft.write_text(text, encoding="utf-8")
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
