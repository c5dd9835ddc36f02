"""The obstacles, the grippers and the arms. The object moves none of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from ...model.geometry.shapes import RoundedHull
from ...model.task.arms import Arms
from ...model.task.obstacles import Box, Cylinder, Obstacle, Sphere
from ...model.urdf.description import Joint, Link
from ..simulated.appearance import GRIPPER_COLOUR, OBSTACLE_COLOUR, drawn_shapes
from .library import mujoco

GEOM = mujoco.mjtGeom
# What the robot moves is given its velocity in each period, and is too heavy to lose it.
HEAVY = 1e4  # kg, or kg m²
TOUCHES_OBJECT = {"contype": 0, "conaffinity": 1}
TOUCHES_NOTHING = {"contype": 0, "conaffinity": 0}
UNDRAWN = 3  # A group of geoms.
LINK_COLOUR = (0.8, 0.8, 0.8, 1.0)


def add_obstacle(spec: Any, obstacle: Obstacle, margin: float) -> None:
    match obstacle:
        case Box(size=size):
            shapes = [{"type": GEOM.mjGEOM_BOX, "size": np.divide(size, 2)}]
        case Cylinder(radius=radius, height=height):
            shapes = [{"type": GEOM.mjGEOM_CYLINDER, "size": (radius, height / 2, 0)}]
        case Sphere(radius=radius):
            shapes = [{"type": GEOM.mjGEOM_SPHERE, "size": (radius, 0, 0)}]
        case _:
            shapes = [_mesh(spec, corners) for corners in obstacle.convex_corners()]
    place = {"pos": obstacle.center, "quat": obstacle.rotation.as_quat(scalar_first=True)}
    for shape in shapes:
        spec.worldbody.add_geom(
            **shape, **place, **TOUCHES_OBJECT, margin=margin, rgba=(*OBSTACLE_COLOUR[:3], 1)
        )


def add_hand(spec: Any, name: str, radius: float) -> None:
    """Add a free sphere, which acts on the object through its grasp alone."""
    body = spec.worldbody.add_body(
        name=name, mass=HEAVY, inertia=[HEAVY] * 3, explicitinertial=True, gravcomp=1
    )
    body.add_freejoint(name=name)
    body.add_geom(size=(radius, 0, 0), rgba=GRIPPER_COLOUR, **TOUCHES_NOTHING)


def add_arms(spec: Any, arms: Arms, margin: float, drawn: bool) -> list[Joint]:
    """Add a robot, and give its moving joints. Its hands touch nothing, as they hold the object."""
    description, moving = arms.description, []
    wrists = [[j for j in movers if j in arms.joints][-1:] for movers in arms.tip_movers()]
    hands = arms.links_moved_by([joint for wrist in wrists for joint in wrist])
    turn = Rotation.from_euler("xyz", arms.base.rpy).as_quat(scalar_first=True)
    bodies = {description.links[0].name: _add_link(spec.worldbody, arms.base.xyz, turn)}
    for joint in description.joints:
        turn = Rotation.from_matrix(joint.origin[:3, :3]).as_quat(scalar_first=True)
        bodies[joint.child] = body = _add_link(bodies[joint.parent], joint.origin[:3, 3], turn)
        if joint.type != "fixed":
            kinds = mujoco.mjtJoint
            kind = kinds.mjJNT_SLIDE if joint.type == "prismatic" else kinds.mjJNT_HINGE
            body.add_joint(name=f"joint {joint.name}", type=kind, axis=joint.axis, armature=HEAVY)
            moving.append(joint)
    for link in description.links:
        for solid in () if link.name in hands else link.solids:
            bodies[link.name].add_geom(
                **_solid(spec, solid), **TOUCHES_OBJECT, margin=margin, group=UNDRAWN
            )
        for look in _looks(spec, link) if drawn else ():
            bodies[link.name].add_geom(**look, **TOUCHES_NOTHING)
    return moving


def _add_link(parent: Any, position: Any, quaternion: Array) -> Any:
    return parent.add_body(
        pos=position, quat=quaternion, mass=1e-3, inertia=[1e-6] * 3, explicitinertial=True
    )


def _solid(spec: Any, solid: RoundedHull) -> dict[str, Any]:
    corners, size = solid.corners, (solid.radius, 0, 0)
    if len(corners) == 1:
        return {"type": GEOM.mjGEOM_SPHERE, "size": size, "pos": corners[0]}
    if len(corners) == 2:
        return {"type": GEOM.mjGEOM_CAPSULE, "size": size, "fromto": corners.ravel()}
    # The rounding gives even a flat hull the volume that MuJoCo needs.
    rounding = solid.radius * np.vstack([np.eye(3), -np.eye(3)])
    return _mesh(spec, (corners[:, None] + rounding).reshape(-1, 3))


def _looks(spec: Any, link: Link) -> Iterator[dict[str, Any]]:
    for shape in drawn_shapes(link):
        vertices, triangles = shape.surface()
        if len(vertices) >= 4:  # MuJoCo takes no fewer.
            look = _mesh(spec, vertices, userface=triangles.ravel())
            yield look | {"rgba": shape.colour or LINK_COLOUR}


def _mesh(spec: Any, vertices: Array, **faces: Any) -> dict[str, Any]:
    """Add a mesh, by default the hull of `vertices` (V, 3) [m]; give the arguments of its geom."""
    name, shell = f"mesh {len(spec.meshes)}", mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    spec.add_mesh(name=name, uservert=vertices.ravel(), inertia=shell, **faces)
    return {"type": GEOM.mjGEOM_MESH, "meshname": name}
