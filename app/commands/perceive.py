"""`tautband perceive`: the tags in a photograph or a recording."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from ...model import BadInput
from ...model.io.files import check_writable
from ...model.task.sensing import TagFamily
from .options import JsonOption, parse_lens


def perceive(
    file: Annotated[Path, typer.Argument(help="A picture, a folder of them, or a Kinect .mkv.")],
    intrinsics: Annotated[
        str | None,
        typer.Option(
            metavar="FX,FY,CX,CY",
            help="The lens in pixels, optionally followed by OpenCV's distortion coefficients.",
        ),
    ] = None,
    tag_size: Annotated[
        float | None, typer.Option(metavar="M", help="The edge that `tautband tags` marks.")
    ] = None,
    family: Annotated[TagFamily, typer.Option(help="The tags' family.")] = "tag36h11",
    as_json: JsonOption = False,
    picture: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Save the frame with its tags outlined.")
    ] = None,
) -> None:
    """Find the AprilTags in a photograph, or in the frame of a recording that has the most."""
    lens = None if intrinsics is None else parse_lens(intrinsics)
    if tag_size is not None and not 0 < tag_size < math.inf:
        raise BadInput(f"--tag-size must be a length in metres, such as 0.05; got {tag_size}")
    if picture:
        if picture.suffix.lower() not in (".png", ".jpg", ".jpeg"):
            raise BadInput(f"--picture must end in .png or .jpg; got {picture}")
        check_writable(picture)

    from ..bringup.tag_report import show, tag_report

    report = tag_report(file, lens, family, tag_size, picture)
    if as_json:
        print(json.dumps(report))
    else:
        show(report)
