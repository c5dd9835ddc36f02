"""A task file from a seed.

In the families of `layouts` the object is carried through a barrier. Each is solvable by
construction: the barrier has an opening that both grippers fit through side by side, there is free
room on both sides of it, and the targets are part of the object's own shape, laid on a table.
"""

import tomllib
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ....model import Task
from ....model.arrays import Array
from ....model.task.objects import level_grid
from ...task_source import described
from ...tasks.described_goals import with_targets
from .layouts import LAYOUTS, Room, Table, box
from .placings import PLACINGS, turned

FAMILIES = (*(f"{kind}_{layout}" for layout in LAYOUTS for kind in ("cloth", "rope")), *PLACINGS)
_ROBOT = {"type": "grippers", "radius": 0.018, "max_speed": 0.2, "period": 0.01}
_ROPE_RADIUS = 0.01
_FLOOR = box("floor", (-4, -4, -0.2), (4, 4, 0))
# From silk to denim, and from cord to a stiff cable. model/task/physics.py has the units.
_MATERIALS = {
    "cloth": {"density": (0.04, 0.45), "stiffness": (200, 2000), "bending": (0.01, 0.3)},
    "rope": {"density": (0.01, 0.12), "stiffness": (500, 5000), "bending": (1e-5, 1e-3)},
}
_FRICTION = (0.25, 0.7)


class GeneratedScene(NamedTuple):
    family: str
    seed: int
    text: str  # of the task file

    @classmethod
    def of(cls, family: str, seed: int, task: Table) -> "GeneratedScene":
        return cls(family, seed, tomli_w.dumps(_plain(task)))

    def task(self) -> Task:
        task = Task.model_validate(tomllib.loads(self.text))
        return described(task) if task.goal.form in task.goal.DESCRIPTIONS else task


class _Payload(NamedTuple):
    """The object with its grasp, and its goal round the origin, before the table is placed."""

    object: Table
    robot: Table
    goal: Table
    targets: Array
    top: tuple[float, float]  # the table's size
    depth: float  # of the room that the object needs along x
    width: float  # of the object


def generate_scene(seed: int) -> GeneratedScene:
    """Generate the scene of `seed`. Consecutive seeds take the families in turn."""
    family, random = FAMILIES[seed % len(FAMILIES)], np.random.default_rng(seed)
    scale = 2 ** random.uniform(-1, 1)
    task = {"format": 1, "description": f"Generated scene {seed}: {family}, at scale {scale:.2f}."}
    task |= (_placing if family in PLACINGS else _carrying)(family, scale, random)
    heaviness, ranges = random.uniform(), _MATERIALS[task["object"]["type"]]
    task["object"] |= {key: low * (high / low) ** heaviness for key, (low, high) in ranges.items()}
    task["object"]["friction"] = random.uniform(*_FRICTION)
    return GeneratedScene.of(family, seed, task)


def _placing(family: str, scale: float, random: Generator) -> Table:
    placing = turned(PLACINGS[family](scale, random), random.uniform(-np.pi, np.pi))
    tables = {
        "obstacles": [_FLOOR, *placing.obstacles],
        "workspace": {"min": placing.room[0], "max": placing.room[1], "resolution": 0.025 * scale},
        "object": placing.object,
        "robot": _ROBOT | placing.robot,
        "goal": placing.goal,
    }
    task = Task.model_validate(_plain(tables) | {"format": 1})
    if task.goal.form in task.goal.DESCRIPTIONS:  # As points, the file can be judged on its own.
        goal = with_targets(task, placing.robot["positions"]).goal
        tables["goal"] = goal.model_dump(exclude_none=True)
    return tables


def _carrying(family: str, scale: float, random: Generator) -> Table:
    kind, layout = family.split("_", 1)
    height = 0.08 + random.uniform(0.33, 0.45) * scale
    start = np.array([0.04 * scale + random.uniform(0.04, 0.1), 0, 0.75 * height])
    payload = (_cloth if kind == "cloth" else _rope)(scale, start, random)

    free = layout == "table"
    yaw = random.uniform(-1, 1) * (np.pi / 2 if free else 0.15)
    turn = Rotation.from_euler("z", yaw)
    extent = np.abs(turn.as_matrix()[:2, :2]) @ (payload.depth, payload.width) / 2
    level = random.uniform(*((0.1, 0.65) if free else (0.3, 0.5))) * height
    middle = np.array([-0.06 - 0.1 * scale - extent[0], random.uniform(-0.1, 0.1) * scale, level])
    thickness = min(0.04, level)
    top = {"name": "table", "type": "box", "center": middle - (0, 0, thickness / 2)}
    top |= {"size": (*payload.top, thickness), "rpy": (0, 0, yaw)}
    half_width = max(abs(middle[1]) + extent[1], payload.width / 2) + 0.06
    room = Room(scale, half_width, height, top)

    low = (middle[0] - extent[0] - 0.08, -half_width, 0)
    high = (start[0] + 0.3 * scale + 0.05, half_width, height)
    resolution = 0.02 * scale * (1 + (kind == "rope"))
    return {
        "obstacles": [_FLOOR, top, *_legs(top, turn), *LAYOUTS[layout](room, random)],
        "workspace": {"min": low, "max": high, "resolution": resolution},
        "object": payload.object,
        "robot": _ROBOT | payload.robot,
        "goal": payload.goal | {"points": turn.apply(payload.targets) + middle},
    }


def _cloth(scale: float, start: Array, random: Generator) -> _Payload:
    depth, width = np.array([0.3, 0.5]) * scale * random.uniform(0.85, 1, 2)
    inset = 0.012
    center = start + np.array([depth / 2 - inset, 0, 0])
    grips = [start + np.array([0, side * (width / 2 - inset), 0]) for side in (-1, 1)]
    top = (depth * random.uniform(0.5, 0.75), width * random.uniform(0.7, 0.96))
    cloth = {"type": "cloth", "center": center, "size": (depth, width), "nodes": (14, 22)}
    tolerances = {"radial_tolerance": 0.006, "vertical_tolerance": 0.025, "max_error": 0.15 * scale}
    return _Payload(
        object=cloth | {"max_stretch": 1.17},
        robot={"positions": grips, "grasp_radius": 0.025},
        goal={"type": "cover"} | tolerances,
        targets=level_grid((0, 0, 0.005), (0.92 * top[0], 0.98 * top[1]), (8, 20)),
        top=top,
        depth=depth,
        width=width,
    )


def _rope(scale: float, start: Array, random: Generator) -> _Payload:
    """Make a rope whose targets are straight, or bend steadily by up to a right angle."""
    length = 0.76 * scale * random.uniform(0.85, 1)
    nodes = int(np.clip(length / 0.02, 20, 40))
    ends = [start + np.array([0, side * length / 2, 0]) for side in (-1, 1)]
    bend = random.choice([0, 1]) * random.uniform(-1, 1) * np.pi / 2
    headings = np.linspace(-bend / 2, bend / 2, nodes - 1)
    directions = np.column_stack([np.sin(headings), np.cos(headings), 0 * headings])
    line = np.cumsum(np.vstack([np.zeros(3), directions * length / (nodes - 1)]), axis=0)
    line += (0, 0, _ROPE_RADIUS) - (line.min(axis=0) + line.max(axis=0)) / 2
    depth = np.ptp(line[:, 0]) + random.uniform(0.15, 0.25) * scale
    rope = {"type": "rope", "start": ends[0], "end": ends[1], "nodes": nodes}
    tolerances = {"radial_tolerance": 0.025, "vertical_tolerance": 0.055, "max_error": 0.01 * nodes}
    return _Payload(
        object=rope | {"radius": _ROPE_RADIUS, "max_stretch": 1.15},
        robot={"positions": ends, "grasp_radius": 0.005},
        goal={"type": "match"} | tolerances,
        targets=line,
        top=(depth, 1.05 * length),
        depth=depth,
        width=length,
    )


def _legs(top: Table, turn: Rotation) -> list[Table]:
    center, size = np.array(top["center"]), np.array(top["size"])
    tall = center[2]
    corners = [(x, y, 0) for x in (-0.4, 0.4) for y in (-0.4, 0.4)]
    leg = {"name": "leg", "type": "box", "size": (0.025, 0.025, tall), "rpy": top["rpy"]}
    return [leg | {"center": center + turn.apply(size * at) - (0, 0, tall / 2)} for at in corners]


def _plain(value: Any) -> Any:
    """Convert `value` to TOML's own types, with lengths to a hundredth of a millimetre."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return round(float(value), 5) if isinstance(value, float) else value
