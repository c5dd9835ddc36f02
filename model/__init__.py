"""The nouns: tasks, observations and commands as immutable data, and the drivers' protocols."""

from .errors import BadInput, DriverFault, TautbandError
from .messages import Command, ObjectState, RobotState
from .protocols import ObjectSensor, Robot
from .task.task import Task

__all__ = [
    "BadInput",
    "Command",
    "DriverFault",
    "ObjectSensor",
    "ObjectState",
    "Robot",
    "RobotState",
    "Task",
    "TautbandError",
]
