"""A task file's `[ros2]` table: how to reach the robot. docs/bring-up.md explains each key."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from ..io.validation import Violation
from ..urdf.description import nearest
from .arms import Arms
from .fields import ConfigModel, NonNegative, Number, Positive

_NAME = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
_LONGEST_NAME = 200


def _absolute(name: str) -> str:
    absolute = "/" + name.removeprefix("/")
    if not _NAME.fullmatch(absolute) or len(absolute) > _LONGEST_NAME:
        raise ValueError(f"{name!r} is no ROS name; write it as `ros2 topic list` shows it")
    return absolute


Name = Annotated[str, AfterValidator(_absolute)]


class Controller(ConfigModel):
    """A joint trajectory controller. Without `joints`, it has all of `robot.joints`."""

    name: Name
    joints: tuple[str, ...] = ()
    speed_scaling: Name | None = None

    @property
    def topic(self) -> str:
        return f"{self.name}/joint_trajectory"

    @property
    def state_topic(self) -> str:
        return f"{self.name}/controller_state"

    @property
    def scaling_topic(self) -> str:
        """Where its speed scaling is told in percent; unless given, where a UR would tell it."""
        beside = self.name.rpartition("/")[0]
        return self.speed_scaling or f"{beside}/speed_scaling_state_broadcaster/speed_scaling"


class GripperSettings(ConfigModel):
    """A gripper's controller, and positions [rad or m] of the `joint` that it moves."""

    action: Name | None = None
    topic: Name | None = None
    joint: str
    open: Number
    closed: Number
    empty: Number | None = None
    effort: Positive | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> "GripperSettings":
        if (self.action is None) == (self.topic is None):
            raise ValueError("give either its `action` or its `topic`")
        if self.topic and self.effort:
            raise ValueError("a `topic` takes only a position; remove `effort`")
        if self.open == self.closed:
            raise ValueError("`open` and `closed` are the same; give the joint's two positions")
        if self.empty is not None and not 0.2 <= self.share(self.empty) <= 1:
            raise ValueError(
                "`empty` must be at `closed`, or up to four fifths of the way to `open`; give the "
                "position from which the fingers hold nothing"
            )
        return self

    @property
    def name(self) -> str:
        return str(self.action or self.topic)

    def share(self, position: float) -> float:
        """Say how far the fingers are closed, from 0 to 1."""
        return (position - self.open) / (self.closed - self.open)


# So that any job can be rehearsed. No real robot has these names, so none is given these positions.
_SIMULATED_GRIPPERS = tuple(
    GripperSettings(
        topic=f"/sim_robot/{name}/commands", joint=f"sim_robot_{name}", open=0, closed=1, empty=0.99
    )
    for name in ("first_gripper", "second_gripper")
)


class CameraTopics(ConfigModel):
    image: Name
    camera_info: Name
    depth: Name


class Ros2Settings(ConfigModel):
    joint_states: Annotated[tuple[Name, ...], Field(min_length=1)] = ("/joint_states",)
    controllers: Annotated[tuple[Controller, ...], Field(min_length=1)] = (
        Controller(name="/joint_trajectory_controller"),
    )
    grippers: tuple[GripperSettings, ...] = ()
    prefixes: dict[Name, str] = Field(default_factory=dict)
    emergency_stop: Name = "/emergency_stop"
    emergency_stop_timeout: Positive | None = None
    wrenches: tuple[Name, ...] = ()
    max_force: Positive | None = None
    image: Name = "/camera/image_raw"
    camera_info: Name = "/camera/camera_info"
    depth: Name | None = None
    second_camera: CameraTopics | None = None
    points: Name = "/object_points"
    frame: str = "world"
    camera_frame: str | None = None
    sensor_qos: Literal["best_effort", "reliable"] = "best_effort"
    rate: Annotated[Positive, Field(ge=5, le=500)] = 50.0
    latency: Annotated[NonNegative, Field(le=1)] = 0.05
    braking_time: Annotated[Positive, Field(le=1)] = 0.1
    max_acceleration: Positive = 9.0
    max_jerk: Positive = 4500.0
    max_following_error: Positive = 0.1
    joint_timeout: Positive = 0.1
    clock_timeout: Positive = 5.0
    connect_timeout: Positive = 15.0

    @field_validator("grippers")
    @classmethod
    def _are_two(cls, given: tuple[GripperSettings, ...]) -> tuple[GripperSettings, ...]:
        if given and len(given) != 2:
            raise ValueError(f"has {len(given)}; give two, in the order of robot.tips")
        if given and (given[0].name == given[1].name or given[0].joint == given[1].joint):
            raise ValueError("both have one name or one joint; give each its own")
        return given

    def with_grippers(self) -> "Ros2Settings":
        """These settings, with `sim-robot`'s own grippers if they name none."""
        return self.model_copy(update={"grippers": self.grippers or _SIMULATED_GRIPPERS})

    @property
    def has_simulated_grippers(self) -> bool:
        return self.grippers == _SIMULATED_GRIPPERS

    @property
    def image_is_compressed(self) -> bool:
        """Whether the image topic is compressed, by image_transport's convention."""
        return self.image.endswith("/compressed")

    @property
    def of_each_camera(self) -> list["Ros2Settings"]:
        """These settings, and a copy with any second camera's topics in place of the first's."""
        return [self, self.replace(**dict(self.second_camera))] if self.second_camera else [self]

    @property
    def time_to_rest(self) -> float:
        """The longest [s] from a command to the end of its trajectory."""
        return self.latency + self.braking_time + 4 / self.rate

    def accelerations(self, arms: Arms) -> list[float]:
        """List each driven joint's greatest acceleration [rad/s² or m/s²]."""
        return [min(self.max_acceleration, joint.max_acceleration) for joint in arms.driven_joints]

    def prefix_of(self, name: str) -> str:
        """Give what the URDF has in front of the joints' names of that topic or controller."""
        spaces = (each for each in self.prefixes if f"{name}/".startswith(f"{each}/"))
        return self.prefixes.get(max(spaces, key=len, default=""), "")

    def controllers_of(self, arms: Arms) -> list[Controller]:
        """The controllers, with their joints filled in."""
        return [c.model_copy(update={"joints": c.joints or arms.joints}) for c in self.controllers]

    def stationary_joints(self, arms: Arms) -> list[str]:
        """List the undriven joints that must stay put: parked, in a controller, or moving a tip."""
        groups = [arms.parked, *(each.joints for each in self.controllers), *arms.tip_movers()]
        moving = {*arms.joints, *(each.joint for each in self.grippers)}
        return sorted({name for group in groups for name in group} - moving)

    def faults(self, arms: Arms) -> Iterator[Violation]:
        known = [joint.name for joint in arms.description.independent_joints]
        controllers, owned = self.controllers_of(arms), []
        for number, controller in enumerate(controllers):
            key = ("ros2", "controllers", number)
            if controller.name in (earlier.name for earlier in controllers[:number]):
                yield Violation((*key, "name"), "is given twice. List each controller once.")
            for name in sorted(set(controller.joints) - set(known)):
                message = f"the URDF drives no '{name}'. {nearest(name, known)}"
                yield Violation((*key, "joints"), message)
            prefix = self.prefix_of(controller.name)
            if bare := [name for name in controller.joints if not name.startswith(prefix)]:
                yield Violation(
                    (*key, "joints"),
                    f"'{bare[0]}' does not begin with '{prefix}'. Correct ros2.prefixes.",
                )
            owned += controller.joints
        for number, gripper in enumerate(self.grippers):
            if any(gripper.joint in group for group in (owned, *arms.tip_movers())):
                yield Violation(
                    ("ros2", "grippers", number, "joint"),
                    f"'{gripper.joint}' moves a tip, or is in ros2.controllers. Name a finger's "
                    "joint, and put robot.tips on the palms.",
                )
        if self.wrenches and self.max_force is None:
            yield Violation(("ros2", "wrenches"), "has no limit. Set ros2.max_force, in newtons.")
        if self.max_force is not None and not self.wrenches:
            yield Violation(("ros2", "max_force"), "has no sensor. Set ros2.wrenches.")
        key = ("ros2", "controllers")
        if twice := [name for name in known if owned.count(name) > 1]:
            yield Violation(key, f"'{twice[0]}' is in two places. List each controller's `joints`.")
        if orphans := [name for name in arms.joints if name not in owned]:
            message = f"none has {', '.join(orphans)}. Add them, or move them to robot.parked."
            yield Violation(key, message)
