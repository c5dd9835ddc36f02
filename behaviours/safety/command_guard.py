"""The last check of every command, whichever tree or leaf it comes from."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from ...model import Command, DriverFault, Gripper, ObjectSensor, ObjectState, Robot, RobotState
from ...model.arrays import Array, polyline_length
from ...planning import TaskModel
from ..board import Leaf
from .monitor import SafetyMonitor

SPEED_SLACK = 1.02  # for the solver's tolerance

T = TypeVar("T")


class CommandRefused(DriverFault):
    """The guard has stopped the robot, now or earlier."""


class CommandGuard:
    """A `Robot`, `Gripper` and `ObjectSensor` that passes on only safe commands, and one a tick.

    A hazard, a refused command or an exception from a driver is a safety stop. It latches: no
    command passes until `reset`. If the robot has a method `preview(configuration)`, which gives
    the configurations (K, J) that a command would take it through, those are checked too.

    Args:
        model: Gives the present model, so that a new obstacle counts at once.

    Attributes:
        stop_reason: Why the robot has been stopped; None while it has not.
        command: The last one sent in this tick, if any.
        withheld: Whether one has been withheld in this tick because the data went stale.
        deferred: The same, because the robot's optional `is_ready_for(configuration)` said no.
    """

    def __init__(self, model: Callable[[], TaskModel], robot: Robot, sensor: ObjectSensor) -> None:
        self._present_model, self._robot, self._sensor = model, robot, sensor
        self._sample: tuple[float, RobotState, ObjectState] | None = None
        self._now = self._moved_at = -np.inf
        self.command: Command | None = None
        self.withheld = self.deferred = False
        self._model = model()
        self._works_fingers = self._model.task.works_fingers
        self.reset()

    def __getattr__(self, name: str) -> Any:
        """Keep the driver's own attributes in reach through `team.robot` and `team.sensor`."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._robot if hasattr(self._robot, name) else self._sensor, name)

    def now(self) -> float:
        return self._sample[0] if self._sample else self._ask(self._robot.now)

    def state(self) -> RobotState:
        return self._sample[1] if self._sample else self._ask(self._measure_robot)

    def sense(self) -> ObjectState:
        return self._sample[2] if self._sample else self._ask(self._sensor.sense)

    def send(self, command: Command) -> None:
        """Measure robot and object, and then `submit` the command."""
        self._now = self.now()
        self.read_robot()
        self.read_object()
        self.submit(command)

    def open_gripper(self, side: int) -> None:
        """Open a gripper. After a safety stop the fingers stay as they are.

        Raises:
            CommandRefused: If there is a safety stop, or the robot has no fingers to work.
        """
        self._ask(lambda: self._fingers().open_gripper(side))

    def close_gripper(self, side: int) -> None:
        """Close a gripper, on the terms of `open_gripper`."""
        self._ask(lambda: self._fingers().close_gripper(side))

    def sample(self) -> None:
        """Begin a tick in which every leaf gets the same readings, so that it can be replayed."""
        self._sample = None
        self._sample = self.begin_tick(), self.state(), self.sense()

    def begin_tick(self) -> float:
        """Allow the next command, and give the time [s]. Without ticks, the clock allows it."""
        if self._sample is None:
            self._now, self._moved_at, self.command = self.now(), -np.inf, None
            self.withheld = self.deferred = False
        return self._now

    def read_robot(self) -> RobotState:
        """Measure the robot, for the monitor to judge."""
        if self._present_model() is not self._model:
            self._adopt_model()
        self.monitor.add_robot(self._now, state := self.state())
        return state

    def read_object(self) -> ObjectState:
        """Measure the object, for the monitor to judge."""
        self.monitor.add_object(self._now, state := self.sense())
        return state

    def submit(self, command: Command) -> bool:
        """Send a command if the latest measurements allow it. False if it is withheld or deferred.

        Raises:
            CommandRefused: If there is a safety stop, or this command causes one.
        """
        if reason := self.check():
            raise CommandRefused(reason)
        now, state = self._ask(self._robot.now), self.monitor.robot
        if state is None or self.monitor.stale(self._now) or self.monitor.stale(now):
            self.withheld = True
            return False
        target = np.asarray(command.configuration, dtype=float)
        if not np.array_equal(target, state.configuration):  # Staying is always allowed.
            if flaw := self._flaw_in(state.configuration, target):
                raise CommandRefused(self.stop(f"the gate refused a command: {flaw}"))
            if not getattr(self._robot, "is_ready_for", lambda _: True)(target):
                self.deferred = True
                return False
            self._moved_at = self._now
        self._ask(lambda: self._robot.send(command))
        self.command = command
        return True

    def time_to(self, start: Array, target: Array) -> float | None:
        """Give the least time [s] for the straight way between configurations; None if unsafe.

        It is for a driver that takes back a command which its robot could not follow, so it
        answers after a stop too.
        """
        kinematics = self._model.kinematics
        ticks, _ = kinematics.speed_ratio(start, target)
        way = np.linspace(start, target, 2 * int(ticks) + 3)
        # An arm that is blocked may well touch something, but no step may be worse than that.
        closest = min(0, kinematics.clearance(target))
        if kinematics.breach(target, 1e-9, before=start):
            return None
        return ticks * kinematics.period if min(map(kinematics.clearance, way)) >= closest else None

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
        self.stop_reason: str | None = None
        self._adopt_model()

    def _adopt_model(self) -> None:
        old, self._model = self._model, self._present_model()
        self.monitor = SafetyMonitor(new := self._model)
        changed = (old.object, old.world) != (new.object, new.world)
        if changed and (tell := getattr(self._sensor, "set_grasp", None)):
            self._ask(lambda: tell(new.object, new.scene))

    def _measure_robot(self) -> RobotState:
        state = self._robot.state()
        if self._works_fingers and (ask := getattr(self._robot, "gripper_state", None)):
            return replace(state, fingers=(ask(0), ask(1)))
        return state

    def _fingers(self) -> Gripper:
        if reason := self.check():
            raise CommandRefused(reason)
        if not all(hasattr(self._robot, name) for name in ("open_gripper", "close_gripper")):
            raise CommandRefused("this robot's driver cannot open and close its grippers")
        self._works_fingers = True
        return cast(Gripper, self._robot)

    def _ask(self, driver: Callable[[], T]) -> T:
        try:
            return driver()
        except Exception as error:
            self.stop(
                str(error) if isinstance(error, DriverFault) else f"a driver raised {error!r}"
            )
            raise

    def _flaw_in(self, start: Array, target: Array) -> str | None:
        kinematics, grasp = self._model.kinematics, self._model.object
        if target.shape != start.shape or not np.isfinite(target).all():
            return "it is not a finite position for each joint"
        if self._now - self._moved_at < kinematics.period / 2:
            return "it is the second in one tick"
        if breach := kinematics.breach(target, 1e-9, before=start):
            return breach
        ratio, part = kinematics.speed_ratio(start, target)
        if not ratio <= SPEED_SLACK:
            return f"it is {ratio:.2f} times as fast as the {part} may go"
        apart = polyline_length(kinematics.tips(target))
        taut = grasp.is_holding and apart > grasp.max_band_length
        if taut and apart > polyline_length(kinematics.tips(start)):
            return f"it would part the grippers by {apart:.3f} m, more than the object can bear"
        preview = getattr(self._robot, "preview", lambda configuration: [configuration])
        if (gap := min(map(kinematics.clearance, preview(target)))) < 0:
            return f"it would take the robot {-1000 * gap:.1f} mm into an obstacle"
        return None


class Guarded(Leaf):
    """A leaf that reaches the drivers, which it can do only through the guard."""

    def __init__(self, namespace: str, guard: CommandGuard) -> None:
        super().__init__(namespace)
        self.guard = guard
