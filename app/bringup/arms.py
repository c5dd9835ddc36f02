"""The checks of the robot's side that `doctor` reports, and without which `run` does not start."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...drivers.ros2.controller_state import ControllerState
from ...drivers.ros2.controllers import listening_controllers, parameters_of
from ...drivers.ros2.node import UNNAMED, Node
from ...drivers.ros2.robot import Ros2Robot
from ...model.task.ros2 import Ros2Settings
from ...planning import TaskModel
from .findings import Finding

_RELAY = "joint_state_publisher"  # It stamps old positions with the present time, for ever.
_SMOOTH = {"interpolation_method": "splines", "allow_trajectory_replacement": False}
_SCALED_BY = ("speed_scaling.state_interface", "speed_scaling_interface_name")
_INITIAL_FACTOR = "speed_scaling.initial_scaling_factor"
_PARAMETERS = ("joints", *_SMOOTH, *_SCALED_BY, _INITIAL_FACTOR)
_FIRST_STATE = 2.0  # s on the wall for an active controller to be heard
_NAMING = 5.0  # s on the wall for the publishers' nodes to be named
_POLL = 0.02  # s
_OVERSHOOT = 0.2  # of a gripper's stroke


def arm_findings(node: Node, robot: Ros2Robot, settings: Ros2Settings) -> Iterator[Finding]:
    """Check who publishes the joint states, each controller and its scaling, and the grippers."""
    yield from _joint_sources(node, robot, settings)
    for state in robot.controllers:
        name, listening = state.controller.name, listening_controllers(node)
        if name not in listening:
            others = f" These listen: {', '.join(listening)}." if listening else ""
            remedy = "Activate a joint_trajectory_controller, and name it in ros2.controllers."
            detail = f"nothing listens on {state.controller.topic}"
            yield Finding("controller", "failed", detail, remedy + others)
            continue
        parameters = parameters_of(node, name, _PARAMETERS)
        state.scales = _INITIAL_FACTOR in parameters
        _await_state(state, any(map(parameters.get, _SCALED_BY)))
        siblings = [n for n in listening if n.rpartition("/")[0] == name.rpartition("/")[0]]
        rivals = sorted(set(siblings) - {each.name for each in settings.controllers})
        yield _controller(state, parameters, settings.prefix_of(name), rivals)
        yield from _speed_scaling(state, parameters)
    yield from _grippers(robot, settings)


def distance_from_start(robot: Ros2Robot, model: TaskModel) -> float:
    """Give the greater distance [m] of a tip from where the task starts it."""
    offsets = model.tips(robot.state().actual) - model.tips(model.kinematics.start)
    return float(np.linalg.norm(offsets, axis=1).max())


def _grippers(robot: Ros2Robot, settings: Ros2Settings) -> Iterator[Finding]:
    remedy = "Start both grippers' controllers, and name them and their joints in ros2.grippers."
    deadline = time.monotonic() + (_FIRST_STATE if robot.grippers else 0)
    while True:
        robot.joints.update()
        complaint = robot.finger_absence() or robot.finger_trouble()
        if not complaint or time.monotonic() > deadline:
            break
        time.sleep(_POLL)
    if complaint:
        yield Finding("grippers", "failed", complaint, remedy)
        return
    for own in settings.grippers:
        position = robot.joints.readings[own.joint].position
        detail = f"{own.name} is {own.share(position):.0%} closed, at {position:.4g}"
        if -_OVERSHOOT <= own.share(position) <= 1 + _OVERSHOOT:
            yield Finding("grippers", "ok", detail)
        else:
            remedy = (
                f"That is beyond `open` and `closed`. Give those as '{own.joint}' reports them."
            )
            yield Finding("grippers", "warning", detail, remedy)


def _joint_sources(node: Node, robot: Ros2Robot, settings: Ros2Settings) -> Iterator[Finding]:
    deadline = time.monotonic() + (_NAMING if robot.joints.readings else 0)
    while True:
        names = [name for topic in settings.joint_states for name in node.publishers_of(topic)]
        is_named = bool(names) and not any(UNNAMED in name for name in names)
        if is_named or time.monotonic() > deadline:
            break
        time.sleep(_POLL)
    remedy = "In ros2.joint_states, name only the topics of the joint_state_broadcasters."
    if relay := next((name for name in names if _RELAY in name), None):
        detail = f"the joint states are relayed by {relay}, which would hide it if they stopped"
        yield Finding("joint sources", "failed", detail, remedy)
    elif doubling := robot.joints.doubling:
        yield Finding("joint sources", "failed", doubling, f"End one of them. {remedy}")
    elif is_named:
        yield Finding("joint sources", "ok", ", ".join(dict.fromkeys(names)))
    elif names:
        detail = "a node that publishes joint states does not tell its name, so it may be a relay"
        yield Finding("joint sources", "warning", detail, "Run one ROS 2 distribution throughout.")


def _await_state(state: ControllerState, is_scaled: bool) -> None:
    deadline = time.monotonic() + _FIRST_STATE
    while time.monotonic() < deadline:
        state.update(None)
        if state.is_active is not False and not (is_scaled and state.factor is None):
            return
        time.sleep(_POLL)


def _controller(
    state: ControllerState, parameters: dict[str, Any], prefix: str, rivals: list[str]
) -> Finding:
    name, wanted = state.controller.name, state.controller.joints
    others = f" These listen too: {', '.join(rivals)}." if rivals else ""
    activate = f"`ros2 control list_controllers` shows which to name in ros2.controllers.{others}"
    if state.is_active is False:
        return Finding("controller", "failed", f"{name} is not active", activate)
    if not (joints := [prefix + joint for joint in parameters.get("joints", ())]):
        remedy = "Check that its entry in ros2.controllers lists all of its joints, and no other."
        return Finding("controller", "warning", f"{name} does not tell its joints", remedy)
    if odd := sorted(set(joints) ^ set(wanted)):
        detail = f"{name} and the task disagree about {', '.join(odd)}"
        remedy = f"In ros2.controllers, set joints = {joints}"
        return Finding("controller", "failed", detail, remedy)
    for key, smooth in _SMOOTH.items():
        if (found := parameters.get(key, smooth)) != smooth:
            detail = f"{name} has {key}: {str(found).lower()}, with which its command would jump"
            remedy = f"Set {key}: {str(smooth).lower()} in its parameters, and load it again."
            return Finding("controller", "failed", detail, remedy)
    detail = f"{name} {'is active' if state.is_active else 'listens'}"
    detail += f", with the right {len(joints)} joints"
    if state.is_active is None:
        detail += "; only control_msgs can tell if it is active"
        if rivals:
            return Finding("controller", "warning", detail, activate)
    return Finding("controller", "ok", detail)


def _speed_scaling(state: ControllerState, parameters: dict[str, Any]) -> Iterator[Finding]:
    name, factor = state.controller.name, state.factor
    is_scaled = any(map(parameters.get, _SCALED_BY)) or parameters.get(_INITIAL_FACTOR, 1) != 1
    remedy = "Install control_msgs, or name its factor's topic as the controller's speed_scaling."
    if silence := state.absence():
        yield Finding("speed scaling", "failed", silence, "Correct the controller's speed_scaling.")
    elif factor is None and is_scaled:
        detail = f"{name} scales its speed, and its factor cannot be read"
        yield Finding("speed scaling", "failed", detail, remedy)
    elif factor is None and state.scales:
        detail = f"{name} would not obey its speed_scaling_input, since that cannot be read"
        yield Finding("speed scaling", "warning", detail, remedy)
    elif factor == 1:
        yield Finding("speed scaling", "ok", f"{name} is at 100%")
    elif factor is not None:
        remedy = "It moves in short steps, and at 0 not at all. Set 100%, and use --speed."
        yield Finding("speed scaling", "warning", f"{name} is at {factor:.0%}", remedy)
