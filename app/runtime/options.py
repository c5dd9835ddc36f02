"""The named alternatives that a run can be given."""

from enum import StrEnum
from typing import TypeVar

from ...model import BadInput

Choice = TypeVar("Choice", bound=StrEnum)


class Strategy(StrEnum):
    INTERLEAVED = "interleaved"
    CONTROLLER = "controller"
    PLANNER = "planner"
    PAPER = "paper"  # Interleaved, with the paper's own choices wherever ours differ.


class Driver(StrEnum):
    SIM = "sim"
    ROS2 = "ros2"


class Engine(StrEnum):
    BULLET = "bullet"
    MUJOCO = "mujoco"


class SolverName(StrEnum):
    CLARABEL = "clarabel"
    GUROBI = "gurobi"


def choose(kind: type[Choice], name: str) -> Choice:
    try:
        return kind(name)
    except ValueError:
        raise BadInput(f"{name!r} is not one of {', '.join(kind)}.") from None
