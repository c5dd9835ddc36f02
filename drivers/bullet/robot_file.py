"""Writes a robot, as tautband read it, in the plainest URDF that PyBullet loads.

PyBullet never sees the user's files, so it cannot refuse them or understand them differently.
"""

import warnings
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from ...model import BadInput
from ...model.arrays import Array
from ...model.geometry.shapes import Shape
from ...model.geometry.surface import Surface
from ...model.task.arms import Arms
from ...model.urdf.description import Joint
from ..simulated.appearance import drawn_shapes

Geometry = Literal["collision", "visual"]

MAX_LINKS = 128  # PyBullet crashes on more.
# What is only looked at has no mass, so that gravity leaves it where it is.
MASS = {"collision": "1", "visual": "0"}

_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def write_robot(arms: Arms, geometry: Geometry, file: Path) -> dict[str, int]:
    """Write a URDF with one kind of `geometry`, and its meshes. Only the driven joints move in it.

    A link's name there is its index in the description. Returns, for each link that matters, by
    name, the index of the one that carries its shapes: as a rule, its own.
    """
    links = arms.description.links
    shapes = {
        link.name: link.collisions if geometry == "collision" else drawn_shapes(link)
        for link in links
    }
    needed = {name for name in shapes if shapes[name]} | set(arms.tips)
    for joint in reversed(arms.description.joints):
        if joint.child in needed:
            needed.add(joint.parent)
    merging = len(needed) > MAX_LINKS

    robot, files = Element("robot", name="robot"), (file.with_name(f"{n}.stl") for n in count())
    elements = {0: _add_link(robot, 0, geometry)}
    carriers, poses = {links[0].name: 0}, {links[0].name: np.eye(4)}  # Each in its carrier's frame.
    for index, joint in enumerate(arms.description.joints, start=1):
        if joint.child not in needed:
            continue
        driven = joint.driver.joint in arms.joints
        pose = poses[joint.parent] @ (joint.origin if driven else _parked_pose(arms, joint))
        if merging and not driven and joint.child not in arms.tips:
            carriers[joint.child], poses[joint.child] = carriers[joint.parent], pose
        else:
            carriers[joint.child], poses[joint.child] = index, np.eye(4)
            elements[index] = _add_link(robot, index, geometry)
            _add_joint(robot, carriers[joint.parent], index, pose, joint if driven else None)
    if len(elements) > MAX_LINKS:
        raise BadInput(
            f"{arms.description.file} has {len(elements)} links that move apart, and PyBullet can "
            f"simulate {MAX_LINKS}. Remove some of its mimic joints."
        )
    for name, carrier in carriers.items():
        for shape in shapes[name]:
            _add_shape(SubElement(elements[carrier], geometry), shape, poses[name], next(files))
    ElementTree.indent(robot)  # PyBullet breaks a long line wherever its buffer ends.
    ElementTree.ElementTree(robot).write(file, encoding="utf-8")
    return carriers


def _parked_pose(arms: Arms, joint: Joint) -> Array:
    if joint.type == "fixed":
        return joint.origin
    driver, gain, offset = joint.driver
    return joint.pose(gain * arms.parked_position(driver) + offset)


def _add_link(robot: Element, index: int, geometry: Geometry) -> Element:
    link, mass = SubElement(robot, "link", name=str(index)), MASS[geometry]
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "mass", value=mass)
    SubElement(inertial, "inertia", ixx=mass, iyy=mass, izz=mass)
    return link


def _add_joint(robot: Element, parent: int, child: int, pose: Array, driven: Joint | None) -> None:
    kind = "prismatic" if driven and driven.type == "prismatic" else "continuous"
    joint = SubElement(robot, "joint", name=str(child), type=kind if driven else "fixed")
    SubElement(joint, "parent", link=str(parent))
    SubElement(joint, "child", link=str(child))
    _add_origin(joint, pose)
    if driven:
        SubElement(joint, "axis", xyz=_spaced(driven.axis))
        SubElement(joint, "limit", lower="0", upper="-1")  # None: it goes where it is put.


def _add_shape(element: Element, shape: Shape, link_pose: Array, mesh_file: Path) -> None:
    _add_origin(element, link_pose if shape.file else link_pose @ shape.origin)
    geometry = SubElement(element, "geometry")
    if shape.file:
        _write_stl(shape.surface() if element.tag == "visual" else _hull(shape), mesh_file)
        SubElement(geometry, "mesh", filename=mesh_file.name)
    elif shape.type == "box":
        SubElement(geometry, "box", size=_spaced(shape.size))
    else:
        sizes: dict[str, str] = dict(zip(("radius", "length"), map(str, shape.size), strict=False))
        SubElement(geometry, shape.type, sizes)
    if shape.colour:
        rgba = _spaced(shape.colour)
        SubElement(SubElement(element, "material", name=rgba), "color", rgba=rgba)


def _add_origin(element: Element, pose: Array) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # The angles are right all the same.
        rpy = Rotation.from_matrix(pose[:3, :3]).as_euler("xyz")
    SubElement(element, "origin", xyz=_spaced(pose[:3, 3]), rpy=_spaced(rpy))


def _hull(shape: Shape) -> Surface:
    """Give triangles that use every corner of the hull: PyBullet takes only their corners."""
    corners = shape.solid().corners
    if len(corners) > 4:
        return Surface(corners, ConvexHull(corners, qhull_options="QJ").simplices)
    return Surface(corners, np.array([[0, 1, 2], [1, 2, 3]]) % len(corners))


def _write_stl(surface: Surface, file: Path) -> None:
    facets, areas = np.zeros(len(surface.triangles), _STL_FACET), surface.areas()
    facets["normal"] = areas / np.linalg.norm(areas, axis=1, keepdims=True).clip(min=1e-30)
    facets["corners"] = surface.vertices[surface.triangles]
    file.write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes())


def _spaced(values: Iterable[float]) -> str:
    return " ".join(str(float(value)) for value in values)
