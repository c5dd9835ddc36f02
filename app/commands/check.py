"""`tautband check`."""

import json as json_format
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ...model import BadInput, Task
from ...model.grasp import held_nodes
from ...model.io.files import check_writable
from ...model.io.task_file import read_task
from ...model.io.validation import Violation
from ...model.urdf.packages import Locator
from ...model.urdf.reader import read_urdf
from ...model.urdf.xacro_macros import XacroArgs
from ..task_source import described, faults_and_slips, find_task, placed
from .options import PortOption, XacroOption, xacro_args

ROBOT_SUFFIXES = (".urdf", ".xacro")
# Left out of the JSON, so that a task prints the same wherever its files are.
_PATHS = {
    "robot": {"urdf", "srdf", "package_paths"},
    "sensing": {key: {"path", "calibration"} for key in ("camera", "second_camera")},
}

log = logging.getLogger(__name__)


def check(
    task: Annotated[str, typer.Argument(help="A task file, an example's name, or a URDF.")],
    json: Annotated[
        bool, typer.Option("--json", help="Print the task as understood, defaults filled in.")
    ] = False,
    picture: Annotated[
        Path | None, typer.Option(help="Draw the start (.png), even if its geometry has faults.")
    ] = None,
    view: Annotated[
        bool, typer.Option("--view", help="Serve a page that shows the start.")
    ] = False,
    port: PortOption = None,
    package_path: Annotated[
        list[Path] | None, typer.Option(help="For a URDF: a folder that holds its packages.")
    ] = None,
    xacro_arg: XacroOption = None,
) -> None:
    """Validate a task, or a robot's URDF or xacro file, without moving anything."""
    if port is not None and not view:
        raise BadInput("--port is for the viewer. Add --view.")
    if Path(task).suffix.lower() in ROBOT_SUFFIXES:
        if picture or view:
            raise BadInput("--picture and --view show a task. Name a task that uses this URDF.")
        _check_robot(task, package_path or [], XacroArgs(xacro_args(xacro_arg)), json)
        return
    if picture:
        if picture.suffix.lower() != ".png":
            raise BadInput(f"--picture writes a PNG, so {picture} must end in .png.")
        check_writable(picture)
    understood = read_task(
        find_task(task),
        lambda parsed: _examine(parsed, picture),
        xacro_args(xacro_arg),
        described,
        placed,
    )
    if json:
        typer.echo(understood.model_dump_json(indent=2, exclude=_PATHS, exclude_none=True))
    else:
        _describe(task, understood)
    if view:
        from ..tasks.preview import show
        from ..viewer import Viewer

        with Viewer(port) as viewer:
            show(understood, viewer)
            viewer.linger()


def _examine(task: Task, picture: Path | None) -> Iterator[Violation]:
    """What every command checks, and what would be too slow for that."""
    from ..tasks.lint import out_of_reach, walled_in

    yield from faults_and_slips(task)
    yield from walled_in(task)
    yield from out_of_reach(task)
    if picture:
        from ..tasks.preview import save_picture

        save_picture(task, picture)


def _describe(task: str, understood: Task) -> None:
    from ..tasks.checks import start_tips

    mesh, robot, goal = understood.object.mesh(), understood.robot, understood.goal
    first, second = (
        len(held_nodes(mesh.initial, tip, robot.grasp_radius)) for tip in start_tips(understood)
    )
    grasp = f"the grippers hold {first} and {second}" if robot.holding else "to be picked up"
    typer.echo(
        f"{task} is a valid task.\n"
        f"  object     a {understood.object.type} of {len(mesh.rest)} nodes; {grasp}\n"
        f"  goal       {goal.type} {goal.count} targets, "
        f"to an error under {goal.max_error:g} m{', and let go' * goal.release}\n"
        f"  obstacles  {len(understood.obstacles)}"
    )


def _check_robot(file: str, package_paths: list[Path], arguments: XacroArgs, json: bool) -> None:
    robot = read_urdf(Locator(Path(), package_paths).file(file), package_paths, arguments)
    for name in sorted(arguments.given.keys() - arguments.used.keys()):
        log.warning("warning: %s has no argument '%s', so it has no effect.", file, name)
    links, joints = [link.name for link in robot.links], robot.independent_joints
    if json:
        summary = {"name": robot.name, "links": links, "joints": [joint.name for joint in joints]}
        typer.echo(json_format.dumps(summary, indent=2))
        return
    typer.echo(
        f"{file} is a valid robot, with {len(links)} links and {len(joints)} joints to drive."
    )
    width = max((len(joint.name) for joint in joints), default=0)
    for joint in joints:
        limits = "" if joint.type == "continuous" else f"{joint.lower:.4g} to {joint.upper:.4g}"
        typer.echo(f"  {joint.name:{width}}  {joint.type:10}  {limits}".rstrip())
    parents = {joint.parent for joint in robot.joints}
    ends = ", ".join(link for link in links if link not in parents)
    typer.echo(f"Links that carry no other, as tips usually are: {ends}")
    if unchecked := ", ".join(robot.only_drawn):
        typer.echo(f"Links with a <visual> but no <collision>, which nothing avoids: {unchecked}")
