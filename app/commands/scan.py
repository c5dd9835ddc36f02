"""`tautband scan`: obstacles from depth pictures."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import typer
from pydantic import ValidationError

from ...model import BadInput
from ...model.io.files import check_writable
from ...model.task.sensing import CameraPose
from .options import JsonOption, XacroOption, parse_lens, xacro_args

T = TypeVar("T")
_EACH = "Give it once, or once for each picture."


def scan(
    depth: Annotated[
        list[Path],
        typer.Argument(metavar="DEPTH.png...", help="16-bit depth pictures of one still scene."),
    ],
    intrinsics: Annotated[
        list[str] | None, typer.Option(metavar="FX,FY,CX,CY", help=f"The lens in pixels. {_EACH}")
    ] = None,
    pose: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,Z,QX,QY,QZ,QW", help=f"The optical frame in the world. {_EACH}"),
    ] = None,
    calibration: Annotated[
        list[Path] | None,
        typer.Option(metavar="F.json", help=f"The pose that `calibrate` found. {_EACH}"),
    ] = None,
    mask: Annotated[
        list[Path] | None,
        typer.Option(metavar="F.png", help=f"White on what is no obstacle. {_EACH}"),
    ] = None,
    unit: Annotated[float, typer.Option(metavar="M", help="The depth of one count.")] = 0.001,
    task: Annotated[
        str | None, typer.Option(help="Scan this task's workspace, less its robot and its object.")
    ] = None,
    joints: Annotated[
        str | None,
        typer.Option(metavar="Q1,Q2,...", help="Where the task's arms are, if not at their start."),
    ] = None,
    padding: Annotated[
        float, typer.Option(metavar="M", help="How far round robot and object nothing is kept.")
    ] = 0.03,
    unseen: Annotated[
        Literal["solid", "free"], typer.Option(help="What is out of view, or has no depth.")
    ] = "solid",
    write: Annotated[
        bool, typer.Option("--write", help="Put the obstacles into the task's file.")
    ] = False,
    picture: Annotated[Path | None, typer.Option(metavar="F.png", help="Draw the result.")] = None,
    as_json: JsonOption = False,
    xacro_arg: XacroOption = None,
) -> None:
    """Turn depth pictures into obstacles."""
    if task is None and (write or joints or xacro_arg):
        raise BadInput("--write, --joints and --xacro-arg are for a task. Add --task.")
    if pose and calibration:
        raise BadInput("place the camera with either --pose or --calibration, not both.")
    if not 1e-6 <= unit <= 0.01:
        raise BadInput(f"--unit must be in metres, such as 0.0001 for 0.1 mm; got {unit}")
    if not 0 <= padding <= 0.3:
        raise BadInput(f"--padding must be in metres, from 0 to 0.3; got {padding}")
    if picture:
        if picture.suffix.lower() != ".png":
            raise BadInput(f"--picture writes a PNG, so {picture} must end in .png.")
        if picture.resolve() in {path.resolve() for path in (*depth, *(mask or ()))}:
            raise BadInput(f"--picture would overwrite {picture}, an input. Choose another name.")
        check_writable(picture)

    from ...perception import Calibration
    from ..tasks import scanning

    poses = [
        *map(_parse_pose, pose or ()),
        *(Calibration.load(f).camera for f in calibration or ()),
    ]
    sources = map(
        scanning.Source,
        depth,
        _for_each(depth, "--intrinsics", [*map(parse_lens, intrinsics or ())]),
        _for_each(depth, "--pose" if pose else "--calibration", poses),
        _for_each(depth, "--mask", mask or []),
    )
    file = scanning.open_task(task, xacro_args(xacro_arg), write) if task is not None else None
    positions = None if joints is None else _numbers("--joints", joints)
    fill = unseen == "solid"
    found = scanning.scan_files([*sources], unit, file and file.task, positions, padding, fill)
    if picture:
        from ..tasks.scan_picture import save_scan_picture

        save_scan_picture(found, picture)
    if not as_json:
        print(scanning.summary(found, fill))
    if file:
        scanning.add_to_task(file, found, write)
    if as_json:
        print(json.dumps(scanning.report(found)))
    elif file and write:
        print(f"Wrote them into {file.path}.")


def _for_each(pictures: Sequence[Path], option: str, given: Sequence[T]) -> list[T | None]:
    if len(given) not in (0, 1, len(pictures)):
        raise BadInput(f"{option} is given {len(given)} times for {len(pictures)}. {_EACH}")
    return [*given] if len(given) > 1 else [given[0] if given else None] * len(pictures)


def _numbers(option: str, text: str) -> list[float]:
    try:
        if all(map(math.isfinite, numbers := [float(part) for part in text.split(",")])):
            return numbers
    except ValueError:
        pass
    raise BadInput(f"{option} must be numbers with commas between them; got {text!r}")


def _parse_pose(text: str) -> CameraPose:
    numbers = _numbers("--pose", text)
    try:
        return CameraPose.model_validate({"position": numbers[:3], "orientation": numbers[3:]})
    except ValidationError:
        raise BadInput(
            "--pose must be X,Y,Z,QX,QY,QZ,QW: metres and then a unit quaternion, such as "
            f"0,0,1,1,0,0,0 for a camera that looks straight down; got {text!r}"
        ) from None
