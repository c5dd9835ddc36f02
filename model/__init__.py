"""The nouns: tasks, observations and commands as immutable data, and the drivers' protocols."""

from .errors import BadInput, DriverFault, TautbandError
from .grasp import Grasp
from .messages import Command, ObjectState, RobotState
from .objective import Objective
from .protocols import ObjectSensor, Robot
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
    "ObjectSensor",
    "ObjectState",
    "Objective",
    "Robot",
    "RobotState",
    "Sphere",
    "Task",
    "TautbandError",
    "World",
]
