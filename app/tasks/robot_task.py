"""A first task for any robot with two arms: a whole job, at a table that it can reach."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError
from scipy import ndimage

from ...model import BadInput
from ...model.io.validation import explain
from ...model.task.arms import Arms, Placement
from ...model.task.obstacles import Box
from ...planning.robots.arms.geometry import ArmGeometry
from ...planning.robots.arms.reach import Reach, arms_at_rest
from ...planning.scene import build_scene

Material = Literal["cloth", "rope"]

_SPEED, _PERIOD = 0.2, 0.01  # m/s, s
_SCALES = (1.0, 0.7, 0.5)  # of the job, until it fits the robot
# At full scale the hands work this far to each side, away from the robot, and up [m].
_HALF_WIDTH, _DEPTH, _HEIGHT = 0.2, 0.24, 0.16
_STEP = 0.08  # m at full scale, between the places that are tried
_BEHIND = {"rope": 0.1, "cloth": 0.24}  # m of table on the robot's side of the hands
_LEAN = 0.1  # rad by which fingers that point down may lean
_MARGIN = 0.06  # m at full scale, by which the table could be nearer
_MOST_TABLES = 30  # that are tried at each scale
_SPACING = 0.02  # m between nodes


@dataclass(frozen=True)
class _Layout:
    """The job's place in the world: the hands begin `x` ahead, at a table `z` high [m]."""

    material: Material
    x: float
    z: float
    scale: float

    def at(self, x: float, y: float, z: float, above: float = 0.0) -> list[float]:
        """Give the place of a point of the full-scale job, and then `above` [m] higher."""
        return [self.x + self.scale * x, self.scale * y, self.z + self.scale * z + above]

    def sized(self, *lengths: float) -> list[float]:
        return [self.scale * length for length in lengths]

    def table(self, margin: float = 0.0) -> Box:
        near, far = -_BEHIND[self.material] - margin, _DEPTH + 0.14
        center, size = self.at((near + far) / 2, 0, -0.02), self.sized(far - near, 0.7, 0.04)
        return Box.model_validate({"type": "box", "center": center, "size": size})


def robot_task(given: dict[str, Any], material: Material, folder: Path) -> str:
    """Write a task for the robot of which `given` has the files and the tips, as in `[robot]`.

    Raises:
        BadInput: If the robot is faulty, or there is no place where both hands can point down.
    """
    keys = {"type": "urdf", **given, "max_speed": _SPEED, "period": _PERIOD, "holding": False}
    arms = _read(keys, folder)
    if parked := _slow_shared_joints(arms):
        keys["parked"] = parked
        arms = _read(keys, folder)
    keys["tips"] = list(_at_the_fingertips(arms))
    if keys["tips"] != list(arms.tips):
        arms = _read(keys, folder)
    for scale, base in product(_SCALES, _facing_x(arms)):
        if layout := _best_layout(arms.replace(base=base), material, scale):
            return _text(
                keys | ({} if base == Placement() else {"base": base.model_dump()}), layout
            )
    raise BadInput(
        f"found no table at which '{given['tips'][0]}' and '{given['tips'][1]}' can both point "
        "down. If those are not the hands, name them with --tip. Otherwise write the task by "
        "hand, as docs/own-robot.md explains."
    )


def _read(keys: dict[str, Any], folder: Path) -> Arms:
    try:
        return Arms.model_validate(keys, context={"folder": folder})
    except ValidationError as failure:
        raise BadInput("\n".join(fault.message for fault in explain(failure, Arms))) from None


def _slow_shared_joints(arms: Arms) -> dict[str, float]:
    """Find those that carry both arms and would set the pace, and the middle of their range."""
    shared = set.intersection(*map(set, arms.tip_movers()))
    slow = (j for j in arms.driven_joints if j.name in shared and j.max_speed < _SPEED)
    return {j.name: (j.lower + j.upper) / 2 if j.type != "continuous" else 0.0 for j in slow}


def _at_the_fingertips(arms: Arms) -> Iterator[str | dict[str, Any]]:
    """Move each tip forwards, if the hand would keep it too far from what lies on a table."""
    overhangs = Reach(arms, ArmGeometry(arms, build_scene(()))).overhangs()
    for tip, overhang in zip(arms.tips, overhangs, strict=True):
        if (length := np.linalg.norm(overhang)) <= arms.radius:
            yield tip
        else:
            yield {"link": tip, "xyz": (overhang * (1 - arms.radius / length)).round(3).tolist()}


def _facing_x(arms: Arms) -> list[Placement]:
    """Give both bases that put the shoulders either side of the x axis, the less turned first."""
    first, second = (chain[0] for chain in arms_at_rest(arms))
    (east, north, _), middle = first - second, (first + second) / 2
    turn = np.arctan(east / (north or 1e-12)) if np.hypot(east, north) > 0.01 else 0.0
    bases = []
    for yaw in np.round([turn, turn - np.copysign(np.pi, turn)], 4).tolist():
        aside = round(float(middle[0] * np.sin(yaw) + middle[1] * np.cos(yaw)), 3)
        bases.append(Placement(xyz=(0.0, -aside, 0.0), rpy=(0.0, 0.0, yaw)))
    return bases


def _best_layout(arms: Arms, material: Material, scale: float) -> _Layout | None:
    """Put the job as deep inside the space in which the hands can point down as a table allows."""
    geometry, chains = ArmGeometry(arms, build_scene(())), arms_at_rest(arms)
    shoulders = np.array([chain[0] for chain in chains])
    slides = sum(j.upper - j.lower for j in arms.driven_joints if j.type == "prismatic")
    length = min(np.linalg.norm(np.diff(chains[0], axis=0), axis=1).sum() + slides / 4, 1.5 * scale)
    sides = scale * _HALF_WIDTH * np.array([1, -1]) * (-1 if np.diff(shoulders[:, 1]) > 0 else 1)

    def can_reach(reach: Reach, x: float, z: float, attempts: int, apart: float = 1.0) -> bool:
        places = np.column_stack([[x, x], apart * sides, [z, z]])
        return next(reach.hands_down(places, _LEAN, attempts), None) is not None

    (x0, _, z0), step, free = shoulders.mean(axis=0).round(2), scale * _STEP, Reach(arms, geometry)
    count = int(length / step) + 1
    xs, zs = x0 + step * np.arange(-3, count), z0 + step * np.arange(-count, count // 2)
    within = [
        [np.hypot(x - x0, z - z0) < length and can_reach(free, x, z, 2) for z in zs] for x in xs
    ]
    depths = np.asarray(ndimage.distance_transform_edt(np.pad(within, 1)))[1:-1, 1:-1]
    window = (round(_DEPTH / _STEP) + 1, round(_HEIGHT / _STEP) + 1)
    if np.less(depths.shape, window).any():
        return None
    covered = np.lib.stride_tricks.sliding_window_view(depths, window)
    scores = covered.mean(axis=(2, 3)) * covered.all(axis=(2, 3))

    still = {link.name for link in arms.description.links} - arms.links_moved_by(arms.joints)
    base = geometry.spheres(np.zeros(len(arms.joints)), still)
    layouts = (
        _Layout(material, float(xs[i]), float(zs[k]), scale)
        for i, k in sorted(np.argwhere(scores), key=lambda cell: -scores[*cell])
    )
    tried, lowest = 0, arms.radius + 2 * arms.clearance
    for layout in layouts:
        scene = build_scene([layout.table(_MARGIN)])
        if (scene.distance(base[:, :3]) < base[:, 3]).any():
            continue
        reach = Reach(arms, geometry.among(scene))
        ends = (layout.at(x, 0, 0, lowest) for x in (0, _DEPTH))
        if all(can_reach(reach, x, z, 4, apart) for x, _, z in ends for apart in (1, 0.7)):
            return layout
        if (tried := tried + 1) == _MOST_TABLES:
            break
    return None


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        names = (key if key.isascii() and key.isidentifier() else _toml(key) for key in value)
        return f"{{ {', '.join(map('{} = {}'.format, names, map(_toml, value.values())))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(
        round(value, 4) + 0.0 if isinstance(value, float) else value, ensure_ascii=False
    )


_REMARKS = {
    "srdf": "Found beside the URDF. It lists links that are not kept apart.",
    "tips": "Where the hands hold the object, between the ends of their fingers.",
    "parked": "Too slow to be driven.",
    "base": "So that it faces the table.",
    "holding": "It picks the object up. With no `start`, a simulation finds a pose.",
}


def _text(keys: dict[str, Any], layout: _Layout) -> str:
    robot = "\n".join(
        (f"# {_REMARKS[key]}\n" if key in _REMARKS else "") + f"{key} = {_toml(value)}"
        for key, value in keys.items()
    )
    table, at = layout.table(), layout.at
    description, obstacle, thing, goal = (_rope if layout.material == "rope" else _cloth)(layout)
    return f"""\
#:schema ./tautband.schema.json
# Metres, seconds and radians; z is up. docs/task-format.md lists every key.
format = 1
description = "{description}"

obstacles = [
  {_toml({"name": "table", "type": "box", "center": table.center, "size": table.size})},
  {_toml(obstacle)},
]

[workspace]  # The box that the tips stay in. It must hold the targets too.
min = {_toml(at(-_BEHIND[layout.material], -0.35, 0))}
max = {_toml(at(_DEPTH + 0.14, 0.35, 0.36))}
resolution = 0.02

[object]
{thing}
max_stretch = 1.15  # The robot never stretches it by more than this factor.

[robot]
{robot}

[goal]
{goal}
release = true  # The job ends with the object let go.
"""


def _rope(layout: _Layout) -> tuple[str, dict[str, Any], str, str]:
    at, (radius, length) = layout.at, layout.sized(0.04, 2 * _HALF_WIDTH)
    headings = np.array([-0.45, -0.15, 0.15, 0.45])
    strides = np.column_stack([np.sin(headings), np.cos(headings)]) * _HALF_WIDTH / 2
    arc = np.cumsum([(0, -strides[:, 1].sum() / 2), *strides], axis=0).tolist()
    nodes = round(length / _SPACING) + 1
    line = [at(_DEPTH, side * _HALF_WIDTH, 0, 0.005) for side in (-1, 1)]
    return (
        "Pick a rope up, take it over an upturned bowl, lay it straight and let go.",
        {"name": "bowl", "type": "sphere", "center": at(_DEPTH / 2, 0, 0), "radius": radius},
        f"""type = "rope"
through = {_toml([at(x, y, 0, 0.005) for x, y in arc])}
nodes = {nodes}
radius = 0.005""",
        f"""type = "match"  # The rope's first node belongs on the first target, and so on.
polyline = {_toml({"points": line, "nodes": nodes})}
radial_tolerance = 0.02  # A target is covered when its node is this near, sideways
vertical_tolerance = 0.02  # and in height.
max_error = 0.05  # Done when the uncovered targets' distances to their nodes sum to less.""",
    )


def _cloth(layout: _Layout) -> tuple[str, dict[str, Any], str, str]:
    at, size = layout.at, layout.sized(0.2, 0.32)
    book = {"name": "book", "type": "box", "center": at(0.15, 0, 0.015)}
    grid = {"center": at(0.15, 0, 0.03, 0.005), "size": layout.sized(0.1, 0.18), "nodes": [5, 8]}
    return (
        "Pick a cloth up, spread it over a book and let go.",
        book | {"size": layout.sized(0.12, 0.2, 0.03)},
        f"""type = "cloth"
center = {_toml(at(-0.1, 0, 0, 0.007))}
size = {_toml(size)}
nodes = {[round(side / _SPACING) + 1 for side in size]}""",
        f"""type = "cover"  # Any part of the cloth may cover a target.
grid = {_toml(grid)}
radial_tolerance = 0.01  # A target is covered when the cloth is this near, sideways
vertical_tolerance = 0.02  # and in height.
max_error = 0.05  # Done when the uncovered targets' distances to the cloth sum to less.""",
    )
