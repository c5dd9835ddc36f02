"""What the tree needs from a world, simulated or real. No method may block."""

from typing import Protocol

from .messages import Command, ObjectState, RobotState


class Robot(Protocol):
    def now(self) -> float:
        """The robot's clock [s]."""
        ...

    def state(self) -> RobotState:
        """The newest measurement, however old."""
        ...

    def send(self, command: Command) -> None:
        """Start a motion. The robot must come to rest at its end unless another follows."""
        ...


class ObjectSensor(Protocol):
    def sense(self) -> ObjectState:
        """The newest estimate of the object, however old."""
        ...
