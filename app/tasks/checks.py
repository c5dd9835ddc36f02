"""Faults in a task's geometry, which no single key shows."""

from collections.abc import Iterator

import numpy as np

from ...model import Task
from ...model.arrays import Array, Indices
from ...model.grasp import held_nodes
from ...model.io.validation import Key, Violation
from ...model.task.arms import Arms
from ...model.task.grippers import Grippers
from ...model.urdf.description import nearest
from ...perception.tags.layout import layout_violations
from ...planning.robots.arms.geometry import ArmGeometry, kinematic_tree
from ...planning.scene import Scene, build_scene

TOUCHING = 0.001  # m by which the object may start inside an obstacle
SUNK = 0.02  # m by which a robot's base may; models of wheels and feet are rough
MAX_OVERLAPS = 3  # listed


def geometry_faults(task: Task) -> Iterator[Violation]:
    scene = build_scene(task.obstacles)
    if task.workspace.resolution > task.workspace.size.min():
        message = "exceeds a side of the workspace. Make it finer."
        yield Violation(("workspace", "resolution"), message)
    if task.robot.type == "urdf":
        yield from _check_arms(task, task.robot, scene)
        yield from task.ros2.faults(task.robot) if task.ros2 else ()
        if task.ros2 and task.ros2.camera_frame and not task.sensing:
            yield Violation(("ros2", "camera_frame"), "has no camera. Add [sensing], or remove it.")
    else:
        yield from _check_grippers(task, task.robot, scene)
    yield from grasp_faults(task)
    if task.physics.fingers and (task.robot.type != "grippers" or task.robot.holding):
        message = "they need free grippers that pick the object up. Set `holding = false` on such "
        yield Violation(("physics", "fingers"), message + "a robot, or leave this key out.")
    yield from _check_object(task, scene)
    yield from _check_goal(task, scene)
    if task.sensing and task.sensing.tags:
        yield from layout_violations(task.sensing.tags, task.object)
    if task.sensing and task.sensing.scan and task.sensing.scan.withhold != "all":
        names = [obstacle.name for obstacle in task.obstacles if obstacle.name]
        for name in sorted(set(task.sensing.scan.withhold) - set(names)):
            hint = nearest(name, names) if names else "Give one a `name`."
            message = f"no obstacle is named '{name}'. {hint}"
            yield Violation(("sensing", "scan", "withhold"), message)


def start_tips(task: Task) -> Array:
    """Return the positions (2, 3) [m] at which the grippers start."""
    if task.robot.type == "grippers":
        return np.array(task.robot.positions)
    tips = [task.robot.description.link_index(tip) for tip in task.robot.tips]
    return kinematic_tree(task.robot).poses(np.array(task.robot.start, dtype=float), tips)[:, :3]


def _gripper(task: Task, index: int, position: Array) -> tuple[Key, str]:
    """The key that places a gripper, and what to call it."""
    if task.robot.type == "grippers":
        return ("robot", "positions", index), "the gripper"
    return ("robot", "start"), f"the tip '{task.robot.tips[index]}', at {_point(position)},"


def _check_arms(task: Task, arms: Arms, scene: Scene) -> Iterator[Violation]:
    geometry, start = ArmGeometry(arms, scene), np.array(arms.start, dtype=float)
    names = [f"link '{link.name}'" for link in arms.description.links]
    overlaps = [pair for pair in geometry.collisions.approaches(start, 0) if pair.gap < 0]
    for pair in sorted(overlaps, key=lambda pair: pair.gap)[:MAX_OVERLAPS]:
        other = _obstacle(task, pair.other) if pair.with_scene else names[pair.other]
        excuse = "" if pair.with_scene else ", or list the pair in the `srdf` if it cannot collide"
        message = f"{names[pair.link]} collides with {other}. Move it clear{excuse}."
        yield Violation(("robot", "start"), message)
    # A base stands on things, so only a deep overlap is a fault.
    moving = arms.links_moved_by(arms.joints)
    for number, link in enumerate(arms.description.links):
        if link.name not in moving and link.solids:
            centres = geometry.spheres(start, [link.name])[:, :3]
            if (distances := scene.distance(centres)).min() < -SUNK:
                name = _nearest_obstacle(task, scene, centres[distances.argmin()])
                message = f"{names[number]} is inside {name}. Move it clear."
                yield Violation(("robot", "base"), message)


def _check_grippers(task: Task, grippers: Grippers, scene: Scene) -> Iterator[Violation]:
    positions, radius = np.array(grippers.positions), grippers.radius
    for index, position in enumerate(positions[:, None]):
        key = ("robot", "positions", index)
        if (depth := radius - scene.distance(position)[0]) > 0:
            name = _nearest_obstacle(task, scene, position[0])
            yield Violation(key, f"the gripper reaches {depth:.3g} m into {name}. Move it clear.")
    if np.linalg.norm(positions[0] - positions[1]) < 2 * radius:
        message = f"the grippers overlap. Set them {2 * radius:g} m apart or more."
        yield Violation(("robot", "positions"), message)


def grasp_faults(task: Task) -> Iterator[Violation]:
    mesh, positions = task.object.mesh(), start_tips(task)
    first, second = held = [held_nodes(mesh.initial, p, task.robot.grasp_radius) for p in positions]
    for index, position in enumerate(positions):
        key, gripper = _gripper(task, index, position)
        if not task.workspace.contains(position[None]).all():
            yield Violation(key, f"{gripper} is outside the workspace. Move it, or enlarge that.")
        elif not task.planner.bounds.contains(position[None]).all():
            yield Violation(key, f"{gripper} is outside planner.bounds. Move it, or enlarge those.")
        if task.robot.holding and not len(held[index]):
            nearest = mesh.initial[held_nodes(mesh.initial, position, np.inf)[0]]
            yield Violation(
                key,
                f"{gripper} holds no node: the nearest, at {_point(nearest)}, is "
                f"{np.linalg.norm(nearest - position):.3g} m away. "
                "Move it there, or raise grasp_radius, or set `holding = false` to pick it up.",
            )
    if task.robot.holding and np.isin(first, second).any():
        yield Violation(("robot", "grasp_radius"), "both grippers hold the same node. Lower it.")


def _check_object(task: Task, scene: Scene) -> Iterator[Violation]:
    mesh = task.object.mesh()
    points = np.vstack([mesh.initial, mesh.initial[mesh.links].mean(axis=1)])
    distances = scene.distance(points)
    if distances.min() < -TOUCHING:
        deepest = points[distances.argmin()]
        name = _nearest_obstacle(task, scene, deepest)
        yield Violation(("object",), f"starts inside {name}, at {_point(deepest)}. Move it clear.")


def _check_goal(task: Task, scene: Scene) -> Iterator[Violation]:
    goal, targets, nodes = task.goal, task.goal.targets(), len(task.object.mesh().rest)
    key = ("goal", goal.form)

    def violation(indices: Indices, where: str, remedy: str) -> Violation:
        first = int(indices[0])
        others = f", as are {len(indices) - 1} more" if len(indices) > 1 else ""
        message = f"the target at {_point(targets[first])} is {where}{others}. {remedy}"
        return Violation((*key, first) if goal.points else key, message)

    if goal.nodes is not None and max(goal.nodes) >= nodes:
        yield Violation(("goal", "nodes"), f"the object's nodes are numbered 0 to {nodes - 1}.")
    if goal.type == "match" and goal.nodes is None and len(targets) != nodes:
        yield Violation(
            key,
            f"a match goal needs a target for each of the object's {nodes} nodes, not "
            f'{len(targets)}. Change either count, or set type = "cover".',
        )
    if len(outside := np.flatnonzero(~task.workspace.contains(targets))):
        yield violation(outside, "outside the workspace", "Move it, or enlarge the workspace.")
    reach = np.hypot(goal.radial_tolerance, goal.vertical_tolerance)
    if len(buried := np.flatnonzero(scene.distance(targets) < -reach)):
        name = _nearest_obstacle(task, scene, targets[buried[0]])
        yield violation(buried, f"buried in {name}", "Move it to the surface.")


def _nearest_obstacle(task: Task, scene: Scene, point: Array) -> str:
    distance, _, index = scene.proximity(point)
    may_be_a_room = distance < 0 and not getattr(task.obstacles[index], "hollow", True)
    return _obstacle(task, index) + (", which is solid unless `hollow = true`" * may_be_a_room)


def _obstacle(task: Task, index: int) -> str:
    name = task.obstacles[index].name
    return f"obstacles[{index}]" + (f' ("{name}")' if name else "")


def _point(point: Array) -> str:
    return "[" + ", ".join(f"{round(value, 4):g}" for value in point) + "]"
