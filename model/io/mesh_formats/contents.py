"""What the parsers give and raise, and the flattening of a scene graph."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from operator import length_hint
from reprlib import repr as brief
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...geometry.surface import Surface, joined

MAX_TRIANGLES = 1_000_000
EMPTY = Surface(np.empty((0, 3)), np.empty((0, 3), dtype=np.int64))

Key = TypeVar("Key", bound=Hashable)


class Unreadable(Exception):
    """A parser cannot give the whole surface. The message is the cause, as a clause."""

    def __init__(self, cause: str, remedy: str = "export it again") -> None:
        super().__init__(f"{cause}; {remedy}")


class Contents(NamedTuple):
    """The contents of a mesh file.

    Attributes:
        surface: All its faces, in the file's own axes.
        has_lines: Whether it also draws lines or points, which have no surface.
        up: The axis that the file says is up: "x", "y" or "z".
    """

    surface: Surface
    has_lines: bool = False
    up: str = "z"


class Node(NamedTuple):
    """A node of a scene graph. `transform` (4, 4) puts its surfaces and children in its parent."""

    transform: Array
    surfaces: Sequence[Surface]
    children: Sequence


def flattened(root: Key, read_node: Callable[[Key], Node]) -> Surface:
    """Every surface under `root`, once for each place in which the graph puts it."""
    node_at = cache(read_node)

    @cache
    def count(key: Key) -> int:
        node = node_at(key)
        return sum(len(each.triangles) for each in node.surfaces) + sum(map(count, node.children))

    @cache
    def surface(key: Key) -> Surface:
        transform, surfaces, children = node_at(key)
        return joined([EMPTY, *surfaces, *map(surface, children)]).transformed(transform)

    try:
        check_count(count(root))  # First, since a few nested instances can make billions.
        return surface(root)
    except RecursionError:
        raise Unreadable("a node contains itself, or nodes are nested too deeply") from None


def affine(matrix: Array) -> Array:
    """Return `matrix` (4, 4), unless its last row shows a transpose or a projection."""
    if not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-5):
        raise Unreadable("a node's matrix does not end in the row 0 0 0 1")
    return matrix


def check_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise Unreadable(
            f"it has {triangles:,} triangles, over the limit of {MAX_TRIANGLES:,}", "simplify it"
        )


def numbers(text: bytes) -> Array:
    """The numbers (N,) between the blanks of `text`, whose decimal mark may be a comma."""
    words = with_decimal_points(text).split()
    unread = iter(words)
    try:
        return np.fromiter(map(float, unread), dtype=float, count=len(words))
    except ValueError:
        odd = words[-1 - length_hint(unread)]
        raise Unreadable(f"{brief(odd.decode(errors='replace'))} is no number") from None


def with_decimal_points(text: bytes) -> bytes:
    """Undo the locale in which some exporters write numbers."""
    return re.sub(rb",(?=\d)", b".", text)
