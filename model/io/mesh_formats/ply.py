"""The Stanford polygon format, PLY, as text or in either byte order."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...geometry.surface import Surface
from ..text import as_ascii
from .contents import EMPTY, Contents, Unreadable, numbers
from .faces import checked_indices, of_polygons, of_strip

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}
_HEADER_END = re.compile(rb"(?<=[\r\n])end_header[ \t]*(\r\n|\n|\r)", re.IGNORECASE)
_CUT_SHORT = "it is cut short: it holds less than its header lists"


class _Property(NamedTuple):
    """A number or, with a `length_type`, a list of them."""

    name: str
    type: np.dtype
    length_type: np.dtype | None


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


class _Column(NamedTuple):
    """A property's `values` of all rows end to end, and how many of them each row has."""

    values: Array
    sizes: Array


def count(data: bytes) -> int:
    """A lower bound on the triangles, found without parsing."""
    faces = re.search(rb"[\r\n]element +face +(\d{1,18})", data[:10_000])
    return int(faces[1]) if faces else 0


def parse(data: bytes) -> Contents:
    elements, body = _header_and_body(data)
    tables, offset = {}, 0
    for element in elements:
        if element.rows and element.properties:
            tables[element.name], offset = _table(element, body, offset)
    if len(body) - offset > 2 or body[offset:].strip():  # Some exporters add a line end.
        raise Unreadable("it holds more than its header lists")
    if not tables.keys() & {"face", "tristrips"}:
        raise Unreadable("it has no faces, as in a point cloud", "make a surface of it first")
    if not set("xyz") <= tables.get("vertex", {}).keys():
        raise Unreadable("its vertices lack x, y or z")

    vertices = np.column_stack([tables["vertex"][axis].values for axis in "xyz"]).astype(float)
    triangles = [EMPTY.triangles]
    if "face" in tables:
        triangles.append(of_polygons(vertices, *_corners(tables["face"])))
    if "tristrips" in tables:
        corners, sizes = _corners(tables["tristrips"])
        restarts = np.union1d(sizes.cumsum(), np.flatnonzero(corners == -1))
        for strip in np.split(corners, restarts):
            triangles.append(of_strip(checked_indices(strip[strip != -1], vertices)))
    return Contents(Surface(vertices, np.vstack(triangles)), has_lines="edge" in tables)


def _header_and_body(data: bytes) -> tuple[list[_Element], bytes]:
    """The elements and their binary data. A text file's numbers come as doubles."""
    if b"format binary" not in data[:1000].lower():
        data = as_ascii(data) or data
    if not (data.lstrip()[:3].lower() == b"ply" and (end := _HEADER_END.search(data))):
        raise Unreadable("it is cut short, or is no PLY: it has no whole header")
    elements: list[_Element] = []
    encoding = ""

    def dtype(name: str) -> np.dtype:
        return np.dtype(float if encoding == "ascii" else _ORDERS[encoding] + _TYPES[name])

    for line in data[: end.start()].lower().splitlines():
        match line.decode(errors="replace").split():
            case ["format", name, _] if name in _ORDERS and not encoding:
                encoding = name
            case ["element", name, rows] if encoding and rows.isdecimal():
                if any(name == earlier.name for earlier in elements):
                    raise Unreadable(f"its header lists the element {name!r} twice")
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", length, kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, dtype(kind), dtype(length)))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, dtype(kind), None))
            case ["format" | "element" | "property", *_] as words:
                raise Unreadable(f"its header's line {' '.join(words)[:60]!r} is not PLY")
    body = data[end.end() :]
    return elements, numbers(body).tobytes() if encoding == "ascii" else body


def _table(element: _Element, body: bytes, start: int) -> tuple[dict[str, _Column], int]:
    """An element's columns by name, and the offset at which it ends."""
    if element.rows > len(body) - start:
        raise Unreadable(_CUT_SHORT)
    if uniform := _uniform_table(element, body, start):
        return uniform
    rows, offset = [], start
    for _ in range(element.rows):
        row, offset = _row(element, body, offset)
        rows.append(row)
    return {
        each.name: _Column(np.concatenate(cells), np.array([len(cell) for cell in cells]))
        for each, cells in zip(element.properties, zip(*rows, strict=True), strict=True)
    }, offset


def _uniform_table(
    element: _Element, body: bytes, start: int
) -> tuple[dict[str, _Column], int] | None:
    """Read a table in one step, if each list is as long in every row as in the first."""
    first, after_first = _row(element, body, start)
    stride, columns, offset = after_first - start, {}, start
    end = start + stride * element.rows
    if end > len(body):
        return None
    for (name, kind, length_type), cell in zip(element.properties, first, strict=True):
        if length_type is not None:
            if (np.ndarray(element.rows, length_type, body, offset, (stride,)) != len(cell)).any():
                return None
            offset += length_type.itemsize
        values = np.ndarray((element.rows, len(cell)), kind, body, offset, (stride, kind.itemsize))
        columns[name] = _Column(values.ravel(), np.full(element.rows, len(cell)))
        offset += cell.nbytes
    return columns, end


def _row(element: _Element, body: bytes, offset: int) -> tuple[list[Array], int]:
    def take(kind: np.dtype, length: float) -> Array:
        nonlocal offset
        if not (0 <= length * kind.itemsize <= len(body) - offset and length == int(length)):
            raise Unreadable(_CUT_SHORT)
        values = np.frombuffer(body, kind, int(length), offset)
        offset += values.nbytes
        return values

    cells = [
        take(kind, 1 if length_type is None else take(length_type, 1).item())
        for _, kind, length_type in element.properties
    ]
    return cells, offset


def _corners(table: dict[str, _Column]) -> _Column:
    if (column := table.get("vertex_indices") or table.get("vertex_index")) is None:
        raise Unreadable("its faces have no `vertex_indices`")
    return column
