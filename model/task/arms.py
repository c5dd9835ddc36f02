"""Two arms, as a task file describes them."""

from collections.abc import Collection
from os.path import expanduser, isdir
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import numpy as np
import scipy  # Its submodules load on first use.
from pydantic import Field, PrivateAttr, StrictBool, field_serializer, model_validator

from ..arrays import Array
from ..errors import BadInput, within
from ..urdf.description import Joint, RobotDescription
from ..urdf.packages import Locator
from ..urdf.reader import read_srdf, read_urdf
from ..urdf.xacro_macros import XacroArgs, XacroArgsKey
from .fields import ConfigModel, Number, Positive, Vector, task_folder

MAX_JOINTS = 32


class Placement(ConfigModel):
    """A frame in the world, written as URDF writes an origin. A bare list is `xyz`."""

    xyz: Vector = (0.0, 0.0, 0.0)
    rpy: Vector = (0.0, 0.0, 0.0)

    @model_validator(mode="before")
    @classmethod
    def _from_position(cls, given: Any) -> Any:
        return {"xyz": given} if isinstance(given, list | tuple) else given

    def matrix(self) -> Array:
        """Return the frame as a homogeneous transform (4, 4)."""
        transform = np.eye(4)
        transform[:3, :3] = scipy.spatial.transform.Rotation.from_euler("xyz", self.rpy).as_matrix()
        transform[:3, 3] = self.xyz
        return transform


class Tip(ConfigModel):
    """A point [m] in a link's frame. A bare name is that link's origin."""

    link: str
    xyz: Vector = (0.0, 0.0, 0.0)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if not isinstance(given, str | dict | cls):
            raise ValueError('must be a link\'s name, or { link = "name", xyz = [x, y, z] }')
        return {"link": given} if isinstance(given, str) else given

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, handler(schema)]}

    @property
    def name(self) -> str:
        """The name of the link whose origin it is."""
        return f"{self.link} + {list(self.xyz)}" if any(self.xyz) else self.link


class Arms(ConfigModel):
    """A robot from a URDF whose two `tips` hold the object.

    Paths are relative to the `folder` of the validation context, or else to the working folder.
    Of `xacro_args` it keeps those that its files take. docs/task-format.md explains each key.
    """

    type: Literal["urdf"]
    urdf: str
    srdf: str | None = None
    package_paths: tuple[str, ...] = ()
    xacro_args: XacroArgsKey = Field(default_factory=dict)
    base: Placement = Placement()
    if TYPE_CHECKING:  # Once read they are names: a point becomes a link of `description`.
        tips: tuple[str, str]
    else:
        tips: tuple[Tip, Tip]
    joints: tuple[str, ...] = ()
    start: tuple[Number, ...] = ()
    parked: dict[str, Number] = Field(default_factory=dict)
    radius: Positive = 0.015
    grasp_radius: Positive = 0.03
    clearance: Annotated[Positive, Field(ge=0.001, le=1)] = 0.005
    max_speed: Positive
    max_joint_speed: Positive = 1.5
    joint_speeds: dict[str, Positive] = Field(default_factory=dict)
    max_tip_turn: Annotated[Positive, Field(le=np.pi)] = 1.6
    soft_limits: bool = False
    period: Positive
    holding: StrictBool = True
    regrasp: StrictBool | None = None

    _folder: Path = PrivateAttr()
    _description: RobotDescription = PrivateAttr()
    _exempt: frozenset[frozenset[str]] = PrivateAttr(frozenset())
    _start_is_given: bool = PrivateAttr(True)
    _points: dict[str, Tip] = PrivateAttr(default_factory=dict)

    def model_post_init(self, context: Any) -> None:
        self._folder, self._start_is_given = task_folder(context), "start" in self.model_fields_set
        try:
            self._read_files(self._folder)
            self._add_tips()
            self._check_names()
            self._check_positions()
        except BadInput as problem:
            raise ValueError(str(problem)) from None  # So that it is listed with other faults.

    @field_serializer("tips")
    def _tips_as_given(self, tips: tuple[str, str]) -> tuple[str | Tip, ...]:
        return tuple(self._points.get(name, name) for name in tips)

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def start_is_given(self) -> bool:
        """If not, `start` is empty until it is found for a simulation, or read off the robot."""
        return self._start_is_given

    @property
    def description(self) -> RobotDescription:
        return self._description

    @property
    def exempt_pairs(self) -> frozenset[frozenset[str]]:
        """The pairs of link names that the SRDF leaves out of collision checks."""
        return self._exempt

    @property
    def driven_joints(self) -> tuple[Joint, ...]:
        """The joints whose positions make up a configuration, in its order."""
        return tuple(map(self.description.independent_joint, self.joints))

    def limits(self) -> Array:
        """The driven joints' least and greatest positions (2, J); infinite where endless."""
        if self.soft_limits:
            return np.array([joint.soft_limits for joint in self.driven_joints]).T
        return np.array([(joint.lower, joint.upper) for joint in self.driven_joints]).T

    def speed_limits(self) -> Array:
        """Each driven joint's own greatest speed (J,) [rad/s or m/s]."""
        given = self.joint_speeds
        return np.array([min(j.max_speed, given.get(j.name, np.inf)) for j in self.driven_joints])

    def parked_position(self, name: str) -> float:
        """Return the position [rad or m] of an independent joint that is not driven."""
        return self.parked.get(name, self.description.independent_joint(name).neutral)

    def tip_movers(self) -> list[list[str]]:
        """List for each tip the independent joints that move it, from the root outwards."""
        chains = (self.description.chain_to(tip) for tip in self.tips)
        return [[j.driver.joint for j in chain if j.type != "fixed"] for chain in chains]

    def links_moved_by(self, joints: Collection[str]) -> set[str]:
        moved: set[str] = set()
        for joint in self.description.joints:
            if joint.parent in moved or joint.driver.joint in joints:
                moved.add(joint.child)
        return moved

    def _read_files(self, folder: Path) -> None:
        # Unlike Path's methods, these raise nothing on an unknown user or an impossible name.
        package_paths = [folder / expanduser(path) for path in self.package_paths]  # noqa: PTH111
        for path in package_paths:
            if not isdir(path):  # noqa: PTH112
                raise BadInput(f"`package_paths`: there is no folder {path.absolute()}")
        locator, arguments = Locator(folder, package_paths), XacroArgs(self.xacro_args)
        with within("`urdf`"):
            self._description = read_urdf(locator.file(self.urdf), package_paths, arguments)
        if self.srdf is not None:
            with within("`srdf`"):
                links = [link.name for link in self._description.links]
                self._exempt = read_srdf(locator.file(self.srdf), package_paths, arguments, links)
        object.__setattr__(self, "xacro_args", arguments.used)

    def _add_tips(self) -> None:
        given = cast("tuple[Tip, Tip]", self.tips)
        self._points = {tip.name: tip for tip in given if tip.name != tip.link}
        with within("`tips`"):
            for name, tip in self._points.items():
                self._description = self._description.with_frame(name, tip.link, tip.xyz)
        object.__setattr__(self, "tips", tuple(tip.name for tip in given))

    def _check_names(self) -> None:
        with within("`tips`"):
            movers = self.tip_movers()
        if not self.joints:
            default = (name for name in movers[0] + movers[1] if name not in self.parked)
            object.__setattr__(self, "joints", tuple(dict.fromkeys(default)))
        named = [*self.joints, *self.parked]
        for name in named:
            with within("`joints`" if name in self.joints else "`parked`"):
                self.description.independent_joint(name)
            if named.count(name) > 1:
                raise BadInput(f"`joints` and `parked` name '{name}' twice; name it once")
        for name in self.joint_speeds:
            with within("`joint_speeds`"):
                self.description.independent_joint(name)
        if len(self.joints) > MAX_JOINTS:
            raise BadInput(f"`joints` may name {MAX_JOINTS} at most; leave out what need not move")
        for tip, own, other in zip(self.tips, movers, movers[::-1], strict=True):
            if not (set(own) - set(other)) & set(self.joints):
                raise BadInput(
                    f"`tips`: none of `joints` moves '{tip}' apart from the other tip; "
                    "name a link at the end of each arm, and list both arms' joints"
                )

    def _check_positions(self) -> None:
        if self._start_is_given and len(self.start) != len(self.joints):
            raise BadInput(
                f"`start` has {len(self.start)} positions; give one for each of the "
                f"{len(self.joints)} joints, in this order: {', '.join(self.joints)}"
            )
        self.description.check_limits("start", dict(zip(self.joints, self.start, strict=False)))
        self.description.check_limits("parked", self.parked)
