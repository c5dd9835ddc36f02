"""Reads URDF, xacro and SRDF files. Tags that mean nothing to tautband are passed over.

A file that leaves open where its geometry is gets refused. Whatever is read otherwise than its
author may have meant is logged as a warning.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import BadInput, within
from ..geometry.shapes import Shape
from ..io.mesh_file import MAX_COORDINATE
from .description import Joint, Link, Mimic, RobotDescription, nearest
from .elements import Warn, bound, child, direction, number, numbers, origin, shapes, text
from .packages import Locator
from .robot_xml import read_robot
from .xacro_macros import XacroArgs

ENDLESS = 999.0  # [rad or m] Exporters write a limit this large, or 1e16, to mean none.
MAX_SPEED = 1e6  # [rad/s or m/s] The same for a velocity.
# How far a joint that is not continuous may go on a side without a limit [rad or m].
OPEN_TRAVEL = {"revolute": 2 * np.pi, "prismatic": 10.0}
# The tags inside each element whose loss would drop or misplace geometry.
_PLACING = {
    "robot": ("link", "joint"),
    "link": ("collision",),
    "collision": ("origin", "geometry"),
    "joint": ("origin", "axis", "limit", "mimic"),
}

log = logging.getLogger(__name__)


def read_urdf(
    file: Path, package_paths: Sequence[Path] = (), xacro_args: XacroArgs | None = None
) -> RobotDescription:
    """Read a URDF or xacro file and its collision meshes.

    Raises:
        BadInput: Naming the file, the link or joint, and what is wrong with it.
    """
    locator = Locator(file.parent, package_paths)
    with _about(str(file), lambda message: log.warning("warning: %s.", message)) as warn:
        robot = read_robot(file, locator, xacro_args or XacroArgs())
        _warn_of_strays(robot, warn)
        visuals = _visuals(robot, locator, warn)
        links = [_link(each, visuals[each], locator, warn) for each in robot.findall("link")]
        joints = [_joint(element, warn) for element in robot.findall("joint")]
        root, joints = _as_tree([link.name for link in links], joints)
        by_name = {link.name: link for link in links}
        return RobotDescription(
            name=robot.get("name", file.stem),
            file=file,
            links=(by_name[root], *(by_name[joint.child] for joint in joints)),
            joints=_with_direct_mimics(joints, warn),
            xml=ElementTree.tostring(robot, encoding="unicode"),
        )


def read_srdf(
    file: Path,
    package_paths: Sequence[Path] = (),
    xacro_args: XacroArgs | None = None,
    links: Sequence[str] = (),
) -> frozenset[frozenset[str]]:
    """Return the pairs of link names that an SRDF file exempts from collision checks.

    Args:
        links: All the robot's, which <disable_default_collisions> pairs its link with.
    """
    with within(str(file)):
        robot = read_robot(file, Locator(file.parent, package_paths), xacro_args or XacroArgs())

        def pairs(tag: str) -> set[frozenset[str]]:
            return {frozenset((text(e, "link1"), text(e, "link2"))) for e in robot.iter(tag)}

        unchecked = [text(each, "link") for each in robot.iter("disable_default_collisions")]
        by_default = {frozenset((a, b)) for a in unchecked for b in links if a != b}
        return frozenset(by_default - pairs("enable_collisions") | pairs("disable_collisions"))


@contextmanager
def _about(place: str, warn: Warn) -> Iterator[Warn]:
    """Put `place` in front of the block's errors, and of what it warns of."""
    with within(place):
        yield lambda message: warn(f"{place}: {message}")


def _warn_of_strays(robot: Element, warn: Warn) -> None:
    """Every reader passes over a misspelt or misplaced tag, and so loses what it holds."""
    strays: dict[str, None] = {}
    for holder in (robot, *robot.findall("*"), *robot.findall("link/collision")):
        wanted = _PLACING.get(holder.tag, ())
        for tag in dict.fromkeys(inner.tag for inner in holder) if wanted else ():
            if tag in wanted:
                continue
            if meant := get_close_matches(tag.lower(), wanted, 1, 0.8):
                strays[f"<{tag}> is passed over. Write <{meant[0]}> if that is meant"] = None
            elif tag in ("include", "geometry") or _holds_collision(holder.findall("*"), tag):
                strays[f"<{tag}> inside <{holder.tag}> is passed over, with its geometry"] = None
    for stray in strays:
        warn(stray)


def _holds_collision(elements: Iterable[Element], tag: str) -> bool:
    """Gazebo's own <collision> only sets a surface's friction, and has no geometry."""
    inside = (inner for each in elements if each.tag == tag for inner in each.iter("collision"))
    return any(collision.find("geometry") is not None for collision in inside)


def _visuals(robot: Element, locator: Locator, warn: Warn) -> dict[Element, list[Shape]]:
    """Read each link's visuals. An unreadable one is removed: no collision check needs it."""
    colours: dict[str | None, tuple[float, ...]] = {}
    for material in (*robot.findall("material"), *robot.findall("link/visual/material")):
        if colour := _colour(material):
            colours.setdefault(material.get("name", ""), colour)
    found: dict[Element, list[Shape]] = defaultdict(list)
    lost = []
    for link in robot.findall("link"):
        for visual in link.findall("visual"):
            material = visual.find("material")
            colour = None
            if material is not None:
                colour = _colour(material) or colours.get(material.get("name"))
            try:
                read = shapes(visual, locator, lambda _: None)
            except BadInput as problem:
                lost.append(f"link '{link.get('name')}': {problem}")
                link.remove(visual)
            else:
                found[link] += (replace(shape, colour=colour) for shape in read)
    if lost:
        warn(f"{len(lost)} <visual> will not be drawn. The first is of {lost[0]}")
    return found


def _colour(material: Element) -> tuple[float, ...] | None:
    with suppress(BadInput):
        return tuple(numbers(child(material, "color"), "rgba", 4).clip(0, 1).tolist())
    return None


def _link(element: Element, visuals: list[Shape], locator: Locator, warn: Warn) -> Link:
    name = text(element, "name")
    with _about(f"link '{name}'", warn) as warn:
        found = [s for each in element.findall("collision") for s in shapes(each, locator, warn)]
        return Link(name, tuple(shape.solid() for shape in found), tuple(found), tuple(visuals))


def _joint(element: Element, warn: Warn) -> Joint:
    name = text(element, "name")
    with _about(f"joint '{name}'", warn) as warn:
        kind = text(element, "type")
        if kind in ("floating", "planar", "spherical"):
            warn(f"a {kind} joint cannot be driven, and counts as fixed at its <origin>")
            kind = "fixed"
        if kind not in ("fixed", "revolute", "continuous", "prismatic"):
            raise BadInput(f"'{kind}' is no type; use fixed, revolute, continuous or prismatic")
        axis, lower, upper, speed, mimic = np.array([1.0, 0.0, 0.0]), -np.inf, np.inf, np.inf, None
        if kind != "fixed":
            if (given := element.find("axis")) is not None and given.attrib:
                axis = direction(given, "xyz", 3, "axis")
            if (limit := element.find("limit")) is not None:
                speed = abs(bound(limit, "velocity")) or np.inf  # Exporters write 0 for none.
            if (given := element.find("mimic")) is not None:
                gain, offset = number(given, "multiplier", 1.0), number(given, "offset", 0.0)
                mimic = Mimic(text(given, "joint"), gain, offset)
        if kind in ("revolute", "prismatic"):
            lower, upper = _limits(child(element, "limit"), warn)
            if kind == "revolute" and lower == -np.inf and upper == np.inf:
                kind = "continuous"
            else:
                lower, upper = _finite(lower, upper, OPEN_TRAVEL[kind], warn)
        return Joint(
            name=name,
            type=kind,
            parent=text(child(element, "parent"), "link"),
            child=text(child(element, "child"), "link"),
            origin=origin(element, warn),
            axis=axis,
            lower=lower,
            upper=upper,
            max_speed=speed if speed < MAX_SPEED else np.inf,
            mimic=mimic,
            soft_limits=_soft_limits(element, lower, upper),
            max_acceleration=_least_limit(element, "acceleration", "deceleration"),
            max_jerk=_least_limit(element, "jerk"),
        )


def _soft_limits(joint: Element, lower: float, upper: float) -> tuple[float, float]:
    """The soft limits within the hard ones. Exporters write an empty range for none."""
    if (given := joint.find("safety_controller")) is not None and np.isfinite(lower):
        least = _optional(given, "soft_lower_limit", lower)
        greatest = _optional(given, "soft_upper_limit", upper)
        if max(least, lower) < min(greatest, upper):
            return max(least, lower), min(greatest, upper)
    return lower, upper


def _least_limit(joint: Element, *keys: str) -> float:
    limits = (_optional(limit, key, 0.0) for limit in joint.findall("limit")[:1] for key in keys)
    return min((limit for limit in limits if limit > 0), default=np.inf)


def _optional(element: Element, key: str, default: float) -> float:
    """Read a number that a simulation can do without, and that other programs do not check."""
    try:
        value = float(element.get(key, default))
    except ValueError:
        return default
    return default if np.isnan(value) else value


def _limits(limit: Element, warn: Warn) -> tuple[float, float]:
    """The least and greatest position [rad or m]; infinite where the file means none."""
    lower, upper = bound(limit, "lower"), bound(limit, "upper")
    if (lower, upper) in ((0, -1), (1, -1)):
        warn(
            f"limits of {lower:g} to {upper:g} mean none, as in PyBullet. If it has some, swap them"
        )
        return -np.inf, np.inf
    if lower > upper:
        warn(f"its lower limit {lower:g} is above its upper limit {upper:g}, so they are swapped")
        lower, upper = upper, lower
    if max(lower, -upper) >= MAX_COORDINATE:
        raise BadInput(f"its limits, {lower:g} to {upper:g}, leave it no position; correct them")
    return -np.inf if lower <= -ENDLESS else lower, np.inf if upper >= ENDLESS else upper


def _finite(lower: float, upper: float, travel: float, warn: Warn) -> tuple[float, float]:
    """Limits within which a planner can draw samples."""
    least = lower if lower > -np.inf else min(upper, 0.0) - travel
    greatest = upper if upper < np.inf else max(lower, 0.0) + travel
    if (least, greatest) != (lower, upper):
        warn(f"it lacks a limit, and is kept from {least:g} to {greatest:g}. Give its true limits")
    return least, greatest


def _as_tree(links: list[str], joints: list[Joint]) -> tuple[str, list[Joint]]:
    """The root link, and the joints depth first from it."""
    if not links:
        raise BadInput("it has no <link>. If it only defines macros, name the file that calls them")
    children = [joint.child for joint in joints]
    for names, fault in (
        (links, "two links are called '{}'; rename one"),
        ([joint.name for joint in joints], "two joints are called '{}'; rename one"),
        (children, "link '{}' is the child of two joints; the links must form a tree"),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                raise BadInput(fault.format(name))
    for joint in joints:
        for end in (joint.parent, joint.child):
            if end not in links:
                raise BadInput(f"joint '{joint.name}': no link '{end}'. {nearest(end, links)}")
    roots = [link for link in links if link not in children]
    if len(roots) != 1:
        raise BadInput(f"exactly one link must have no parent, but these have none: {roots}")
    below = defaultdict(list)
    for joint in reversed(joints):
        below[joint.parent].append(joint)
    ordered, waiting = [], below.pop(roots[0], [])
    while waiting:
        ordered.append(waiting.pop())
        waiting += below.pop(ordered[-1].child, [])
    if looped := [joint.name for joint in joints if joint.parent in below]:
        raise BadInput(f"the joints {looped} form a loop; the links must form a tree")
    return roots[0], ordered


def _with_direct_mimics(joints: list[Joint], warn: Warn) -> tuple[Joint, ...]:
    """Fold each mimic of a mimic into one."""
    mimics = {joint.name: joint.mimic for joint in joints if joint.type != "fixed"}
    for name, mimic in mimics.items():
        if mimic and mimic.joint not in mimics:
            warn(
                f"joint '{name}' mimics '{mimic.joint}', which is no movable joint, so it counts "
                f"as independent, as in MoveIt. {nearest(mimic.joint, mimics)}"
            )
            mimics[name] = None

    def direct(name: str) -> Mimic | None:
        mimic = mimics.get(name)
        for _ in range(len(mimics) + 1):
            if mimic is None or (inner := mimics[mimic.joint]) is None:
                return mimic
            gain = mimic.multiplier
            mimic = Mimic(inner.joint, gain * inner.multiplier, gain * inner.offset + mimic.offset)
        raise BadInput(f"joint '{name}' is in a ring of mimics; make one of them independent")

    return tuple(replace(joint, mimic=direct(joint.name)) for joint in joints)
