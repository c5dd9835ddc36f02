"""Whole jobs from a seed: the object lies anyhow on the floor, and ends let go.

The object starts at negative x, and its targets are at positive x.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ....model.arrays import Array
from ....model.task.objects import level_grid
from .layouts import Table, box
from .scenes import GeneratedScene

_ROBOT = {"type": "grippers", "radius": 0.012, "max_speed": 0.2, "period": 0.01}
_GOAL = {"radial_tolerance": 0.02, "vertical_tolerance": 0.025, "max_error": 0.05, "release": True}
_ROPE_RADIUS, _CLOTH_HEIGHT = 0.005, 0.007  # m above the floor
_ROPE_NODES, _CLOTH_NODES = 22, (13, 11)

Family = Callable[[float, Generator], Table]


def generate_job(seed: int) -> GeneratedScene:
    """Generate a job that starts with open grippers. Seeds take the families in turn."""
    return _generate(seed, (lay_cable, spread_cloth, fold_cloth, hang_towel))


def generate_regrasp(seed: int) -> GeneratedScene:
    """Generate a job that starts with a grasp from which it cannot be finished."""
    return _generate(seed, (wrong_end, wrong_edge))


def _generate(seed: int, families: tuple[Family, ...]) -> GeneratedScene:
    family, random = families[seed % len(families)], np.random.default_rng(seed)
    scale = 2 ** random.uniform(-0.5, 0.5)
    parts = family(scale, random)
    task = {
        "format": 1,
        "description": f"Generated job {seed}: {family.__name__}, at scale {scale:.2f}.",
        "obstacles": [box("floor", (-4, -4, -0.2), (4, 4, 0)), *parts.get("obstacles", ())],
        "workspace": {
            "min": np.multiply((-0.8, -0.5, 0), scale),
            "max": np.multiply((0.7, 0.5, 0.7), scale),
            "resolution": 0.025 * scale,
        },
        "object": parts["object"],
        "robot": _ROBOT | {"grasp_radius": 0.025} | parts.get("robot", _open_grippers(scale)),
        "goal": _GOAL | parts["goal"],
    }
    return GeneratedScene.of(family.__name__, seed, task)


def lay_cable(scale: float, random: Generator) -> Table:
    """A cable in any curve that does not cross itself is laid straight, beyond a post."""
    length = 0.5 * scale
    stations = np.linspace(0, 1, _ROPE_NODES - 1)
    headings = random.uniform(-1.3, 1.3) * np.cos(np.pi * stations * random.uniform(1, 2.5))
    curve = _centred(_curve(headings + random.uniform(-np.pi, np.pi), length))
    line = _centred(_curve(np.full(_ROPE_NODES - 1, random.uniform(-np.pi, np.pi)), length))
    post = {"name": "post", "type": "cylinder", "radius": 0.02 * scale, "height": scale}
    return {
        "obstacles": [post | {"center": (0, random.uniform(-0.2, 0.2) * scale, scale / 2)}],
        "object": _rope(curve + _place(-0.38 * scale, _ROPE_RADIUS, random)),
        "goal": {"type": "match", "points": line + _place(0.36 * scale, _ROPE_RADIUS, random)},
    }


def spread_cloth(scale: float, random: Generator) -> Table:
    """A cloth is spread over a low table."""
    cloth, turn = _cloth(scale, random), _any_heading(random)
    middle = _place(0.3 * scale, random.uniform(0.05, 0.15) * scale, random)
    size = np.multiply(cloth["size"], random.uniform(0.8, 1.1))
    table = {"name": "table", "type": "box", "center": middle * (1, 1, 0.5)}
    top = level_grid((0, 0, 0.005), tuple(0.6 * np.array(cloth["size"])), (7, 6))
    return {
        "obstacles": [table | {"size": (*size, middle[2]), "rpy": turn.as_euler("xyz")}],
        "object": cloth,
        "goal": {"type": "cover", "points": turn.apply(top) + middle, "radial_tolerance": 0.01},
    }


def fold_cloth(scale: float, random: Generator) -> Table:
    """A cloth is folded in half where it lies, about either of its axes."""
    cloth = _cloth(scale, random)
    return {"object": cloth, "goal": _fold(cloth, random.integers(2))}


def hang_towel(scale: float, random: Generator) -> Table:
    """A towel is hung over a rail."""
    towel = _cloth(scale, random)
    towel["size"] *= (1.25, 0.9)
    height, yaw = random.uniform(0.27, 0.35) * scale, random.uniform(-0.6, 0.6)
    rail = {"name": "rail", "type": "cylinder", "radius": 0.02 * scale, "height": 0.6 * scale}
    rail |= {"center": _place(0.2 * scale, height, random), "rpy": (np.pi / 2, 0, yaw)}
    return {"obstacles": [rail], "object": towel, "goal": {"hang_over": "rail"}}


def wrong_end(scale: float, random: Generator) -> Table:
    """A cable is held near one end by both grippers, and is to be laid in a bow."""
    length, turn = 0.5 * scale, _any_heading(random)
    line = turn.apply(_centred(_curve(np.zeros(_ROPE_NODES - 1), length)))
    line += _place(-0.3 * scale, _ROPE_RADIUS, random)
    bend = random.choice((-1, 1)) * random.uniform(0.5, 0.8) * np.linspace(-1, 1, _ROPE_NODES - 1)
    bow = turn.apply(_centred(_curve(bend, length))) + _place(0.2 * scale, _ROPE_RADIUS, random)
    first, second = random.integers((0, 5), (3, 8))
    return {
        "object": _rope(line),
        "robot": _closed_on(line[[first, second]]),
        "goal": {"type": "match", "points": bow},
    }


def wrong_edge(scale: float, random: Generator) -> Table:
    """A cloth is to be folded, but is held by an edge that the crease crosses."""
    cloth = _cloth(scale, random)
    corners = np.array([(-1, 1, 0), (1, 1, 0)]) * (*cloth["size"], 0) / 2
    corners = Rotation.from_euler("xyz", cloth["rpy"]).apply(corners) + cloth["center"]
    return {"object": cloth, "robot": _closed_on(corners), "goal": _fold(cloth, 0)}


def _open_grippers(scale: float) -> Table:
    return {
        "positions": np.multiply([(-0.2, -0.2, 0.3), (-0.2, 0.2, 0.3)], scale),
        "holding": False,
    }


def _closed_on(nodes: Array) -> Table:
    return {"positions": nodes + np.array([0, 0, 0.015]), "regrasp": True}


def _place(x: float, z: float, random: Generator) -> Array:
    return np.array([x, abs(x) * random.uniform(-0.3, 0.3), z])


def _any_heading(random: Generator) -> Rotation:
    return Rotation.from_euler("z", random.uniform(-np.pi, np.pi))


def _curve(headings: Array, length: float) -> Array:
    steps = np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
    return np.cumsum([np.zeros(3), *steps * length / len(steps)], axis=0)


def _centred(points: Array) -> Array:
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def _rope(through: Array) -> Table:
    shape = {"through": through, "nodes": _ROPE_NODES, "radius": _ROPE_RADIUS}
    return {"type": "rope", **shape, "max_stretch": 1.1}


def _cloth(scale: float, random: Generator) -> Table:
    return {
        "type": "cloth",
        "center": _place(-0.35 * scale, _CLOTH_HEIGHT, random),
        "size": np.array([0.34, 0.28]) * scale * random.uniform(0.9, 1, 2),
        "nodes": _CLOTH_NODES,
        "rpy": _any_heading(random).as_euler("xyz"),
        "max_stretch": 1.17,
        "friction": random.uniform(0.4, 0.8),
    }


def _fold(cloth: Table, axis: int | np.integer) -> Table:
    """Give the goal that lays the far half along the cloth's own `axis` on the near half."""
    columns, rows = _CLOTH_NODES
    flat = level_grid((0, 0, 0), cloth["size"], _CLOTH_NODES).reshape(rows, columns, 3)
    index = np.arange(rows * columns).reshape(rows, columns)
    if axis:
        flat, index = flat.swapaxes(0, 1), index.T
    # Three lines of four nodes: the two edges, and those halfway to the crease.
    across, along = np.array([0, len(index) // 2, -1]), np.array([0, 3, -4, -1])
    places = flat[across[:, None], along].reshape(-1, 3)
    places[:, 2] = np.where(places[:, axis] > 0, 0.015, 0)
    places[:, axis] = -np.abs(places[:, axis])
    points = Rotation.from_euler("xyz", cloth["rpy"]).apply(places) + cloth["center"]
    return {
        "type": "match",
        "nodes": index[across[:, None], along].ravel().tolist(),
        "points": points,
    }
