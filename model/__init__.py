"""The nouns: tasks, observations and commands as immutable data, and the drivers' protocols."""

from .errors import BadInput, DriverFault, TautbandError
from .grasp import Grasp
from .messages import Command, ObjectState, RobotState
from .objective import Objective
from .protocols import Gripper, ObjectSensor, Robot, Simulator
from .task.obstacles import Box, Cylinder, Sphere
from .task.task import Task
from .world import World

__all__ = [
    "BadInput",
    "Box",
    "Command",
    "Cylinder",
    "DriverFault",
    "Grasp",
    "Gripper",
    "ObjectSensor",
    "ObjectState",
    "Objective",
    "Robot",
    "RobotState",
    "Simulator",
    "Sphere",
    "Task",
    "TautbandError",
    "World",
]
