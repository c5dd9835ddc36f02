"""`tautband track`: a rope or a cloth through recorded frames, with no markers."""

import json
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ...model import BadInput
from ...model.errors import ExitStatus, within
from ...model.io.files import atomic_path, check_writable
from .options import JsonOption

_PATIENCE = 15  # Frames in which to find the object at the start.
_MOST_NODES = 10_000


def track(
    folder: Annotated[Path, typer.Argument(help="With camera.json, 0000_colour.png, and so on.")],
    nodes: Annotated[str, typer.Option(metavar="N[,M]", help="Along the rope, or W and H.")],
    out: Annotated[Path, typer.Option(metavar="F.npz", help="Where to write the nodes.")],
    rope: Annotated[str | None, typer.Option(metavar="LENGTH", help="A rope's [m].")] = None,
    radius: Annotated[
        str | None, typer.Option(metavar="R", help="The rope's [m]. By default it is measured.")
    ] = None,
    cloth: Annotated[str | None, typer.Option(metavar="W,H", help="A cloth's sides [m].")] = None,
    colour: Annotated[
        str | None, typer.Option(metavar="R,G,B", help="The object's, for frames with no mask.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find a rope or a cloth in recorded colour and depth pictures, and follow its nodes."""
    if rope is not None and cloth is None:
        size = _numbers("--rope", rope, 1, 0.05, 20, "a length in metres, such as 0.8")
        counts = _numbers("--nodes", nodes, 1, 2, _MOST_NODES, "one count for a rope, such as 30")
    elif cloth is not None and rope is None and radius is None:
        size = _numbers("--cloth", cloth, 2, 0.05, 20, "two sides in metres, such as 0.5,0.3")
        counts = _numbers("--nodes", nodes, 2, 2, 100, "two counts for a cloth, such as 20,12")
    else:
        raise BadInput("give either --rope LENGTH, with or without --radius R, or --cloth W,H")
    thickness = rgb = None
    if radius is not None:
        (thickness,) = _numbers("--radius", radius, 1, 1e-4, size[0] / 10, "in metres")
    if colour is not None:
        red, green, blue = _numbers("--colour", colour, 3, 0, 255, "R,G,B, such as 200,40,40")
        rgb = (int(red), int(green), int(blue))
    check_writable(out)

    from ...drivers.cameras.rgbd_folder import RgbdFolder
    from ...perception.markerless import Tracker

    frames = RgbdFolder(folder)
    tracker = Tracker(size, tuple(map(int, counts)), frames.lens, colour=rgb, radius=thickness)
    shape = (len(frames), int(np.prod(counts)))
    points, seen, uncertainty = np.empty((*shape, 3)), np.empty(shape, bool), np.empty(shape)
    lost: dict[int, str] = {}
    for index, frame in enumerate(frames):
        with within(f"frame {frame.name}"):
            state = tracker.track(
                frame.time, frame.depth, frame.colour, mask=frame.mask, grippers=frame.grippers
            )
        points[index], uncertainty[index] = state.points, state.uncertainty
        seen[index] = state.observed_at == frame.time
        if state.trouble:
            lost[index] = state.trouble
        if len(lost) == index + 1 == min(len(frames), _PATIENCE):
            raise BadInput(f"found no {'cloth' if cloth else 'rope'} in {folder}: {lost[0]}.")
    first = next(index for index in range(len(frames)) if index not in lost)
    points[:first] = points[first]
    with atomic_path(out) as draft, draft.open("wb") as file:
        np.savez(file, points=points, seen=seen, uncertainty=uncertainty)
    _report(out, seen, lost, as_json)


def _report(out: Path, seen: np.ndarray, lost: dict[int, str], as_json: bool) -> None:
    frames, nodes = seen.shape
    spells = []
    for index, reason in lost.items():
        if index - 1 not in lost:
            spells.append({"first": index, "reason": reason})
        spells[-1]["last"] = index
    failure = lost.get(frames - 1)
    if as_json:
        report = {"success": not failure, "reason": failure or "tracked", "frames": frames}
        print(json.dumps(report | {"nodes": nodes, "seen": seen.mean(), "lost": spells}))
    else:
        for spell in spells:
            print("Frames {first} to {last}: {reason}.".format_map(spell), file=sys.stderr)
        print(
            f"Tracked {nodes} nodes in {frames - len(lost)} of {frames} frames, "
            f"and saw {seen.mean():.0%} of them. Wrote {out}."
        )
    if failure:
        raise typer.Exit(ExitStatus.NOT_ACHIEVED)


def _numbers(
    option: str, text: str, count: int, low: float, high: float, meaning: str
) -> tuple[float, ...]:
    """Read `count` numbers between commas. They must be whole if `low` is an `int`."""
    try:
        numbers = tuple(map(type(low), text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != count or not all(low <= number <= high for number in numbers):
        raise BadInput(f"{option} must be {meaning}, from {low:g} to {high:g}; got {text!r}")
    return numbers
