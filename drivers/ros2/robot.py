"""Two arms under ros2_control, as a `Robot`."""

import time
from contextlib import suppress

import numpy as np

from ...model import Command, DriverFault, RobotState
from ...model.arrays import Array
from ...model.task.arms import Arms
from ...model.task.ros2 import Ros2Settings
from .bus import Bus, as_message
from .clock import Clock
from .controllers import TrajectoryOutlet
from .emergency import EmergencyStop
from .joints import JointStates
from .pace import Pace
from .ramp import Knots, Ramp

_DISCOVERY = 1.0  # s in which an emergency stop that is already pressed can make itself heard
_POLL = 0.02  # s
_SETTLING = 0.3  # s for the object to stop swinging, and for a camera to see that


class Ros2Robot:
    """Call `connect` once, and `wait` between ticks: only they change what `state` gives.

    Nothing here judges a command, so put a `Gate` in front. Unless it `sends`, it has no publisher
    that could move the robot.
    """

    def __init__(self, bus: Bus, arms: Arms, settings: Ros2Settings, sends: bool = True) -> None:
        self._arms, self._settings = arms, settings
        self.clock = Clock(bus)
        self.joints = JointStates(bus, self.clock, settings.joint_states, settings.sensor_qos)
        self.emergency_stop = EmergencyStop(bus, self.clock, settings)
        controllers = settings.controllers_of(arms)
        self._outlets = [TrajectoryOutlet(bus, each, arms.joints) for each in controllers if sends]
        # Last, so that a simulator which hears it has discovered the outlets too.
        self.pace = Pace(bus, self.clock, settings)
        self._idle = [n for each in controllers for n in each.joints if n not in arms.joints]
        self._stationary = settings.stationary_joints(arms)
        self._endless = np.isinf(arms.limits()[0])
        self._parked: dict[str, float] = {}
        self._ramp: Ramp | None = None  # Until the first motion.
        self._fault: str | None = None
        start = np.array(arms.start, dtype=float)
        self._state = RobotState(-np.inf, start, start)

    def connect(self) -> None:
        """Wait for every joint and every controller. Raises `DriverFault` if one stays away."""
        began, patience = time.monotonic(), self._settings.connect_timeout
        while (absent := self._absent()) or time.monotonic() < began + _DISCOVERY:
            if absent and time.monotonic() > began + patience:
                raise DriverFault(f"cannot reach the robot after {patience:g} s: {absent}")
            time.sleep(_POLL)
        self.clock.fix()
        self._measure()

    def now(self) -> float:
        return self.clock.now()

    def state(self) -> RobotState:
        return self._state

    def preview(self, configuration: Array) -> Array:
        """The positions (K, J) that sending `configuration` would take the robot through."""
        now = self.now()
        return self._ramp_to(configuration, now).ahead(now).positions

    def send(self, command: Command) -> None:
        if not self._outlets or np.array_equal(command.configuration, self._state.configuration):
            return
        if fault := self.emergency_stop.fault():  # Since the tick began.
            self.halt(fault)
            return
        now = self.clock.now()
        self._ramp = self._ramp_to(command.configuration, now)
        knots = self._ramp.ahead(now)
        stamp = self.clock.stamp(knots.times[0])
        for outlet in self._outlets:
            outlet.send(stamp, knots._replace(times=knots.times - knots.times[0]), self._parked)

    def halt(self, reason: str) -> None:
        """End the run at the next tick. A signal handler may call this."""
        self._fault = self._fault or reason

    @property
    def is_halted(self) -> bool:
        return self._fault is not None

    def wait(self, mode: str = "hold") -> None:
        """Return when the next tick is due, with new measurements."""
        self.pace.wait(mode)
        self._measure()

    def come_to_rest(self) -> None:
        """Return once all has settled after the last trajectory, or the clock has failed."""
        with suppress(DriverFault):
            while self._ramp and self.clock.now() < self._ramp.rest_time + _SETTLING:
                self.pace.wait("hold")
        self.pace.release()

    def _absent(self) -> str | None:
        self.joints.update()
        needed = [*self._arms.joints, *self._idle]
        if trouble := self.joints.trouble(needed, self.clock.now(), self._settings.joint_timeout):
            return trouble
        deaf = (outlet.topic for outlet in self._outlets if not outlet.is_heard())
        if topic := next(deaf, None):
            return f"no controller listens on {topic}"
        return self.emergency_stop.silence() if self._outlets else None

    def _ramp_to(self, configuration: Array, now: float) -> Ramp:
        settings = self._settings
        ramp = self._ramp or Ramp(
            self._state.actual, 1 / settings.rate, settings.braking_time, settings.latency
        )
        return ramp.then(configuration, now)

    def _measure(self) -> None:
        names, settings = self._arms.joints, self._settings
        self.joints.update()
        now = self.clock.now()
        times, measured = np.array(self.joints.of(names)).T
        if fault := self.emergency_stop.fault():
            self.halt(fault)
        for joint in np.flatnonzero(~np.isfinite(measured)):
            self.halt(f"joint '{names[joint]}' reports a position of {measured[joint]}")
            measured[joint] = self._state.actual[joint]
        trouble = self.joints.trouble(names, now, settings.joint_timeout)
        self._check_parked()
        if self._ramp is None:
            self._parked = {name: self.joints.readings[name].position for name in self._idle}
        elif not trouble:
            self._check_following(self._ramp, times, measured)
        self._state = RobotState(
            time=min(float(times.min()), now),
            configuration=self._ramp.setpoint if self._ramp else measured,
            measured=measured,
            settled_at=self._ramp.rest_time + _SETTLING if self._ramp else -np.inf,
            trouble=trouble,
            fault=self._fault,
        )

    def _check_parked(self) -> None:
        """Collisions are checked with the joints that are not driven where the task has them."""
        for name in filter(self.joints.readings.__contains__, self._stationary):
            found, meant = self.joints.readings[name].position, self._arms.parked_position(name)
            if not abs(found - meant) <= self._settings.max_following_error:
                self.halt(f"joint '{name}' is at {found:.3f}, but robot.parked has {meant:.3f}")

    def _check_following(self, ramp: Ramp, times: Array, measured: Array) -> None:
        meant = np.empty_like(measured)
        for moment in np.unique(times):
            meant[times == moment] = ramp.position(moment)[times == moment]
        errors = measured - meant
        errors[self._endless] = (errors[self._endless] + np.pi) % (2 * np.pi) - np.pi
        limit, worst = self._settings.max_following_error, np.abs(errors).argmax()
        if self._fault or abs(errors[worst]) <= limit:
            return
        self.halt(
            f"joint '{self._arms.joints[worst]}' is not following: it is {abs(errors[worst]):.3f} "
            f"from its trajectory; the limit is {limit:g} (ros2.max_following_error)"
        )
        # Otherwise a blocked arm would go on pushing, and spring forward once it was free.
        here = (meant + errors)[None]
        stay = Knots(np.array([self._settings.braking_time]), here, np.zeros_like(here))
        for outlet in self._outlets:
            if worst in outlet.columns:
                outlet.send(as_message(0), stay, self._parked)
