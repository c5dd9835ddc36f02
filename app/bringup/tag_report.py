"""What `tautband perceive` finds in a photograph or a recording."""

from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from ...drivers.cameras.files import read_frames
from ...model import BadInput
from ...model.camera import Frame, Intrinsics
from ...model.io.files import atomic_path
from ...model.task.sensing import DEPTH_TOLERANCE, TagFamily
from ...perception import Detection, Location, TagDetector, locate
from ...perception.tags.outliers import size_warning
from ...perception.tags.overlay import overlay


def tag_report(
    file: Path,
    lens: Intrinsics | None,
    family: TagFamily,
    tag_size: float | None,
    picture: Path | None,
) -> dict[str, Any]:
    """Give the JSON object of docs/perception.md, and save the outlined frame at any `picture`."""
    frames, index, frame, tags = _richest_frame(file, lens, TagDetector(family))
    locations = [
        frame.intrinsics and locate(tag, frame.intrinsics, tag_size, frame.depth) for tag in tags
    ]
    report = {
        "frames": frames,
        "frame": index,
        "resolution": frame.image.shape[::-1],
        "depth": frame.depth is not None,
        "tags": [_described(*pair) for pair in zip(tags, locations, strict=True)],
        "warnings": _warnings(frame, locations, tag_size),
    }
    if picture:
        with atomic_path(picture) as draft:
            overlay(frame.image, tags).save(draft)
    return report


def show(report: dict[str, Any]) -> None:
    console = Console(highlight=False, markup=False)
    table = Table("id", "centre [px]", "x right [m]", "y down [m]", "z forward [m]", box=None)
    for tag in report["tags"]:
        centre = ", ".join(f"{sum(axis) / 4:.0f}" for axis in zip(*tag["corners"], strict=True))
        table.add_row(str(tag["id"]), centre, *(f"{x:.3f}" for x in tag["position"] or ()))
    if report["tags"]:
        console.print(table)
    where = f" in frame {report['frame']} of {report['frames']}" if report["frames"] > 1 else ""
    console.print(f"Tags found{where}: {len(report['tags'])}")
    for warning in report["warnings"]:
        Console(stderr=True, highlight=False).print(f"warning: {warning}")


def _richest_frame(
    file: Path, lens: Intrinsics | None, detector: TagDetector
) -> tuple[int, int, Frame, list[Detection]]:
    """Count the frames, and give the index, frame and tags of the first with the most tags."""
    best, count = None, 0
    for count, frame in enumerate(read_frames(file, lens), start=1):
        tags = detector.detect(frame.image)
        if best is None or len(tags) > len(best[2]):
            best = count - 1, frame, tags
    if best is None:
        raise BadInput(f"{file} holds no colour frames. Record it again.")
    return count, *best


def _described(tag: Detection, location: Location | None) -> dict[str, Any]:
    return {
        "id": tag.id,
        "corners": tag.corners.tolist(),
        "position": location and location.position.tolist(),
        "size_from_depth": location and location.size,
    }


def _warnings(frame: Frame, locations: list[Location | None], size: float | None) -> list[str]:
    needed = {"--intrinsics": frame.intrinsics, "--tag-size": size}
    missing = [option for option, given in needed.items() if given is None]
    if missing and None in locations:
        return [f"positions need {' and '.join(missing)}"]
    measured = [location.size for location in locations if location and location.size]
    warning = size_warning(measured, size, DEPTH_TOLERANCE) if size else None
    return [warning] if warning else []
