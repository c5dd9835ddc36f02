"""Seeded scenes in which two arms have little room to lay a rope."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from ....model import Task

Table = dict[str, Any]
Layout = tuple[list[Table], tuple[float, float]]  # Obstacles, and the targets' x and z [m].

IMPOSSIBLE = "post"
_WALL = 0.02  # m
_ROPE = (0.7, 0.2, 0.05)  # m; where the left tip starts. The right one mirrors it.
_ROBOT = {
    "type": "urdf",
    "urdf": "package://tautband.app/examples/two_arms.urdf.xacro",
    "base": (-0.25, 0.0, -0.75),
    "tips": ("left_tip", "right_tip"),
    "start": (
        *(0.0001, -0.0006),
        *(0.2982, 0.3437, 0.2771, -1.7313, -0.2946, -1.1045, 0.0),
        *(0.2582, 1.5354, 1.0553, 1.7306, 0.2135, 0.5974, 0.0),
    ),
    "grasp_radius": 0.01,
    "max_speed": 0.2,
    "period": 0.01,
}


def hard_query(family: str, seed: int) -> Task:
    """Draw a task of one of `FAMILIES`. All but `IMPOSSIBLE` are meant to have a solution."""
    random = np.random.default_rng([seed, *family.encode()])
    obstacles, (x, z) = FAMILIES[family](random)
    (start_x, half, start_z), middle = _ROPE, random.uniform(-0.03, 0.03)
    targets = [(x, middle + y, z + 0.01) for y in np.linspace(half, -half, 5).tolist()]
    return Task.model_validate(
        {
            "format": 1,
            "obstacles": [_box("table", (0.4, -0.8, -0.05), (1.4, 0.8, 0.0)), *obstacles],
            "workspace": {"min": (0.5, -0.5, 0.0), "max": (1.1, 0.5, 0.6), "resolution": 0.02},
            "object": {
                "type": "rope",
                "start": _ROPE,
                "end": (start_x, -half, start_z),
                "nodes": 21,
                "radius": 0.005,
                "max_stretch": 1.15,
            },
            "robot": _ROBOT,
            "goal": {
                "type": "match",
                "nodes": [0, 5, 10, 15, 20],
                "points": targets,
                "radial_tolerance": 0.02,
                "vertical_tolerance": 0.03,
                "max_error": 0.03,
            },
        }
    )


def _box(name: str, low: tuple[float, ...], high: tuple[float, ...]) -> Table:
    center, size = np.add(low, high) / 2, np.subtract(high, low)
    return {"name": name, "type": "box", "center": center.tolist(), "size": size.tolist()}


def _shelf(random: Generator) -> Layout:
    """A compartment above the table, open towards the robot."""
    front, floor, height, half = random.uniform((0.76, 0.15, 0.15, 0.3), (0.82, 0.3, 0.22, 0.38))
    back, roof = front + 0.25, floor + height
    boards = [
        _box("board", (front, -half, floor - _WALL), (back, half, floor)),
        _box("roof", (front, -half, roof), (back, half, roof + _WALL)),
        _box("left", (front, half, 0), (back, half + _WALL, roof + _WALL)),
        _box("right", (front, -half - _WALL, 0), (back, -half, roof + _WALL)),
    ]
    return boards, (front + random.uniform(0.08, 0.14), floor)


def _meshed_shelf(random: Generator) -> Layout:
    """A shelf that is one concave mesh."""
    boards, place = _shelf(random)
    corners = np.array(list(product((-0.5, 0.5), repeat=3)))
    pieces = [(board["center"] + corners * board["size"]).tolist() for board in boards]
    return [{"name": "shelf", "type": "mesh", "pieces": pieces}], place


def _bin(random: Generator) -> Layout:
    """A narrow bin, open at the top."""
    front, depth, height, half = random.uniform((0.74, 0.17, 0.12, 0.3), (0.77, 0.22, 0.2, 0.36))
    back = front + depth
    walls = [
        _box("front", (front, -half, 0), (front + _WALL, half, height)),
        _box("back", (back, -half, 0), (back + _WALL, half, height)),
        _box("left", (front, half, 0), (back + _WALL, half + _WALL, height)),
        _box("right", (front, -half - _WALL, 0), (back + _WALL, -half, height)),
    ]
    return walls, (front + 0.65 * depth, 0.0)


def _slot(random: Generator) -> Layout:
    """A wall with a level slot, little higher than a hand, and a ledge behind it."""
    front, sill, height = random.uniform((0.76, 0.15, 0.09), (0.82, 0.3, 0.13))
    parts = [
        _box("ledge", (front, -0.7, 0), (front + 0.3, 0.7, sill)),
        _box("lintel", (front, -0.7, sill + height), (front + _WALL, 0.7, 0.9)),
    ]
    return parts, (front + random.uniform(0.08, 0.12), sill)


def _near_contact(random: Generator) -> Layout:
    """Two fences, one within millimetres of the tips at the start and one at the goal."""
    gap, height, room = random.uniform((0.022, 0.1, 0.16), (0.026, 0.18, 0.2))
    front = _ROPE[0] + gap
    far = front + room
    fences = [
        _box("near", (front, -0.6, 0), (front + _WALL, 0.6, height)),
        _box("far", (far, -0.6, 0), (far + _WALL, 0.6, height)),
    ]
    return fences, (far - 0.03, 0.0)


def _post(random: Generator) -> Layout:
    """A post too tall to reach over, which would have to end up between the arms."""
    x, y = random.uniform((0.77, -0.05), (0.8, 0.05))
    post = {"name": "post", "type": "cylinder", "center": (x, y, 1), "radius": 0.02, "height": 2}
    return [post], (x + random.uniform(0.1, 0.15), 0.0)


FAMILIES: dict[str, Callable[[Generator], Layout]] = {
    "shelf": _shelf,
    "meshed_shelf": _meshed_shelf,
    "bin": _bin,
    "slot": _slot,
    "near_contact": _near_contact,
    IMPOSSIBLE: _post,
}
