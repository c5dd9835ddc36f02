"""The interface packages that a ROS 2 may lack, and that the builds from PyPI do."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ...model import BadInput

PURPOSES = {
    "control_msgs": "gripper actions, and the state of a controller",
    "tf2_msgs": "poses from tf",
    "py_trees_ros_interfaces": "py-trees-tree-viewer and py-trees-tree-watcher",
}


def why_missing(package: str) -> str | None:
    if find_spec(package):
        return None
    return (
        f"the ROS 2 package {package} is not installed, and is needed for {PURPOSES[package]}. "
        f"Install ros-$ROS_DISTRO-{package.replace('_', '-')}; PyPI has no build of it."
    )


def load(module: str) -> Any:
    """Import a module such as "tf2_msgs.msg". Raises `BadInput` if its package is missing."""
    if missing := why_missing(module.partition(".")[0]):
        raise BadInput(missing)
    return import_module(module)


def controller_state() -> Any:
    """Give the type of `~/controller_state`, or None if control_msgs is not installed."""
    if why_missing("control_msgs"):
        return None
    return load("control_msgs.msg").JointTrajectoryControllerState


def gripper_actions() -> list[Any]:
    actions = load("control_msgs.action")
    return [actions.GripperCommand, actions.ParallelGripperCommand]


def type_name(kind: Any) -> str:
    """Name a type as the graph does, such as "std_msgs/msg/Bool"."""
    return "/".join([*kind.__module__.split(".")[:2], kind.__name__])
