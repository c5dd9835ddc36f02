"""The cloth or rope as a flex: a point mass at each node, joined by elastic elements."""

import math
from typing import Any

import numpy as np

from ...model.task.objects import Cloth, ObjectMesh, Rope
from ...model.task.physics import EARTH_GRAVITY
from ..simulated.appearance import OBJECT_COLOUR, texture_coordinates, texture_size
from .library import mujoco

RELAXATION = 0.005  # s: the material's damping, over its stiffness
CLOTH_RADIUS = 0.003  # m that the cloth keeps from obstacles
COTTON_RIGIDITY = 1e-5  # N m, against bending
ADDED_RIGIDITY = 1e-4  # N m, for each unit of the cloth's `bending`
SHEAR = 0.04  # A weave's stiffness in shear, over that along its threads
# Real cloth escapes shear by wrinkling. A mesh too coarse for the wrinkles would lock and crumple
# like paper, so its stiffness in shear is lowered to this many times rigidity / spacing²,
LOCKING = 200.0
BEARING = 6.0  # but not below this many times the tension under which it hangs.
EDGE_IMPEDANCE = 0.99
# MuJoCo's contacts are as soft as their bodies are light, and a node weighs under a gram.
CONTACT = {"solref": (0.01, 1), "solimp": (0.99, 0.999, 0.002, 0.5, 2), "priority": 1}


def skin(obj: Cloth | Rope) -> float:
    """Give how far the object's surface is outside its elements [m]: a margin for obstacles."""
    return (obj.radius if obj.type == "rope" else CLOTH_RADIUS) - _element_radius(obj)


def node_mass(obj: Cloth | Rope) -> float:
    """Give a node's mass [kg], if it is not at an edge."""
    spacing = _link_lengths(obj.mesh())
    return obj.density * float(spacing[0] if obj.type == "rope" else spacing[0] * spacing[-1])


def add_object(spec: Any, obj: Cloth | Rope) -> list[str]:
    """Add the relaxed object, and give the names of its nodes' bodies. Each has three slides."""
    mesh = obj.mesh()
    names = [f"node {node}" for node in range(len(mesh.rest))]
    neighbours = np.bincount(mesh.links.ravel())
    masses = node_mass(obj) / 2.0 ** ((2 if obj.type == "rope" else 4) - neighbours)
    for name, position, mass in zip(names, mesh.rest, masses, strict=True):
        body = spec.worldbody.add_body(
            name=name, pos=position, mass=mass, inertia=[1e-9] * 3, explicitinertial=True
        )
        for axis in np.eye(3):
            body.add_joint(type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis)
    flex = spec.add_flex(
        name="object",
        vertbody=names,
        radius=_element_radius(obj),
        damping=RELAXATION,
        friction=(obj.friction, 0, 0),
        **CONTACT,
    )
    if obj.type == "rope":
        _make_rod(spec, flex, obj)
    else:
        _make_shell(spec, flex, obj)
    return names


def _make_rod(spec: Any, flex: Any, rope: Rope) -> None:
    flex.dim, flex.elem, flex.rgba = 1, rope.mesh().links.ravel(), OBJECT_COLOUR
    flex.young = rope.bending / (math.pi * flex.radius**4 / 4)
    # A rod has no stiffness of its own in tension. This soft constraint is a spring of EA / length.
    spring = rope.stiffness / _link_lengths(rope.mesh())[0]
    stiffness = spring * (1 - EDGE_IMPEDANCE) * 2 / node_mass(rope)
    spec.add_equality(
        type=mujoco.mjtEq.mjEQ_FLEX,
        objtype=mujoco.mjtObj.mjOBJ_FLEX,
        name1=flex.name,
        solref=(-stiffness, -RELAXATION * stiffness),
        solimp=(EDGE_IMPEDANCE, EDGE_IMPEDANCE, 0.001, 0.5, 2),
    )


def _make_shell(spec: Any, flex: Any, cloth: Cloth) -> None:
    flex.dim, flex.elem = 2, cloth.mesh().triangles.ravel()
    # Threads slide over each other, so this is the thickness of a plate that bends as easily.
    rigidity = COTTON_RIGIDITY + ADDED_RIGIDITY * cloth.bending
    flex.thickness = math.sqrt(12 * rigidity / cloth.stiffness)
    flex.young = cloth.stiffness / flex.thickness
    unlocked = LOCKING * rigidity / _link_lengths(cloth.mesh()).max() ** 2
    bearing = BEARING * cloth.density * EARTH_GRAVITY * max(cloth.size)
    flex.shear = min(SHEAR * cloth.stiffness, max(unlocked, bearing)) / flex.thickness
    flex.elastic2d = 3  # Both stretching and bending.
    flex.texcoord = texture_coordinates(cloth).ravel()  # These give the threads' directions too.
    width, height = texture_size(cloth)
    spec.add_texture(
        name="fabric",
        type=mujoco.mjtTexture.mjTEXTURE_2D,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_FLAT,
        rgb1=OBJECT_COLOUR[:3],
        width=width,
        height=height,
    )
    material = spec.add_material(name="fabric", specular=0)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "fabric"
    flex.material = ["fabric"]


def _element_radius(obj: Cloth | Rope) -> float:
    """Keep it small beside the mesh, or an element would collide with its neighbour's neighbour."""
    spacing = float(_link_lengths(obj.mesh()).min())
    return min(obj.radius, 0.4 * spacing) if obj.type == "rope" else min(CLOTH_RADIUS, spacing / 5)


def _link_lengths(mesh: ObjectMesh) -> np.ndarray:
    return np.linalg.norm(np.subtract(*mesh.rest[mesh.links.T]), axis=1)
