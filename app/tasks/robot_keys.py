"""The keys of `[robot]` that follow from a description alone: its files, and its likely tips."""

import os
import posixpath
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...model import BadInput
from ...model.arrays import Array
from ...model.urdf.description import Joint, RobotDescription
from ...model.urdf.packages import SCHEME, Locator
from ...model.urdf.reader import read_urdf
from ...model.urdf.xacro_macros import XacroArgs

_LEAST_JOINTS = 5  # of an arm
_FINGER = re.compile("finger|gripper|knuckle|jaw|thumb", re.IGNORECASE)
_NO_ARM = re.compile("leg|hip|knee|ankle|foot", re.IGNORECASE)
# What makers call the frame between the fingers, the surest first.
_TIP_NAMES = (
    "grasp",
    "tcp",
    "tool_frame",
    "tip$",
    "gripper$",
    "(^|_)ee(_link)?$",
    "tool",
    "flange",
)


def robot_keys(
    urdf: str, tips: list[str], package_paths: list[Path], xacro_args: dict[str, str], folder: Path
) -> dict[str, Any]:
    """Give the keys for a task in `folder`. The other paths start from the working folder."""
    if len(tips) not in (0, 2):
        raise BadInput(f"give --tip twice, once for each arm; got {', '.join(tips)}")

    def from_folder(path: Path) -> str:
        return (
            str(path) if path.is_absolute() else os.path.relpath(path.resolve(), folder.resolve())
        )

    file = Locator(Path(), package_paths).file(urdf)
    robot = read_urdf(file, package_paths, XacroArgs(xacro_args))
    if not urdf.startswith(SCHEME):
        urdf = from_folder(file if Path(urdf).is_absolute() else Path(os.path.relpath(file)))
    keys = {
        "urdf": urdf,
        "srdf": (srdf := _srdf_near(robot)) and _beside(urdf, srdf),
        "package_paths": list(map(from_folder, package_paths)),
        "xacro_args": xacro_args,
        "tips": tips or list(likely_tips(robot)),
    }
    return {key: value for key, value in keys.items() if value}


def _srdf_near(robot: RobotDescription) -> str | None:
    """Give the path, from the URDF's folder, of an SRDF for the same robot."""
    for place in (".", "../srdf", "../config"):
        for file in sorted((robot.file.parent / place).glob("*.srdf")):
            with suppress(OSError, ValueError, LookupError, ElementTree.ParseError):
                if ElementTree.parse(file).getroot().get("name") == robot.name:
                    return f"{place}/{file.name}"
    return None


def _beside(reference: str, path: str) -> str:
    scheme = SCHEME if reference.startswith(SCHEME) else ""
    folder = posixpath.dirname(reference.removeprefix(scheme))
    return scheme + posixpath.normpath(posixpath.join(folder, path))


def likely_tips(robot: RobotDescription) -> tuple[str, str]:
    """Name a frame at the end of each arm. Raises `BadInput` unless there are just two arms."""
    wrists = [
        chain[-1].child
        for chain in _serial_chains(robot, robot.links[0].name, [])
        if len(chain) >= _LEAST_JOINTS and not any(_NO_ARM.search(each.name) for each in chain)
    ]
    if len(wrists) != 2:
        raise BadInput(
            f"{robot.file.name} seems to have {len(wrists)} arm{'s' * (len(wrists) != 1)} of "
            f"{_LEAST_JOINTS} or more joints, and tautband needs two. If it has two, name a link "
            "at the end of each with --tip LINK --tip LINK; `tautband check` lists the links."
        )
    first, second = sorted(_tip_of(robot, wrist) for wrist in wrists)
    return first, second


def _fixed_to(robot: RobotDescription, link: str) -> dict[str, Array]:
    """Give the frames (4, 4), in that of `link`, of it and of the links that it carries rigidly."""
    frames = {link: np.eye(4)}
    for joint in robot.joints:
        if joint.type == "fixed" and joint.parent in frames:
            frames[joint.child] = frames[joint.parent] @ joint.origin
    return frames


def _serial_chains(robot: RobotDescription, link: str, chain: list[Joint]) -> list[list[Joint]]:
    """List the runs of joints without a branch, from `chain`, which ends at `link`, outwards."""
    body = _fixed_to(robot, link)
    onwards = [joint for joint in robot.joints if joint.type != "fixed" and joint.parent in body]
    if len(chain) >= _LEAST_JOINTS and any(_FINGER.search(joint.name) for joint in onwards):
        return [chain]
    if len(onwards) == 1:
        return _serial_chains(robot, onwards[0].child, chain + onwards)
    return [chain, *(run for each in onwards for run in _serial_chains(robot, each.child, [each]))]


def _tip_of(robot: RobotDescription, wrist: str) -> str:
    frames = _fixed_to(robot, wrist)
    farthest_first = sorted(frames, key=lambda name: -np.linalg.norm(frames[name][:3, 3]))
    named = (n for word in _TIP_NAMES for n in farthest_first if re.search(word, n, re.IGNORECASE))
    return next(named, wrist)
