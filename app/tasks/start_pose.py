"""The start of arms whose task leaves it out."""

from collections.abc import Iterator

import numpy as np

from ...model import BadInput, Task
from ...model.arrays import Array
from ...model.task.arms import Arms
from ...planning.robots.arms.geometry import ArmGeometry
from ...planning.robots.arms.reach import Reach, arms_at_rest
from ...planning.scene import build_scene

_DOWN, _ANYHOW = 0.2, np.pi  # rad by which the fingers may lean
_ATTEMPTS = 4
_ABOVE = (0.2, 0.12, 0.3)  # m from the object up to empty hands
_APART = 0.4  # m between them
_INSET = 0.1  # of the size of the bounds, kept from their sides
_LIFTS = (0.0, 0.5, 0.9)  # of the grasp radius; a hand needs more room than the node that it holds
_DRAWS = 40


def started_at(task: Task, configuration: Array) -> Task:
    """Give `task` with its arms starting at `configuration` (J,), unless it says where they do."""
    if task.robot.type != "urdf" or task.robot.start_is_given:
        return task
    return task.replace(robot=task.robot.replace(start=tuple(configuration.tolist())))


def with_start(task: Task) -> Task:
    """Find a free pose, fingers down if they can be, with the joints far from their limits.

    Raises:
        BadInput: If there seems to be none.
    """
    if (arms := task.robot).type != "urdf":
        return task
    reach = Reach(arms, ArmGeometry(arms, build_scene(task.obstacles)))
    across = np.subtract(*(chain[0] for chain in arms_at_rest(arms)))
    for places in _at_the_object(task) if arms.holding else _above_the_object(task, arms):
        uncrossed = places if (places[0] - places[1]) @ across >= 0 else places[::-1]
        for lean in (_DOWN, _ANYHOW):
            if found := list(reach.hands_down(uncrossed, lean, _ATTEMPTS)):
                return started_at(task, min(found, key=reach.distance_from_middle).round(5))
    wanted = "hold the object" if arms.holding else "are in the workspace"
    raise BadInput(
        f"is left out, and no free pose was found in which the hands {wanted}: that seems out of "
        "reach. Move it or `base`, or give `start`."
    )


def _at_the_object(task: Task) -> Iterator[Array]:
    """Give places (2, 3) for the tips: a rope's ends, or a cloth's edges, the goal's side first."""
    nodes, obj, goal, box = task.object.mesh().initial, task.object, task.goal, task.workspace
    if obj.type == "rope":
        pairs = nodes[None, [0, -1]]
    else:
        corners = nodes[[0, obj.nodes[0] - 1, -1, -obj.nodes[0]]]
        pairs = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    aim = goal.targets().mean(axis=0) if goal.count else np.add(box.min, box.max) / 2
    for pair in sorted(pairs, key=lambda each: float(np.linalg.norm(each.mean(axis=0) - aim))):
        yield from (pair + np.array([0, 0, lift * task.robot.grasp_radius]) for lift in _LIFTS)


def _above_the_object(task: Task, arms: Arms) -> Iterator[Array]:
    """Give places (2, 3) for the tips, side by side as the robot sees them; then any."""
    nodes, boxes = task.object.mesh().initial, (task.workspace, task.planner.bounds)
    low, high = np.max([b.min for b in boxes], axis=0), np.min([b.max for b in boxes], axis=0)
    low, high = low + _INSET * (high - low), high - _INSET * (high - low)
    east, north, _ = (middle := nodes.mean(axis=0)) - arms.base.xyz
    bearing = np.arctan2(north, east)
    aside = np.outer([0.5, -0.5], [-np.sin(bearing), np.cos(bearing), 0]) * _APART
    for height in _ABOVE:
        yield np.clip(np.append(middle[:2], nodes[:, 2].max() + height) + aside, low, high)
    low[2] = max(low[2], (low[2] + high[2]) / 2)
    yield from np.random.default_rng(0).uniform(low, high, (_DRAWS, 2, 3))
