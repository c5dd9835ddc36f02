"""Scenes in which the difficulty is in the placing: hanging, folding, routing and spreading.

Each is drawn with the grippers' line along y and the goal towards positive x, and is then turned
as a whole. Lengths are metres.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ....model.arrays import Array, polyline_length
from .layouts import Table, box

_ROPE_RADIUS = 0.005
_LOWEST = 0.025  # of a gripper over the floor


class Placing(NamedTuple):
    """The tables of a task. The workspace must hold the box `room` (2, 3), however it is turned."""

    obstacles: list[Table]
    room: Array
    object: Table
    robot: Table
    goal: Table


def towel_rail(scale: float, random: Generator) -> Placing:
    """Hang a towel over a round rail that stands at any angle to it."""
    length, width = np.array([0.5, 0.3]) * scale * random.uniform(0.85, 1, 2)
    height = length * random.uniform(0.7, 1)
    rpy = (np.pi / 2, 0, random.uniform(-1, 1) * np.pi / 2)
    rail = {"name": "rail", "type": "cylinder", "center": (0, 0, height), "rpy": rpy}
    rail |= {"radius": random.uniform(0.012, 0.025), "height": 1.5 * width}
    room = np.array([(-1.9 * length, -length, 0), (length, length, height + 0.8 * length)])
    towel = _cloth((-0.8 * length, 0, 1.2 * length), length, width, (21, 13))
    return Placing([rail], room, *towel, {"hang_over": "rail"})


def fold(scale: float, random: Generator) -> Placing:
    """Fold over a third to a half of a cloth that lies on the floor."""
    length, width = np.array([0.4, 0.3]) * scale * random.uniform(0.85, 1, 2)
    cloth, robot = _cloth((length / 2, 0, 0.01), length, width, (19, 15))
    robot["positions"][:, 2] = _LOWEST
    robot["grasp_radius"] = np.hypot(robot["grasp_radius"], _LOWEST - 0.01)
    crease = random.uniform(0, 1 / 6) * length
    room = np.array([(-length, -width, 0), (length, width, length)])
    return Placing([], room, cloth, robot, {"fold_along": [(crease, -1), (crease, 1)]})


def cable_pegs(scale: float, random: Generator) -> Placing:
    """Lay a cable in a wave, with a peg a little inside each of its two crests."""
    reach, along = 0.55 * scale * random.uniform(0.85, 1), np.linspace(-0.5, 0.5, 29)
    crest = reach * random.uniform(0.07, 0.12) * random.choice([-1, 1])
    wave = np.column_stack([crest * np.sin(2 * np.pi * along), reach * along, 0 * along])
    radius, height = random.uniform(0.006, 0.012), random.uniform(0.05, 0.1) * reach
    inside = np.sign(crest) * (radius + _ROPE_RADIUS + random.uniform(0.005, 0.015))
    pegs = np.outer((-1, 1), (crest - inside, reach / 4, 0))
    turn, length = Rotation.from_euler("z", random.uniform(-1, 1)), polyline_length(wave)
    peg = {"name": "peg", "type": "cylinder", "radius": radius, "height": height}
    obstacles = [peg | {"center": np.add(at, (0, 0, height / 2))} for at in turn.apply(pegs)]
    ends = np.array([(-0.6 * reach, side * length / 2, 0.05) for side in (-1, 1)])
    rope = {"type": "rope", "start": ends[0], "end": ends[1], "nodes": len(wave)}
    rope |= {"radius": _ROPE_RADIUS, "max_stretch": 1.15}
    line = {"points": turn.apply(wave) + np.array([0, 0, _ROPE_RADIUS]), "nodes": len(wave)}
    goal = {"type": "match", "polyline": line, "max_error": 0.05}
    goal |= {"radial_tolerance": 0.02 * max(scale, 1), "vertical_tolerance": 0.03}
    room = length * np.array([(-0.7, -0.7, 0), (0.7, 0.7, 0.7)])
    return Placing(obstacles, room, rope, {"positions": ends, "grasp_radius": 0.005}, goal)


def tablecloth(scale: float, random: Generator) -> Placing:
    """Spread a cloth over a smaller table, which stands at any angle to it."""
    size = 0.7 * scale * random.uniform(0.85, 1, 2)
    top, height = size * random.uniform(0.6, 0.75), size[0] * random.uniform(0.4, 0.6)
    table = box("table", (-top[0] / 2, -top[1] / 2, 0), (top[0] / 2, top[1] / 2, height))
    table["rpy"] = (0, 0, random.uniform(-1, 1) * np.pi / 2)
    room = size.max() * np.array([(-1.8, -0.9, 0), (0.9, 0.9, 1.25)])
    cloth = _cloth((-0.7 * size.max(), 0, 1.05 * size[0]), size[0], size[1], (17, 17))
    return Placing([table], room, *cloth, {"cover": "table"})


def _cloth(
    edge: tuple[float, float, float], length: float, width: float, nodes: tuple[int, int]
) -> tuple[Table, Table]:
    """Give a cloth that lies behind the middle of its front `edge`, and a grasp of its corners."""
    cloth = {"type": "cloth", "center": np.subtract(edge, (length / 2, 0, 0)), "nodes": nodes}
    corners = edge + np.outer((-1, 1), (0, width / 2, 0))
    spacing = max(length / (nodes[0] - 1), width / (nodes[1] - 1))
    robot = {"positions": corners, "grasp_radius": 1.1 * spacing}
    return cloth | {"size": (length, width), "max_stretch": 1.17}, robot


def turned(placing: Placing, yaw: float) -> Placing:
    """Turn the whole of `placing` by `yaw` [rad] about the z axis."""
    turn = Rotation.from_euler("z", yaw).apply

    def placed(part: Table) -> Table:
        new = {key: turn(part[key]) for key in ("center", "start", "end") if key in part}
        if "center" in part:
            new["rpy"] = np.add(part.get("rpy", (0, 0, 0)), (0, 0, yaw))
        return part | new

    goal = dict(placing.goal)
    if line := goal.get("polyline"):
        goal["polyline"] = line | {"points": turn(line["points"])}
    if line := goal.get("fold_along"):
        goal["fold_along"] = turn(np.pad(line, ((0, 0), (0, 1))))[:, :2]
    corners = turn(np.stack(np.meshgrid(*placing.room.T), axis=-1).reshape(-1, 3))
    room = np.array([corners.min(axis=0), corners.max(axis=0)])
    robot = placing.robot | {"positions": turn(placing.robot["positions"])}
    return Placing([*map(placed, placing.obstacles)], room, placed(placing.object), robot, goal)


PLACINGS: dict[str, Callable[[float, Generator], Placing]] = {
    placing.__name__: placing for placing in (towel_rail, fold, cable_pegs, tablecloth)
}
