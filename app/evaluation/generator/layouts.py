"""What stands between the object and its targets.

The object starts at positive x and the table stands at negative x. Barriers keep within
`Room.strip` of x = 0, and each leaves a way through at least `Room.opening` wide and high.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

Table = dict[str, Any]


@dataclass(frozen=True)
class Room:
    """Lengths are metres.

    Attributes:
        scale: The object's size over that of the examples.
        half_width: Of the workspace, along y.
        height: Of the workspace.
        table: The box on which the targets lie.
    """

    scale: float
    half_width: float
    height: float
    table: Table

    @property
    def strip(self) -> float:
        return 0.04 * self.scale

    @property
    def opening(self) -> float:
        return 0.06 + 0.04 * self.scale


def box(name: str, low: tuple[float, float, float], high: tuple[float, float, float]) -> Table:
    center, size = np.add(low, high) / 2, np.subtract(high, low)
    return {"name": name, "type": "box", "center": center, "size": size}


def posts(room: Room, random: Generator) -> list[Table]:
    """Place two to four posts in a row, with gaps of any size, one of which is wide enough."""
    radii = random.uniform(0.25, 1, random.integers(2, 5)) * room.strip
    while (spare := 2 * (room.half_width - radii.sum()) - room.opening) < 0:
        radii = radii[1:]
    gaps = random.dirichlet(np.full(len(radii) + 1, 3.0)) * spare
    gaps[random.integers(len(gaps))] += room.opening
    places = np.cumsum(gaps[:-1] + 2 * radii) - radii - room.half_width
    return [_post(room, y, radius) for y, radius in zip(places, radii, strict=True)]


def doorway(room: Room, random: Generator) -> list[Table]:
    return _wall(room, random, 0.0, random.uniform(0.75, 1.1) * room.height)


def window(room: Room, random: Generator) -> list[Table]:
    tall = min(random.uniform(1.2, 2) * room.opening, 0.7 * room.height)
    sill = random.uniform(0.3, 0.9) * (room.height - tall)
    return _wall(room, random, sill, sill + tall)


def low_bar(room: Room, random: Generator) -> list[Table]:
    """Place a bar across the whole room, with the way under it always open."""
    radius = random.uniform(0.3, 0.7) * room.strip
    height = max(random.uniform(0.4, 0.8) * room.height, room.opening + radius)
    bar = {"name": "bar", "type": "cylinder", "center": (0, 0, height), "rpy": (np.pi / 2, 0, 0)}
    return [bar | {"radius": radius, "height": 4 * room.half_width}]


def shelf(room: Room, random: Generator) -> list[Table]:
    """A board over the table, and a post in front."""
    center, size = np.array(room.table["center"]), np.array(room.table["size"])
    center[2] += size[2] / 2 + random.uniform(1.2, 2) * room.opening + 0.01
    board = room.table | {"name": "board", "center": center, "size": (*size[:2], 0.02)}
    return [board, *table(room, random)]


def table(room: Room, random: Generator) -> list[Table]:
    """Place one post; this family's variety is in the table itself."""
    y = random.uniform(-0.3, 0.3) * room.half_width
    return [_post(room, y, random.uniform(0.3, 1) * room.strip)]


def _post(room: Room, y: float, radius: float) -> Table:
    shape = {"radius": radius, "height": 1.5 * room.height}
    return {"name": "post", "type": "cylinder", "center": (0, y, 0.75 * room.height)} | shape


def _wall(room: Room, random: Generator, sill: float, lintel: float) -> list[Table]:
    x, side, top = random.uniform(0.4, 1) * room.strip, 1.3 * room.half_width, 1.5 * room.height
    width = random.uniform(1, 2) * room.opening
    left = random.uniform(-room.half_width, room.half_width - width)
    parts = [
        box("wall", (-x, -side, 0), (x, left, top)),
        box("wall", (-x, left + width, 0), (x, side, top)),
        box("lintel", (-x, left, lintel), (x, left + width, top)),
    ]
    return [*parts, box("sill", (-x, left, 0), (x, left + width, sill))] if sill else parts


LAYOUTS: dict[str, Callable[[Room, Generator], list[Table]]] = {
    layout.__name__: layout for layout in (posts, doorway, window, low_bar, shelf, table)
}
