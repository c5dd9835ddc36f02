"""Lint: likely mistakes in a task that is valid all the same."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...model import Task
from ...model.arrays import Array, polyline_length
from ...model.io.validation import Key, LintWarning
from ...planning.robots.arms.geometry import ArmGeometry
from ...planning.robots.arms.reach import Reach
from ...planning.scene import build_scene
from .checks import start_tips

HUGE_MESH, TINY_MESH = 15.0, 0.005  # m across
MAX_PROBES = 1_000_000  # Of the free space.
MAX_REACHED = 16  # points that each hand is brought towards


def likely_slips(task: Task) -> Iterator[LintWarning]:
    yield from _degrees(task.model_dump(include={"obstacles": {"__all__": {"rpy"}}}), ())
    yield from _degrees(task.model_dump(include={"object", "robot", "goal"}), ())
    yield from _wrong_units(task)
    yield from _too_small(task)
    yield from _beyond_the_method(task)


def why_impossible(task: Task) -> str | None:
    """Say what in the task itself explains a failure, if anything does."""
    causes = _too_small, _beyond_the_method, walled_in, out_of_reach
    warning = next(chain.from_iterable(cause(task) for cause in causes), None)
    return warning and warning.message


def walled_in(task: Task) -> Iterator[LintWarning]:
    """Warn of targets that no gripper can get to, by a flood fill of up to a few seconds."""
    radius, bounds = task.robot.radius, task.planner.bounds
    step = max(radius / 3, (bounds.size.prod() / MAX_PROBES) ** (1 / 3))
    axes = map(np.linspace, bounds.min, bounds.max, np.ceil(bounds.size / step).astype(int) + 1)
    probes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    gaps = build_scene(task.obstacles).distance(probes.reshape(-1, 3)).reshape(probes.shape[:3])
    # Wherever a gripper fits, the nearest probe counts as free: no warning is ever false.
    free = gaps >= radius - step * np.sqrt(3) / 2
    if not free.any():
        return
    rooms = np.zeros(free.shape, dtype=np.int32)
    ndimage.label(free, np.ones((3, 3, 3)), output=rooms)
    nearest = KDTree(probes[free], balanced_tree=False, compact_nodes=False)
    targets = task.goal.targets()
    start, wanted = (rooms[free][nearest.query(each)[1]] for each in (start_tips(task), targets))
    if (cut_off := ~np.isin(wanted, start)).any():
        first = np.round(targets[cut_off][0], 4).tolist()
        yield LintWarning(
            ("goal", task.goal.form),
            f"no gripper can get to {cut_off.sum()} of the {len(targets)} targets, as at {first}: "
            f"the workspace has no way there as wide as a gripper, {2 * radius:g} m. Open one.",
        )


def out_of_reach(task: Task) -> Iterator[LintWarning]:
    """Warn of targets, and of an object to pick up, that the arms are too short or blunt for."""
    if (arms := task.robot).type != "urdf":
        return
    goal, scene = task.goal, build_scene(task.obstacles)
    reach, remedy = Reach(arms, ArmGeometry(arms, scene)), "Move it nearer, or move robot.base."
    targets = _spread(goal.targets())
    short = reach.shortfalls(targets).min(axis=1)
    if short.max() > np.hypot(goal.radial_tolerance, goal.vertical_tolerance):
        yield LintWarning(
            ("goal", goal.form),
            f"the target at {targets[short.argmax()].round(4).tolist()} is out of reach: no tip "
            f"comes within {short.max():.2f} m of it. {remedy}",
        )
    if arms.holding:
        return
    nodes = task.object.mesh().initial
    short = reach.shortfalls(_spread(nodes)).min(axis=0)
    if short.max() > arms.grasp_radius:
        yield LintWarning(
            ("object",),
            f"the {task.object.type} is out of reach: the tip '{arms.tips[short.argmax()]}' comes "
            f"no nearer to it than {short.max():.2f} m. {remedy}",
        )
    room = scene.distance(nodes).max() + arms.grasp_radius - arms.clearance
    for index, overhang in enumerate(reach.overhangs()):
        if (length := np.linalg.norm(overhang)) > max(room, arms.radius):
            shift = (overhang * (1 - arms.radius / length)).round(3) + 0.0
            yield LintWarning(
                ("robot", "tips", index),
                f"the hand sticks out {length:.3f} m beyond this tip, so the {task.object.type} is "
                f"out of reach where it lies. Add {shift.tolist()} to the tip's `xyz`.",
            )


def _spread(points: Array) -> Array:
    """Choose a few of `points` (N, 3), each the farthest from those before it."""
    chosen = [_farthest_pair(points)[0][0]]
    while len(chosen) < min(MAX_REACHED, len(points)):
        chosen.append(int(KDTree(points[chosen]).query(points)[0].argmax()))
    return points[chosen]


def _degrees(value: object, key: Key) -> Iterator[LintWarning]:
    if key[-1:] == ("rpy",) and isinstance(value, tuple):
        if np.abs(value).max() > 2 * np.pi + 0.01:
            radians = np.radians(value).round(4).tolist()
            yield LintWarning(key, f"is over a full turn. If these are degrees, write {radians}.")
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _degrees(item, (*key, name))
    elif key == ("obstacles",) and isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _degrees(item, (*key, index))


def _wrong_units(task: Task) -> Iterator[LintWarning]:
    huge = max(HUGE_MESH, 10 * task.workspace.size.max())
    for index, obstacle in enumerate(task.obstacles):
        if obstacle.type == "mesh" or obstacle.type == "urdf":
            size = np.ptp(np.vstack(obstacle.convex_corners()), axis=0).max()
            key, across = ("obstacles", index, "scale"), f"the mesh is {size:.3g} m across."
            if size > huge:
                message = f"{across} If its file is in millimetres, set `scale = 0.001`."
                yield LintWarning(key, message)
            elif size < TINY_MESH:
                yield LintWarning(key, f"{across} If its file is in metres, set `scale = 1`.")


def _too_small(task: Task) -> Iterator[LintWarning]:
    obj, goal = task.object, task.goal
    rest, targets, key = obj.mesh().rest, goal.targets(), ("goal", goal.form)
    remedy = f"Bring the targets together, or make the {obj.type} larger."
    (a, b), apart = _farthest_pair(targets)
    reach = _farthest_pair(rest)[1]
    if apart - 2 * goal.radial_tolerance > reach * obj.max_stretch:
        yield LintWarning(
            key,
            f"targets {a} and {b} are {apart:.3g} m apart, but the {obj.type} spans only "
            f"{reach:.3g} m. {remedy}",
        )
    elif goal.type == "match":
        nodes = goal.matched()
        if nodes.max() < len(rest) and (goal.nodes or len(nodes) == len(rest)):  # Else a fault.
            needed, given = polyline_length(targets), polyline_length(rest[nodes])
            if needed - 2 * goal.radial_tolerance > given * obj.max_stretch:
                yield LintWarning(
                    key,
                    f"the line through the targets is {needed:.3g} m long, but that through "
                    f"their nodes only {given:.3g} m. {remedy}",
                )
    elif obj.type == "cloth" and goal.grid:
        needed = np.sort(goal.grid.size) - 2 * goal.radial_tolerance
        given = np.sort(obj.size) * obj.max_stretch
        if needed[0] > given[0] or needed.clip(0).prod() > given.prod():
            sizes = (" × ".join(f"{side:g}" for side in each.size) for each in (goal.grid, obj))
            message = "the grid is {} m, but the cloth only {} m. ".format(*sizes) + remedy
            yield LintWarning(key, message)


def _beyond_the_method(task: Task) -> Iterator[LintWarning]:
    """Warn of targets that the object cannot stay on, and of a rope that must cross itself."""
    goal, scene = task.goal, build_scene(task.obstacles)
    targets, key = goal.targets(), ("goal", goal.form)
    near = targets[np.abs(scene.distance(targets)) < goal.vertical_tolerance]
    under = np.array([at for at in near if scene.proximity(at)[1][2] < -0.9]).reshape(-1, 3)
    unsupported = under[
        scene.distance(under - (0, 0, goal.vertical_tolerance)) > goal.vertical_tolerance
    ]
    if len(unsupported) > 2:  # The grippers could hold two.
        yield LintWarning(
            key,
            f"{len(unsupported)} targets are on the underside of an obstacle, as at "
            f"{unsupported[0].round(4).tolist()}, and the object will fall away. Move them.",
        )
    if task.object.type == "rope" and goal.type == "match" and goal.nodes is None:
        for first, second in _crossings(targets, goal.vertical_tolerance):
            yield LintWarning(
                key,
                f"the rope would cross itself, at targets {first} and {second}. The method ignores "
                "its contact with itself, so it ties no knot, and either strand may end on top.",
            )
            break


def _crossings(line: Array, height: float) -> Iterator[tuple[int, int]]:
    """Find the links of `line` (N, 3) that cross as seen from above, within `height` [m]."""
    starts, links = (each[:, 0] + 1j * each[:, 1] for each in (line[:-1], np.diff(line, axis=0)))
    before = (links.conj()[:, None] * (starts - starts[:, None])).imag
    after = before + (links.conj()[:, None] * links).imag
    straddles = (before > 1e-12) != (after > 1e-12)
    level = np.abs(line[:-1, 2, None] - line[:-1, 2]) < height
    return (
        tuple(pair) for pair in np.argwhere(np.triu(straddles & straddles.T & level, 2)).tolist()
    )


def _farthest_pair(points: Array) -> tuple[list[int], float]:
    """Find two of `points` (N, 3) that are nearly the farthest apart, and their distance [m]."""
    first = int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())
    distances = np.linalg.norm(points - points[first], axis=1)
    return sorted([first, int(distances.argmax())]), float(distances.max())
