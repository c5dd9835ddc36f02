"""A jointed robot, as its URDF describes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from ..arrays import Array
from ..errors import BadInput
from ..geometry.shapes import RoundedHull, Shape

JointType = Literal["fixed", "revolute", "continuous", "prismatic"]


class Mimic(NamedTuple):
    """A joint's position is multiplier × the position of `joint` + offset."""

    joint: str
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint, by which a link hangs from its parent.

    Attributes:
        origin: The child's frame in the parent's at position zero (4, 4).
        axis: Unit vector (3,) in the child's frame.
        lower: Least position [rad or m]; −inf for a continuous joint, as `upper` is +inf.
        max_speed: [rad/s or m/s]; inf where the file gives none.
        mimic: Always names a joint that mimics no other.
        soft_limits: The least and greatest position of its <safety_controller>.
        max_acceleration, max_jerk: Per s² and s³; inf where the file gives none.
    """

    name: str
    type: JointType
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float
    upper: float
    max_speed: float
    mimic: Mimic | None
    soft_limits: tuple[float, float] = (-np.inf, np.inf)
    max_acceleration: float = np.inf
    max_jerk: float = np.inf

    def pose(self, position: float) -> Array:
        """Return the child's frame in the parent's (4, 4), at its own `position` [rad or m]."""
        motion = np.eye(4)
        if self.type == "prismatic":
            motion[:3, 3] = self.axis * position
        elif self.type != "fixed":
            turn = scipy.spatial.transform.Rotation.from_rotvec(self.axis * position)
            motion[:3, :3] = turn.as_matrix()
        return self.origin @ motion

    @property
    def neutral(self) -> float:
        """The position nearest to zero within the limits [rad or m]."""
        return min(max(0.0, self.lower), self.upper)

    @property
    def driver(self) -> Mimic:
        """The independent joint that sets this one's position: itself, unless it mimics."""
        return self.mimic or Mimic(self.name, 1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid part, with its geometry in its own frame.

    Attributes:
        solids: What each of `collisions` occupies.
        visuals: Only ever drawn. Their mesh files exist, but have not been read.
    """

    name: str
    solids: tuple[RoundedHull, ...]
    collisions: tuple[Shape, ...] = ()
    visuals: tuple[Shape, ...] = ()


@dataclass(frozen=True, eq=False)
class RobotDescription:
    """A tree of links.

    Attributes:
        links: The root first, and every link after its parent.
        joints: In the same order, so that `joints[i]` carries `links[i + 1]`.
        xml: The plain URDF, with macros expanded and every mesh at an absolute path.
    """

    name: str
    file: Path
    links: tuple[Link, ...]
    joints: tuple[Joint, ...]
    xml: str

    @property
    def independent_joints(self) -> tuple[Joint, ...]:
        """The joints that move and mimic no other."""
        return tuple(joint for joint in self.joints if joint.type != "fixed" and not joint.mimic)

    @property
    def only_drawn(self) -> tuple[str, ...]:
        """The names of the links that have a visual shape but no collision shape."""
        return tuple(link.name for link in self.links if link.visuals and not link.collisions)

    def with_frame(self, name: str, link: str, xyz: Sequence[float]) -> "RobotDescription":
        """Return a copy with an empty link fixed at `xyz` [m] in `link`. Its `xml` lacks that."""
        self.link_index(link)
        origin, axis = np.eye(4), np.array([0.0, 0.0, 1.0])
        origin[:3, 3] = xyz
        joint = Joint(name, "fixed", link, name, origin, axis, 0.0, 0.0, np.inf, None)
        return replace(self, links=(*self.links, Link(name, ())), joints=(*self.joints, joint))

    def link_index(self, name: str) -> int:
        names = [link.name for link in self.links]
        if name not in names:
            raise BadInput(f"{self.file.name} has no link '{name}'. {nearest(name, names)}")
        return names.index(name)

    def independent_joint(self, name: str) -> Joint:
        joint = next((joint for joint in self.joints if joint.name == name), None)
        if joint is None:
            names = (joint.name for joint in self.independent_joints)
            raise BadInput(f"{self.file.name} has no joint '{name}'. {nearest(name, names)}")
        if joint.type == "fixed":
            raise BadInput(f"joint '{name}' is fixed in {self.file.name}; leave it out")
        if joint.mimic:
            raise BadInput(f"joint '{name}' mimics '{joint.mimic.joint}'; name that one instead")
        return joint

    def check_limits(self, key: str, positions: dict[str, float]) -> None:
        """Raise `BadInput`, naming `key`, unless each joint's position is within its limits."""
        for name, position in positions.items():
            joint = self.independent_joint(name)
            if not joint.lower <= position <= joint.upper:
                raise BadInput(
                    f"`{key}` puts '{name}' at {position}; keep it within its limits, "
                    f"{joint.lower:g} to {joint.upper:g} (radians or metres)"
                )

    def link_poses(self, positions: Mapping[str, float]) -> dict[str, Array]:
        """Return each link's frame (4, 4) in the root's. Joints with no position stay neutral."""
        positions = {joint.name: joint.neutral for joint in self.independent_joints} | {**positions}
        poses = {self.links[0].name: np.eye(4)}
        for joint in self.joints:
            driver, multiplier, offset = joint.driver
            position = multiplier * positions.get(driver, 0.0) + offset
            poses[joint.child] = poses[joint.parent] @ joint.pose(position)
        return poses

    def chain_to(self, link: str) -> tuple[Joint, ...]:
        """The joints from the root out to `link`."""
        chain: list[Joint] = []
        while index := self.link_index(chain[-1].parent if chain else link):
            chain.append(self.joints[index - 1])
        return tuple(reversed(chain))


def nearest(name: str, names: Iterable[str]) -> str:
    """A sentence that offers the `names` most like `name`."""
    return f"The nearest names are: {', '.join(get_close_matches(name, list(names), 4, 0))}"
