"""The last check of every command, whichever tree or leaf it comes from."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...model import Command, DriverFault, ObjectSensor, ObjectState, Robot, RobotState
from ...model.arrays import Array, polyline_length
from ...planning import TaskModel
from .monitor import SafetyMonitor

SPEED_SLACK = 1.02  # for the solver's tolerance

T = TypeVar("T")


class CommandRefused(DriverFault):
    """The guard has stopped the robot, now or earlier."""


class CommandGuard:
    """A `Robot` and an `ObjectSensor` that passes on only safe commands, and one a tick.

    A hazard, a refused command or an exception from a driver is a safety stop. It latches: no
    command passes until `reset`. If the robot has a method `preview(configuration)`, which gives
    the configurations (K, J) that a command would take it through, those are checked too.

    Attributes:
        stop_reason: Why the robot has been stopped; None while it has not.
        withheld: Whether a command has been withheld in this tick because the data went stale.
    """

    def __init__(self, model: TaskModel, robot: Robot, sensor: ObjectSensor) -> None:
        self._model, self._robot, self._sensor = model, robot, sensor
        self.monitor = SafetyMonitor(model)
        self.stop_reason: str | None = None
        self.withheld = False
        self._now = self._moved_at = -np.inf

    def __getattr__(self, name: str) -> Any:
        """The driver's own attributes stay in reach through `team.robot` and `team.sensor`."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._robot if hasattr(self._robot, name) else self._sensor, name)

    def now(self) -> float:
        return self._ask(self._robot.now)

    def state(self) -> RobotState:
        return self._ask(self._robot.state)

    def sense(self) -> ObjectState:
        return self._ask(self._sensor.sense)

    def send(self, command: Command) -> None:
        """Measure robot and object anew, and then `submit` the command."""
        self._now = self.now()
        self.read_robot()
        self.read_object()
        self.submit(command)

    def begin_tick(self) -> float:
        """Allow the next command, and give the time [s]. Without ticks, the clock allows it."""
        self._now, self._moved_at, self.withheld = self.now(), -np.inf, False
        return self._now

    def read_robot(self) -> RobotState:
        """Measure the robot, for the monitor to judge."""
        self.monitor.add_robot(self._now, state := self.state())
        return state

    def read_object(self) -> ObjectState:
        """Measure the object, for the monitor to judge."""
        self.monitor.add_object(self._now, state := self.sense())
        return state

    def submit(self, command: Command) -> bool:
        """Send a command if the latest measurements allow it. False if they are stale.

        Raises:
            CommandRefused: If there is a safety stop, or this command causes one.
        """
        if reason := self.check():
            raise CommandRefused(reason)
        now, state = self.now(), self.monitor.robot
        if state is None or self.monitor.stale(self._now) or self.monitor.stale(now):
            self.withheld = True
            return False
        target = np.asarray(command.configuration, dtype=float)
        if not np.array_equal(target, state.configuration):  # Staying is always allowed.
            if flaw := self._flaw_in(now, state.configuration, target):
                raise CommandRefused(self.stop(f"the gate refused a command: {flaw}"))
            self._moved_at = now
        self._ask(lambda: self._robot.send(command))
        return True

    def check(self) -> str | None:
        """Stop if the latest measurements show a hazard. Gives the reason of any stop."""
        hazard = self.monitor.hazard
        return self.stop(hazard) if hazard else self.stop_reason

    def stop(self, reason: str) -> str:
        """Latch a safety stop. The first reason stands, and is returned."""
        self.stop_reason = self.stop_reason or reason
        return self.stop_reason

    def reset(self) -> None:
        """Lift a safety stop. If its cause is still there, the next tick stops again."""
        self.monitor, self.stop_reason = SafetyMonitor(self._model), None

    def _ask(self, driver: Callable[[], T]) -> T:
        try:
            return driver()
        except Exception as error:
            self.stop(
                str(error) if isinstance(error, DriverFault) else f"a driver raised {error!r}"
            )
            raise

    def _flaw_in(self, now: float, start: Array, target: Array) -> str | None:
        model, limits = self._model, self.monitor.limits
        if target.shape != start.shape or not np.isfinite(target).all():
            return "it is not a finite position for each joint"
        if now - self._moved_at < model.task.robot.period / 2:
            return "it is the second in one tick"
        if breach := limits.breach(target, limits.overshoot(start) + 1e-9):
            return breach
        ratio, part = limits.speed_ratio(start, target)
        if not ratio <= SPEED_SLACK:
            return f"it is {ratio:.2f} times as fast as the {part} may go"
        apart = polyline_length(model.tips(target))
        if apart > model.max_band_length and apart > polyline_length(model.tips(start)):
            return f"it would part the grippers by {apart:.3f} m, more than the object can bear"
        preview = getattr(self._robot, "preview", None)
        if (
            gap := min(map(model.kinematics.clearance, preview(target) if preview else [target]))
        ) < 0:
            return f"it would take the robot {-1000 * gap:.1f} mm into an obstacle"
        return None
