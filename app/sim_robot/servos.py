"""`sim-robot`'s joints, and the controllers that command them."""

import math
from collections import deque
from typing import Any

import numpy as np

from ...drivers.ros2.mock.controller import MockController
from ...model.arrays import Array
from ...model.task.arms import Arms
from ...model.task.ros2 import Ros2Settings

_GAIN = 100.0  # The effort for each rad or m of error.


class Servos:
    """Every independent joint, the driven ones first. Each follows its command `lag` [s] late.

    Attributes:
        positions, command: Where the joints are, and where the controllers want them (N,).
    """

    def __init__(self, arms: Arms, settings: Ros2Settings, lag: float, replaces: bool) -> None:
        others = [j.name for j in arms.description.independent_joints if j.name not in arms.joints]
        self.names = [*arms.joints, *others]
        self.positions = np.array([*arms.start, *map(arms.parked_position, others)], dtype=float)
        self.command, self._velocities = self.positions, np.zeros_like(self.positions)
        self._period, self._lag = arms.period, lag / arms.period
        steps = math.floor(self._lag) + 2
        self._commands = deque([self.command] * steps, maxlen=steps)
        self._controllers: list[tuple[MockController, list[int]]] = []
        for each in settings.controllers_of(arms):
            own = [name.removeprefix(settings.prefix_of(each.name)) for name in each.joints]
            columns = [self.names.index(name) for name in each.joints]
            self._controllers.append(
                (MockController(own, self.positions[columns], replaces), columns)
            )

    @property
    def efforts(self) -> Array:
        return _GAIN * (self.command - self.positions)

    @property
    def rest_time(self) -> float:
        """When the joints will have ended their last trajectory [s]."""
        return max(each.rest_time for each, _ in self._controllers) + self._lag * self._period

    def accept(self, number: int, message: Any, now: float) -> None:
        """Hand a JointTrajectory to that controller, which may raise `Refused`."""
        controller, columns = self._controllers[number]
        controller.accept(message, now, np.array([self.positions, self._velocities])[:, columns])

    def advance(self, now: float, scaling: float) -> Array:
        """Command the period that begins at `now` [s], and give where free joints then are (N,)."""
        self.command = self.command.copy()
        for controller, columns in self._controllers:
            controller.fall_behind((1 - scaling) * self._period)
            self.command[columns] = controller.desired(now + self._period)
        self._commands.append(self.command)
        return self._commands[1] + self._lag % 1 * (self._commands[0] - self._commands[1])

    def arrive(self, positions: Array) -> None:
        self.positions, self._velocities = positions, (positions - self.positions) / self._period
