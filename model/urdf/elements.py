"""The small things that URDF elements hold: numbers, poses and geometry."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np
import scipy  # Its submodules load on first use.

from ..arrays import Array
from ..errors import BadInput
from ..geometry.shapes import Shape
from ..io.mesh_file import MAX_COORDINATE
from ..io.text import LOOKALIKES
from .packages import Locator

TINY = 1e-6  # [m] Files give placeholder geometry a size of zero.
PLANE = (10.0, 10.0, 0.1)  # [m] The slab that stands for PyBullet's endless <plane>.

Warn = Callable[[str], None]

# "0.1, 0, 2" is three numbers, and "1.57." is one. "0,1 0 2" is refused: PyBullet reads 0 for 0,1.
_SEPARATOR = re.compile(r",?\s+|(?<=\d)\.$")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)


def text(element: Element, key: str) -> str:
    value = element.get(key, "").strip()
    if not value:
        raise BadInput(f"<{element.tag}> needs the attribute '{key}'")
    return value


def child(element: Element, tag: str) -> Element:
    found = element.find(tag)
    if found is None:
        raise BadInput(f"<{element.tag}> needs a <{tag}> inside it")
    return found


def numbers(element: Element, key: str, count: int, default: float | None = None) -> Array:
    """Return the attribute `key` as (count,) finite numbers, each `default` if it is absent."""
    if default is not None and not _has(element, key):
        return np.full(count, default)
    values = _listed(element, key)
    if len(values) != count or not (np.abs(values) <= MAX_COORDINATE).all():
        wanted = "a finite number" if count == 1 else f"{count} finite numbers, between spaces"
        raise BadInput(
            f"{_quoted(element, key)} must hold {wanted}, with decimal points and no unit, "
            f"up to {MAX_COORDINATE:,.0f} in size"
        )
    return values


def number(element: Element, key: str, default: float | None = None) -> float:
    return float(numbers(element, key, 1, default)[0])


def bound(limit: Element, key: str) -> float:
    """Return an attribute of a <limit>, which may be infinite; 0 if it is absent."""
    values = _listed(limit, key) if _has(limit, key) else [0.0]
    if len(values) != 1:
        raise BadInput(f"{_quoted(limit, key)} must hold a number, with a decimal point")
    return float(values[0])


def direction(element: Element, key: str, count: int, name: str) -> Array:
    """Return the attribute `key` scaled to unit length (count,)."""
    values = numbers(element, key, count)
    if not values.any():
        raise BadInput(f"its {name} is zero; give {_quoted(element, key)} a direction")
    values = values / np.abs(values).max()  # The square of a tiny one would underflow.
    return values / np.linalg.norm(values)


def origin(element: Element, warn: Warn) -> Array:
    """Return the transform (4, 4) that the <origin> inside `element` gives."""
    transform, origins = np.eye(4), element.findall("origin")
    if not origins:
        return transform
    if len(origins) > 1:
        warn(f"<{element.tag}> has {len(origins)} <origin> elements, and only the first counts")
    given, rotations = origins[0], scipy.spatial.transform.Rotation
    for key in sorted(given.attrib.keys() - {"xyz", "rpy", "quat_xyzw"}):
        warn(f"{_quoted(given, key)} is passed over; an origin has xyz, and rpy or quat_xyzw")
    if not _has(given, "quat_xyzw"):
        rotation = rotations.from_euler("xyz", _vector(given, "rpy", 0.0, warn))
    elif _has(given, "rpy"):
        raise BadInput("<origin> has both rpy and quat_xyzw; keep one")
    else:
        rotation = rotations.from_quat(direction(given, "quat_xyzw", 4, "quaternion"))
    transform[:3, :3], transform[:3, 3] = rotation.as_matrix(), _vector(given, "xyz", 0.0, warn)
    return transform


def shapes(element: Element, locator: Locator, warn: Warn) -> list[Shape]:
    """Return what a <collision> or <visual> holds, and write its meshes' paths out in full."""
    child(element, "geometry")
    pose, found = origin(element, warn), []
    for given in element.findall("geometry/*"):
        if (shape := _shape(given, pose, locator, warn)) is not None:
            found.append(shape)
        elif not found:
            break
        else:
            warn(f"<{given.tag}> inside <geometry> is passed over")
    if not found:
        held = "".join(f", not <{given.tag}>" for given in element.findall("geometry/*")[:1])
        raise BadInput(
            f"<geometry> must hold a <box>, <cylinder>, <sphere>, <capsule> or <mesh>{held}"
        )
    if len(found) > 1:
        warn(f"one <{element.tag}> has {len(found)} shapes. All count here, in ROS only the first")
    return found


def _shape(given: Element, pose: Array, locator: Locator, warn: Warn) -> Shape | None:
    def lengths(*values: float) -> tuple[float, ...]:
        return tuple(max(abs(float(value)), TINY) for value in values)

    match given.tag:
        case "box":
            return Shape("box", pose, lengths(*_vector(given, "size", None, warn)))
        case "sphere":
            return Shape("sphere", pose, lengths(number(given, "radius")))
        case "cylinder" | "capsule" | "drake.capsule":
            kind = "cylinder" if given.tag == "cylinder" else "capsule"
            return Shape(kind, pose, lengths(number(given, "radius"), number(given, "length")))
        case "mesh":
            file = locator.mesh(text(given, "filename"))
            given.set("filename", str(file))
            if _has(given, "scale") and len(_listed(given, "scale")) == 1:  # PyBullet allows it.
                scale = np.full(3, number(given, "scale"))
            else:
                scale = _vector(given, "scale", 1.0, warn)
            if not scale.all():
                warn(f"{_quoted(given, 'scale')} flattens {file.name}")
            return Shape("mesh", pose, tuple(scale.tolist()), file)
        case "plane":
            warn(f"<plane> counts as a slab {PLANE[0]:g} m square; use a <box> for another size")
            normal, slab = direction(given, "normal", 3, "normal"), np.eye(4)
            turn, _ = scipy.spatial.transform.Rotation.align_vectors([normal], [[0, 0, 1]])[:2]
            slab[:3, :3], slab[:3, 3] = turn.as_matrix(), -normal * PLANE[2] / 2
            return Shape("box", pose @ slab, PLANE)
        case _:
            return None


def _vector(element: Element, key: str, default: float | None, warn: Warn) -> Array:
    count = max(len(_listed(element, key)), 3) if _has(element, key) else 3
    if count > 3:
        warn(f"{_quoted(element, key)} has {count} numbers. As in PyBullet, the first 3 count")
    return numbers(element, key, count, default)[:3]


def _has(element: Element, key: str) -> bool:
    return bool(element.get(key, "").strip())


def _listed(element: Element, key: str) -> Array:
    """The numbers in an attribute; none if anything else is in it."""
    words = _SEPARATOR.split(text(element, key).translate(LOOKALIKES).strip())
    words = [word for word in words if word]
    return np.array([float(word) for word in words] if all(map(_NUMBER.fullmatch, words)) else [])


def _quoted(element: Element, key: str) -> str:
    return f'<{element.tag} {key}="{element.get(key, "")[:80]}">'
