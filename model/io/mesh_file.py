"""Reading a triangle mesh from STL, OBJ, DAE, PLY or glTF."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import BadInput
from ..geometry.surface import Surface
from .mesh_formats import collada, gltf, obj, ply, stl
from .mesh_formats.contents import Contents, Unreadable, check_count

MAX_MESH_BYTES = 200_000_000
MAX_COORDINATE = 1e6

_FORMATS = {".stl": stl, ".obj": obj, ".dae": collada, ".ply": ply}
_GLTF = (".glb", ".gltf")
MESH_SUFFIXES = (*_FORMATS, *_GLTF)

# What a value of the wrong type or shape leads to, where no parser has a check of its own.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)

log = logging.getLogger(__name__)


def read_mesh(file: Path) -> Surface:
    """Every face of the file, in its own axes and unit; but a DAE file's are brought to metres.

    Raises:
        BadInput: Naming the file and the cause, if any of its surface cannot be read.
    """
    return _contents(file).surface


def up_axis(file: Path) -> str:
    """The axis that the file says is up: "x", "y" or "z". As in MoveIt, it turns nothing."""
    return _contents(file).up


def count_triangles(file: Path) -> int:
    """Return a lower bound on the file's triangles, without parsing. Raises `BadInput`."""
    with reading(file):
        return _counted(file, _bytes(file))


def _contents(file: Path) -> Contents:
    with reading(file):
        status = file.stat()
        return _read_version(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)  # Left and right arms, and fingers, share their meshes.
def _read_version(file: Path, _modified: int, _size: int) -> Contents:
    suffix, data = file.suffix.lower(), _bytes(file)
    if suffix not in MESH_SUFFIXES:
        raise Unreadable("its format is unknown", f"export it as {', '.join(MESH_SUFFIXES)}")
    if data.startswith(b"version https://git-lfs"):
        raise Unreadable("it is only a pointer of Git LFS", "run `git lfs pull`")
    _counted(file, data)
    with np.errstate(all="ignore"):  # Whatever is not finite is refused below.
        if suffix in _GLTF:
            contents = gltf.parse(data, lambda name: _bytes(file.parent / name))
        else:
            contents = _FORMATS[suffix].parse(data)
    mesh = contents.surface.part(np.s_[:])
    check_count(len(mesh.triangles))
    if not len(mesh.triangles):
        raise Unreadable("it holds no usable triangles")
    if not (np.abs(mesh.vertices) <= MAX_COORDINATE).all():
        raise Unreadable("it has a coordinate that is huge or NaN")
    if contents.has_lines:
        log.warning("warning: %s also holds lines or points. Only its faces count.", file)
    return contents._replace(surface=mesh)


def _counted(file: Path, data: bytes) -> int:
    parser = _FORMATS.get(file.suffix.lower())
    check_count(count := parser.count(data) if parser else 0)
    return count


def _bytes(file: Path) -> bytes:
    if file.stat().st_size > MAX_MESH_BYTES:
        raise Unreadable(f"it is over the limit of {MAX_MESH_BYTES:,} bytes", "simplify it")
    if not file.is_file():
        raise Unreadable(f"{file.name} is a folder or a device", "name a file")
    return file.read_bytes()


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Turn each way in which a file can be wrong into a `BadInput` that names it."""
    try:
        yield
    except Unreadable as problem:
        raise BadInput(f"cannot read the mesh {file}: {problem}") from None
    except OSError as error:
        part = "" if error.filename in (None, str(file)) else f", which needs {error.filename}"
        raise BadInput(f"cannot read the mesh {file}{part}: {error.strerror}") from None
    except _MALFORMED as problem:
        cause = f"{problem} is missing or unknown" if isinstance(problem, KeyError) else problem
        malformed = Unreadable(f"it is malformed ({cause})")
        raise BadInput(f"cannot read the mesh {file}: {malformed}") from None
