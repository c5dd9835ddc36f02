"""`tautband calibrate`."""

import json as json_format
import math
from pathlib import Path
from typing import Annotated

from typer import Option

from ...model import BadInput
from ...model.io.files import check_writable
from ..task_source import load_task
from .options import (
    JsonOption,
    TagSizeOption,
    TaskArgument,
    XacroOption,
    checked_tag_size,
    xacro_args,
)


def calibrate(
    task: TaskArgument,
    tag: Annotated[int, Option(min=0, metavar="ID", help="The tag that is fixed to a gripper.")],
    size: TagSizeOption = 0.08,
    tip: Annotated[str | None, Option(help="The link that has it. Default: the first tip.")] = None,
    second: Annotated[bool, Option("--second", help="The task's second camera.")] = False,
    poses: Annotated[int, Option(min=6, max=1000, help="How many to take.")] = 15,
    patience: Annotated[
        float, Option(metavar="S", help="Fit to the poses so far after this long with no new one.")
    ] = 120.0,
    out: Annotated[Path, Option(metavar="F.json", help="Where to write.")] = Path("camera.json"),
    json: JsonOption = False,
    xacro_arg: XacroOption = None,
) -> None:
    """Find the camera's pose from a tag on a gripper, while you move the arm. Sends nothing."""
    if not patience > 0:
        raise BadInput(f"--patience must be more than 0 seconds; got {patience}")
    loaded, size = load_task(task, xacro_args(xacro_arg)), checked_tag_size(size)
    check_writable(out)
    from ..bringup.calibrate import calibrate_on_robot

    fit = calibrate_on_robot(loaded, int(second), tip, tag, size, poses, patience)
    fit.save(out)
    if json:
        print(json_format.dumps({"success": True, **fit.model_dump(exclude_defaults=True)}))
        return
    print(
        f"Wrote {out}, from {fit.sightings} poses.\n"
        f"  camera    at [{', '.join(f'{x:.4f}' for x in fit.camera.position)}] m, "
        f"± {1000 * fit.position_spread:.1f} mm and {math.degrees(fit.angle_spread):.2f}°\n"
        f"  residual  {fit.residual:.2f} px\n"
        f"In the task's [sensing.{'second_' * second}camera], name it as `calibration`, "
        "in place of any `pose`."
    )
