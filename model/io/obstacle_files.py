"""Turning the obstacles that name a file into convex pieces, which a task then carries itself."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import BadInput
from ..geometry.convex import Decomposition, decompose
from ..geometry.surface import Surface, joined
from ..task.limits import MAX_PIECES, too_many_triangles
from ..task.obstacles import Mesh, Obstacle, Urdf
from ..urdf.description import RobotDescription
from ..urdf.reader import read_urdf
from ..urdf.xacro_macros import XacroArgs
from .mesh_file import MAX_COORDINATE, read_mesh, reading, up_axis
from .mesh_formats.contents import check_count
from .validation import Key, LintWarning, Violation

COARSE = 0.003  # m; a looser fit is worth a warning.
UPRIGHT = {"x": [0, -1.5708, 0], "y": [1.5708, 0, 0]}  # The rpy that turns each axis onto z.
DECIMALS = 7  # Of a metre.

log = logging.getLogger(__name__)


class _Read(NamedTuple):
    """An obstacle, the triangles in its file, and the keys that reading the file settles."""

    obstacle: Mesh | Urdf
    surface: Surface
    keys: dict[str, object]


def with_files_read(obstacles: Sequence[Obstacle], faults: list[Violation]) -> tuple[Obstacle, ...]:
    """Return the obstacles with `pieces` in place of paths, and add what is wrong to `faults`."""
    # Reading is quick and cutting is slow, so all triangles are counted before any is cut.
    reads, triangles = {}, 0
    for index, obstacle in enumerate(obstacles):
        if isinstance(obstacle, Mesh | Urdf) and obstacle.file:
            with _faults_at(("obstacles", index, "file"), faults):
                reads[index] = _read(obstacle)
                triangles += len(reads[index].surface.triangles)
            if excess := list(too_many_triangles(triangles)):
                faults += excess
                return tuple(obstacles)

    found, pieces = list(obstacles), 0
    for index, read in reads.items():
        if pieces > MAX_PIECES:
            break
        with _faults_at(key := ("obstacles", index, "file"), faults):
            found[index], tolerance = _cut(read)
            faults += _if_lying_down(read.obstacle, key)
            if tolerance > COARSE:
                thicker = f"it counts as up to {1000 * tolerance:.0f} mm thicker"
                message = f"is so intricate that {thicker}. Crop it to the workspace, or smooth it."
                faults.append(LintWarning(key, message))
            pieces += len(getattr(found[index], "pieces", ()))
    return tuple(found)


def read_obstacle(obstacle: Mesh | Urdf) -> tuple[Mesh | Urdf, float]:
    """The obstacle with `pieces` in place of its `file`, and how closely they fit [m]."""
    return _cut(_read(obstacle))


@contextmanager
def _faults_at(key: Key, faults: list[Violation]) -> Iterator[None]:
    try:
        yield
    except BadInput as problem:
        faults.append(Violation(key, f"{problem}."))


def _read(obstacle: Mesh | Urdf) -> _Read:
    file = Path(str(obstacle.file))
    if obstacle.type == "mesh":
        return _Read(obstacle, read_mesh(file), {"file": None})
    arguments = XacroArgs(obstacle.xacro_args)
    description = read_urdf(file, list(map(Path, obstacle.package_paths)), arguments)
    keys = {"file": None, "package_paths": (), "xacro_args": arguments.used}
    return _Read(obstacle, _collision_shapes(description, obstacle.joints), keys)


def _cut(read: _Read) -> tuple[Mesh | Urdf, float]:
    obstacle, file = read.obstacle, Path(str(read.obstacle.file))
    if obstacle.type == "mesh":
        found = _of_mesh(file, file.stat().st_mtime_ns, obstacle.scale, obstacle.hollow)
    else:
        found = decompose(_scaled(read.surface, obstacle.scale), obstacle.hollow)
    if not found.pieces:
        raise BadInput(f"{file} holds no triangle with an area; export it again")
    decimals = DECIMALS + int(np.ceil(np.log10(np.abs(obstacle.scale).max())))
    pieces = ((piece / obstacle.scale).round(decimals).tolist() for piece in found.pieces)
    corners = tuple(tuple(map(tuple, piece)) for piece in pieces)
    return obstacle.replace(**read.keys, pieces=corners), found.tolerance


def _if_lying_down(obstacle: Mesh | Urdf, key: Key) -> Iterator[LintWarning]:
    if obstacle.type == "mesh" and "rpy" not in obstacle.model_fields_set:
        up = up_axis(Path(str(obstacle.file)))
        if rpy := UPRIGHT.get(up):
            yield LintWarning(
                key,
                f"says that {up} is up, but here z is. "
                f"Add rpy = {rpy} to stand it up, or rpy = [0, 0, 0] to keep its axes.",
            )


@lru_cache(maxsize=16)  # A scene may hold one part many times.
def _of_mesh(file: Path, _modified: int, scale: tuple[float, ...], hollow: bool) -> Decomposition:
    return decompose(_scaled(read_mesh(file), scale), hollow)


def _scaled(mesh: Surface, scale: tuple[float, ...]) -> Surface:
    vertices = mesh.vertices * scale
    if np.abs(vertices).max() > MAX_COORDINATE:
        raise BadInput(f"it reaches past the limit of {MAX_COORDINATE:,.0f} m; lower its `scale`")
    return Surface(vertices, mesh.triangles)


def _collision_shapes(description: RobotDescription, positions: dict[str, float]) -> Surface:
    """Join all collision shapes into one surface, in the frame of the root link."""
    description.check_limits("joints", positions)
    file, poses, shapes, count = description.file, description.link_poses(positions), [], 0
    for link in description.links:
        for surface in (shape.surface() for shape in link.collisions):
            with reading(file):
                check_count(count := count + len(surface.triangles))
            shapes.append(surface.transformed(poses[link.name]))
    if not shapes:
        raise BadInput(f"{file} has no <collision> element; add one to each link that is solid")
    if names := ", ".join(description.only_drawn):
        log.warning("warning: %s: links with no <collision> are no obstacle: %s.", file, names)
    return joined(shapes)
