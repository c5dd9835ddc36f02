"""Arguments and options that several commands share."""

import math
import sys
from importlib import import_module
from pathlib import Path
from runpy import run_path
from typing import Annotated, Any

from typer import Argument, Option

from ...model import BadInput
from ...model.camera import Intrinsics
from ..runtime.options import Engine, SolverName, Strategy

TaskArgument = Annotated[str, Argument(help="A task file, or the name of an example.")]
SeedOption = Annotated[int, Option(min=0, help="Decides the plans and the object's first shape.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
SolverOption = Annotated[SolverName, Option(help="For the controller's least squares.")]
EngineOption = Annotated[Engine, Option(help="The simulator's physics engine.")]
StrategyOption = Annotated[
    Strategy,
    Option(
        help="The whole method, either half alone, or with the paper's choice wherever there is a "
        "setting for it."
    ),
]
TreeOption = Annotated[
    str | None,
    Option(metavar="MODULE_OR_FILE:FUNCTION", help="Makes a root of your own from the Team."),
]
PortOption = Annotated[
    int | None, Option(min=0, max=65535, help="The viewer's port; 0 takes any free one.")
]
TagSizeOption = Annotated[
    float, Option(metavar="M", help="The gripper's tag, along the edge that `tags` marks.")
]
XacroOption = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="An argument for the xacro files. Repeat it for more."),
]


def xacro_args(options: list[str] | None) -> dict[str, str]:
    """Return the values of --xacro-arg by name. ROS's NAME:=VALUE will do too."""
    found = {}
    for option in options or ():
        name, equals, value = option.partition("=")
        if not (equals and (name := name.removesuffix(":").strip())):
            raise BadInput(f"--xacro-arg must be NAME=VALUE, as in ur_type=ur5e; got {option}")
        found[name] = value
    return found


def parse_lens(text: str) -> Intrinsics:
    try:
        fx, fy, cx, cy, *distortion = numbers = [float(part) for part in text.split(",")]
        if min(fx, fy) > 0 and len(distortion) <= 8 and all(map(math.isfinite, numbers)):
            return Intrinsics(fx, fy, cx, cy, tuple(distortion))
    except ValueError:
        pass
    raise BadInput(
        "--intrinsics must be FX,FY,CX,CY in pixels with FX and FY above zero, such as "
        f"610,610,640,360, and then at most 8 distortion coefficients; got {text!r}"
    )


def load_tree(option: str | None) -> Any:
    """Import the function that --tree names. Its module's neighbours can be imported too."""
    if option is None:
        return None
    source, _, name = option.rpartition(":")
    if not (source and name.isidentifier()):
        raise BadInput(f"--tree must be MODULE_OR_FILE:FUNCTION, as in job.py:root; got {option}")
    is_file = source.endswith(".py")
    sys.path.append(str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        found = (run_path(source) if is_file else vars(import_module(source))).get(name)
    except Exception as error:
        raise BadInput(f"--tree: cannot load {source}: {type(error).__name__}: {error}") from None
    if not callable(found):
        raise BadInput(f"--tree: {source} has no function {name}. Define it, to take the Team.")
    return found


def checked_tag_size(size: float) -> float:
    if not 0.005 <= size <= 1:
        raise BadInput(f"--size must be in metres, from 0.005 to 1; got {size}")
    return size
