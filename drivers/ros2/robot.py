"""Two arms under ros2_control, as a `Robot`."""

import time
from contextlib import suppress

import numpy as np

from ...model import Command, DriverFault, RobotState
from ...model.arrays import Array
from ...model.task.arms import Arms
from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .controllers import TrajectoryPublisher
from .emergency import EmergencyStop
from .joints import JointStates
from .moving_average import Knots, MovingAverage
from .node import Node, as_message
from .rate import Rate

_DISCOVERY = 1.0  # s in which an emergency stop that is already pressed can make itself heard
_POLL = 0.02  # s
_SETTLING = 0.3  # s for the object to stop swinging, and for a camera to see that


class Ros2Robot:
    """A `Robot` whose `state` changes only in `connect`, called once, and `wait`, between ticks.

    Nothing here judges a command, so put the command guard in front. Unless it `sends`, it has no
    publisher that could move the robot.
    """

    def __init__(self, node: Node, arms: Arms, settings: Ros2Settings, sends: bool = True) -> None:
        self._arms, self._settings = arms, settings
        self.clock = Clock(node)
        self.joints = JointStates(node, self.clock, settings.joint_states, settings.sensor_qos)
        self.emergency_stop = EmergencyStop(node, self.clock, settings)
        controllers = settings.controllers_of(arms)
        driven = controllers if sends else []
        self._publishers = [TrajectoryPublisher(node, each, arms.joints) for each in driven]
        # Last, so that a simulator which hears it has discovered the publishers too.
        self.rate = Rate(node, self.clock, settings)
        self._idle = [n for each in controllers for n in each.joints if n not in arms.joints]
        self._stationary = settings.stationary_joints(arms)
        self._endless = np.isinf(arms.limits()[0])
        self._parked: dict[str, float] = {}
        self._motion: MovingAverage | None = None  # Until the first motion.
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
        """Give the positions (K, J) that sending `configuration` would take the robot through."""
        now = self.now()
        return self._motion_to(configuration, now).ahead(now).positions

    def send(self, command: Command) -> None:
        if not self._publishers or np.array_equal(command.configuration, self._state.configuration):
            return
        if fault := self.emergency_stop.fault():  # Since the tick began.
            self.halt(fault)
            return
        now = self.clock.now()
        self._motion = self._motion_to(command.configuration, now)
        knots = self._motion.ahead(now)
        stamp = self.clock.stamp(knots.times[0])
        for publisher in self._publishers:
            publisher.send(stamp, knots._replace(times=knots.times - knots.times[0]), self._parked)

    def halt(self, reason: str) -> None:
        """End the run at the next tick. A signal handler may call this."""
        self._fault = self._fault or reason

    @property
    def is_halted(self) -> bool:
        return self._fault is not None

    def wait(self, mode: str = "hold") -> None:
        """Return when the next tick is due, with new measurements."""
        self.rate.wait(mode)
        self._measure()

    def come_to_rest(self) -> None:
        """Return once all has settled after the last trajectory, or the clock has failed."""
        with suppress(DriverFault):
            while self._motion and self.clock.now() < self._motion.rest_time + _SETTLING:
                self.rate.wait("hold")
        self.rate.release()

    def _absent(self) -> str | None:
        self.joints.update()
        needed = [*self._arms.joints, *self._idle]
        if trouble := self.joints.trouble(needed, self.clock.now(), self._settings.joint_timeout):
            return trouble
        deaf = (publisher.topic for publisher in self._publishers if not publisher.is_heard())
        if topic := next(deaf, None):
            return f"no controller listens on {topic}"
        return self.emergency_stop.silence() if self._publishers else None

    def _motion_to(self, configuration: Array, now: float) -> MovingAverage:
        settings = self._settings
        motion = self._motion or MovingAverage(
            self._state.actual, 1 / settings.rate, settings.braking_time, settings.latency
        )
        return motion.then(configuration, now)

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
        if self._motion is None:
            self._parked = {name: self.joints.readings[name].position for name in self._idle}
        elif not trouble:
            self._check_following(self._motion, times, measured)
        self._state = RobotState(
            time=min(float(times.min()), now),
            configuration=self._motion.setpoint if self._motion else measured,
            measured=measured,
            settled_at=self._motion.rest_time + _SETTLING if self._motion else -np.inf,
            trouble=trouble,
            fault=self._fault,
        )

    def _check_parked(self) -> None:
        """Halt if a parked joint has left the place where collisions are checked with it."""
        for name in filter(self.joints.readings.__contains__, self._stationary):
            found, meant = self.joints.readings[name].position, self._arms.parked_position(name)
            if not abs(found - meant) <= self._settings.max_following_error:
                self.halt(f"joint '{name}' is at {found:.3f}, but robot.parked has {meant:.3f}")

    def _check_following(self, motion: MovingAverage, times: Array, measured: Array) -> None:
        meant = np.empty_like(measured)
        for moment in np.unique(times):
            meant[times == moment] = motion.position(moment)[times == moment]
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
        for publisher in self._publishers:
            if worst in publisher.columns:
                publisher.send(as_message(0), stay, self._parked)
