"""Wavefront OBJ."""

import re

import numpy as np

from ...geometry.surface import Surface
from ..text import as_ascii
from .contents import Contents, Unreadable, with_decimal_points
from .faces import of_polygons

# A name or a comment may end in a folder's backslash, which must not swallow the next statement.
_CONTINUATION = re.compile(rb"\\[ \t]*\n(?=[ \t]*[-+.\d])")
_BROKEN = re.compile(rb"[vf]?[-+.\d]")  # A statement that has lost a blank, or was wrapped.


def count(data: bytes) -> int:
    """A lower bound on the triangles, found without parsing."""
    return data.count(b"\nf ")


def parse(data: bytes) -> Contents:
    if (text := as_ascii(data)) is None:
        raise Unreadable("it is cut short, or is no OBJ: it is not text")
    points, corners, sizes, has_lines = [], [], [], False
    for line in _CONTINUATION.sub(b" ", with_decimal_points(text).lower()).split(b"\n"):
        try:
            match line.partition(b"#")[0].split():
                case [b"v", *values]:
                    x, y, z = map(float, values[:3])
                    points.append((x, y, z))
                case [b"f" | b"fo", *face]:
                    indices = (int(corner.partition(b"/")[0]) for corner in face)
                    corners += [n + len(points) if n < 0 else n - 1 for n in indices]
                    sizes.append(len(face))
                case [b"l" | b"p" | b"curv", *_]:
                    has_lines = True
                case [b"surf" | b"bsp" | b"bzp" | b"cdp", *_]:
                    raise Unreadable("it has free-form surfaces", "export them as polygons")
                case [b"call", *_]:
                    raise Unreadable("it calls another file", "export it as one file")
                case [keyword, *_] if _BROKEN.match(keyword):
                    raise ValueError
        except ValueError:
            raise Unreadable(f"the line {line[:60].decode()!r} is no vertex or face") from None
    vertices = np.array(points, dtype=float).reshape(-1, 3)
    triangles = of_polygons(vertices, np.array(corners, dtype=float), sizes)
    return Contents(Surface(vertices, triangles), has_lines)
