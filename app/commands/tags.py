"""`tautband tags`: a sheet of tags to print."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ...model import BadInput
from ...model.io.files import atomic_path
from ...model.task.sensing import TagFamily
from ..task_source import load_task
from .options import XacroOption, xacro_args

_SMALLEST = 0.005  # [m]


def tags(
    task: Annotated[
        str | None, typer.Argument(help="Print this task's tags. Options override it.")
    ] = None,
    ids: Annotated[
        str | None,
        typer.Option(metavar="A:B|A,B,…", help="A up to but not B, or a list. Default 0:7."),
    ] = None,
    size: Annotated[
        float | None, typer.Option(metavar="M", help="The edge to measure. Default 0.05.")
    ] = None,
    family: Annotated[TagFamily | None, typer.Option(help="Default tag36h11.")] = None,
    paper: Annotated[
        Literal["a4", "letter"], typer.Option(help="The paper in the printer.")
    ] = "a4",
    out: Annotated[Path, typer.Option(metavar="F.pdf", help="Where to write.")] = Path("tags.pdf"),
    xacro_arg: XacroOption = None,
) -> None:
    """Write a PDF of AprilTags at true size, each marked with the edge to measure."""
    from ...perception.tags.printing import tag_sheets

    numbers, edge, kind = range(7), 0.05, "tag36h11"
    if task is not None:
        if (sensing := load_task(task, xacro_args(xacro_arg)).sensing) is None:
            raise BadInput(
                f"{task} has no [sensing.tags] table. Add one, or give --ids and --size."
            )
        own = sensing.needed_tags()
        numbers, edge, kind = own.ids, own.size, own.family
    numbers = numbers if ids is None else _parse_ids(ids)
    edge = edge if size is None else size
    if not edge >= _SMALLEST:
        raise BadInput(f"the tag size must be in metres, and at least {_SMALLEST}; got {edge}")
    if out.suffix.lower() != ".pdf":
        raise BadInput(f"--out must end in .pdf; got {out}")
    pages, resolution = tag_sheets(family or kind, numbers, edge, paper)
    with atomic_path(out) as draft:
        pages[0].save(draft, save_all=True, append_images=pages[1:], resolution=resolution)
    typer.echo(
        f"Wrote {out}. Print it at 100%, and check that each marked edge is {1000 * edge:g} mm."
    )


def _parse_ids(text: str) -> range | list[int]:
    try:
        if ":" not in text:
            return [int(part) for part in text.split(",")]
        first, stop = map(int, text.split(":"))
        if first < stop:
            return range(first, stop)
    except ValueError:
        pass
    raise BadInput(f"--ids must be a range such as 0:7 or a list such as 3,5,8; got {text!r}")
