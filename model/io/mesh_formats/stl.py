"""STL, binary or text."""

import re

import numpy as np

from ...geometry.surface import Surface
from ..text import as_ascii
from .contents import Contents, Unreadable, numbers
from .faces import of_polygons

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_LOOP = re.compile(rb"outer\s*loop((?:\s+vertex\s+\S+\s+\S+\s+\S+){3,}+)\s+end\s*loop")
_STRAY = re.compile(rb"\bvertex\s+\S+[ \t]+\S+[ \t]+[-+.\d]|outer\s*loop|end\s*loop")
_SOLID = re.compile(rb"(?m)(?:^|(?<=endfacet))[ \t]*(end[ \t_]*)?solid")


def count(data: bytes) -> int:
    """A lower bound on the triangles, found without parsing."""
    if _is_binary(data):
        return (len(data) - _HEADER) // _FACET.itemsize
    return data.count(b"endfacet") or data.count(b"ENDFACET")


def parse(data: bytes) -> Contents:
    if not _is_binary(data):
        return Contents(_of_text(data))
    vertices = np.frombuffer(data, _FACET, count(data), _HEADER)["corners"].reshape(-1, 3)
    return Contents(Surface(vertices.astype(float), np.arange(len(vertices)).reshape(-1, 3)))


def _is_binary(data: bytes) -> bool:
    # Some exporters pad the end. Text in place of the count would promise gigabytes.
    promised = int.from_bytes(data[80:_HEADER], "little")
    spare = len(data) - _HEADER - _FACET.itemsize * promised
    return spare == 0 or (promised > 0 and 0 < spare < _FACET.itemsize)


def _of_text(data: bytes) -> Surface:
    if (text := as_ascii(data)) is None:
        raise Unreadable("it is cut short, or is no STL: its length does not fit its header")
    parts = _LOOP.split(text.lower())
    loops, rest = parts[1::2], b"\n".join(parts[::2])
    ends = _SOLID.findall(rest)
    if (loops or ends) and not (ends and ends[-1] and _SOLID.search(parts[-1])):
        raise Unreadable("it is cut short: it does not close with `endsolid`")
    if _STRAY.search(rest) or len(re.findall(rb"(?m)^\s*end\s*facet", rest)) > len(loops):
        raise Unreadable("a facet is not a loop of vertices with three coordinates each")
    vertices = numbers(b"".join(loops).replace(b"vertex", b"")).reshape(-1, 3)
    sizes = [loop.count(b"vertex") for loop in loops]
    return Surface(vertices, of_polygons(vertices, np.arange(len(vertices)), sizes))
