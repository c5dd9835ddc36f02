"""Two arms under ros2_control, as a `Robot` and a `Gripper`."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...model import Command, DriverFault, RobotState
from ...model.arrays import Array
from ...model.messages import GripperState
from ...model.task.arms import Arms
from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .controller_state import ControllerState
from .controllers import TrajectoryPublisher
from .emergency import EmergencyStop
from .force import ForceSensors
from .grippers import MAX_AGE, Fingers
from .joints import JointStates
from .moving_average import Knots
from .node import Node, as_message
from .rate import Rate
from .stream import Stream
from .transforms import Transforms

_DISCOVERY = 1.0  # s in which an emergency stop that is already pressed can make itself heard
_POLL = 0.02  # s
_SETTLING = 0.3  # s for the object to stop swinging, and for a camera to see that
_CRAWL = 0.05  # The speed scaling under which the end of a trajectory is not waited for.
_SERVO_PERIOD = 0.001  # s, in which the fastest controllers take a step in acceleration
_ASTRAY = 0.1  # of `max_following_error`, from which a controller aims away from its arm


class Ros2Robot:
    """A `Robot` whose `state` changes only in `connect`, called once, and `wait`, between ticks.

    Nothing here judges a command, so put the command guard in front. Unless it `sends`, it has no
    publisher that could move the robot.
    """

    def __init__(self, node: Node, arms: Arms, settings: Ros2Settings, sends: bool = True) -> None:
        self._arms, self._settings = arms, settings
        controllers = settings.controllers_of(arms)
        self.clock = Clock(node)
        self.joints = JointStates(node, self.clock, settings, arms.joints)
        self.emergency_stop = EmergencyStop(node, self.clock, settings)
        self.force_sensors = ForceSensors(node, self.clock, settings)
        self.transforms = Transforms(node, settings.frame)
        self.grippers = [Fingers(node, each, sends) for each in settings.grippers]
        self.controllers = [ControllerState(node, each) for each in controllers]
        self._publishers = [
            TrajectoryPublisher(node, each, arms.joints, settings.prefix_of(each.name))
            for each in (controllers if sends else [])
        ]
        # Last, so that a simulator which hears it has discovered the publishers too.
        self.rate = Rate(node, self.clock, settings)
        self._idle = [n for each in controllers for n in each.joints if n not in arms.joints]
        self._stationary = settings.stationary_joints(arms)
        self._accelerations = np.array(settings.accelerations(arms))
        self._endless = np.isinf(arms.limits()[0])
        self._parked: dict[str, float] = {}
        self._stream: Stream | None = None  # Until the first motion.
        self._lead = 0.0  # s by which the robot's clock has been seen to be ahead of ours
        self._measured_at = math.inf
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

    @property
    def clock_origin(self) -> float | None:
        return self.clock.origin

    def state(self) -> RobotState:
        return self._state

    @property
    def speed_scaling(self) -> float:
        """The share of full speed at which the slowest controller runs; NaN if one says so."""
        factors = [each.factor for each in self.controllers if each.factor is not None]
        odd = (factor for factor in factors if not 0 <= factor <= 1)
        return next(odd, min(factors, default=1.0))

    def preview(self, configuration: Array) -> Array:
        """Give the positions (K, J) that sending `configuration` would take the robot through."""
        return (self._stream or self._new_stream()).preview(configuration, self._their_now())

    def is_ready_for(self, configuration: Array) -> bool:
        """Say False while a joint must first slow down, to reverse within its acceleration."""
        if self._stream is None:
            return True
        return bool(
            (self._stream.reversal(configuration, self._their_now()) <= self._accelerations).all()
        )

    def send(self, command: Command) -> None:
        if not self._publishers or np.array_equal(command.configuration, self._state.configuration):
            return
        if fault := self.emergency_stop.fault():  # Since the tick began.
            self.halt(fault)
            return
        self._stream = self._stream or self._new_stream()
        self._stream.command(command.configuration, self._their_now())

    def open_gripper(self, side: int) -> None:
        self._move_fingers(side, close=False)

    def close_gripper(self, side: int) -> None:
        self._move_fingers(side, close=True)

    def gripper_state(self, side: int) -> GripperState:
        return self._fingers(side).state

    def finger_absence(self) -> str | None:
        """Say which gripper would not hear a goal."""
        absence = next(filter(None, [each.absence() for each in self.grippers]), None)
        if absence and self._settings.has_simulated_grippers:
            return "the task works the fingers, and ros2.grippers names none"
        return absence

    def finger_trouble(self) -> str | None:
        """Say which gripper's joint has not been measured lately."""
        names = [each.settings.joint for each in self.grippers]
        timeout = max(MAX_AGE, self._settings.joint_timeout)
        return self.joints.trouble(names, self.now(), timeout)

    def halt(self, reason: str) -> None:
        """End the run at the next tick. A signal handler may call this."""
        self._fault = self._fault or reason

    @property
    def is_halted(self) -> bool:
        return self._fault is not None

    def wait(self, mode: str = "hold") -> None:
        """Return when the next tick is due, with new measurements."""
        if self._stream and not self._fault:
            self._stream.end_tick(self._their_now())
        self.rate.wait(mode)
        self._measure()

    def come_to_rest(self, time_to: Callable[[Array, Array], float | None] | None = None) -> None:
        """Return once all has settled after the last trajectory, or the clock has failed.

        Args:
            time_to: Gives the least time [s] for the straight way between two configurations, or
                None if that is unsafe. With it, no controller is left aiming away from its arm.
        """
        if stream := self._stream:
            stream.abandon()
            with suppress(DriverFault):
                while stream.is_playing and self.speed_scaling >= _CRAWL:
                    self._idle_for(0)
                self._idle_for(_SETTLING - max(self._their_now() - stream.rest_time, 0))
                if time_to:
                    self._stay(stream, time_to)
        self.rate.release()

    def _fingers(self, side: int) -> Fingers:
        if not self.grippers:
            raise DriverFault("the tree works the fingers, and none are named. Set ros2.grippers.")
        return self.grippers[side]

    def _move_fingers(self, side: int, close: bool) -> None:
        if fault := self._fault or self.emergency_stop.fault():  # Since the tick began.
            self.halt(fault)
        else:
            self._fingers(side).move(close, self.now())

    def _idle_for(self, seconds: float) -> None:
        """Measure for a tick at least, and publish nothing."""
        end = self.now() + seconds
        while True:
            self.rate.wait("hold")
            self._measure()
            if self.now() >= end:
                return

    def _stay(self, stream: Stream, time_to: Callable[[Array, Array], float | None]) -> None:
        """Aim each controller at its arm, or a blocked arm would go on pushing, and then spring.

        Only joint states that were changing to the last are believed: frozen ones look like a
        blocked arm too, and would take a free one back to where they froze.
        """
        settings, names, aim = self._settings, self._arms.joints, stream.setpoint
        readings = self.joints.of(names)
        offsets = self._wrapped(np.array([each.position for each in readings]) - aim)
        lately = stream.moved_at - self._lead - settings.braking_time - 2 / settings.rate
        way_to_rest = (
            self._arms.speed_limits().clip(max=self._arms.max_joint_speed) * settings.time_to_rest
        )
        is_believed = np.array([each.changed_at >= lately for each in readings])
        is_believed &= np.abs(offsets) <= settings.max_following_error + way_to_rest
        if self.joints.doubling or self.joints.trouble(names, self.now(), settings.joint_timeout):
            return
        here, chosen = aim.copy(), []
        for publisher in self._publishers:
            own = publisher.columns
            is_astray = (np.abs(offsets[own]) > _ASTRAY * settings.max_following_error).any()
            if (is_astray or stream.is_playing) and is_believed[own].all():
                here[own] += offsets[own]
                chosen.append(publisher)
        if not chosen or (least := time_to(aim, here)) is None:
            return
        # The controller's cubic is 1.5 times as fast in its middle, and starts hardest.
        accelerations = self._accelerations.clip(max=settings.max_jerk * _SERVO_PERIOD)
        hardest = math.sqrt(6 * (np.abs(here - aim) / accelerations).max())
        duration = max(1.5 * least, hardest, settings.braking_time)
        stay = Knots(np.array([duration]), here[None], np.zeros((1, len(here))))
        for _ in range(2):  # One may be lost.
            for publisher in chosen:
                publisher.send(as_message(0), stay, self._parked)
            self._idle_for(0)
        self._idle_for(duration)

    def _absent(self) -> str | None:
        self.joints.update()
        self.force_sensors.update()
        for controller in self.controllers:
            controller.update(None)
        needed, now = [*self._arms.joints, *self._idle], self.clock.now()
        if trouble := self.joints.trouble(needed, now, self._settings.joint_timeout):
            return trouble
        if not self._publishers:
            return None
        deaf = (publisher.topic for publisher in self._publishers if not publisher.is_heard())
        if topic := next(deaf, None):
            return f"no controller listens on {topic}"
        unheard = filter(None, (controller.absence() for controller in self.controllers))
        if deaf_fingers := self.finger_absence():
            return deaf_fingers
        return self.emergency_stop.silence() or next(unheard, self.force_sensors.trouble(now))

    def _their_now(self) -> float:
        return self.clock.now() + self._lead

    def _new_stream(self) -> Stream:
        stream = Stream(self._state.actual, self._settings, self._publish)
        stream.update(self._their_now(), self._state.time, self.speed_scaling)
        return stream

    def _publish(self, start: float | None, knots: Knots) -> None:
        if start is not None and self.clock.simulated and start <= 0:  # No stamp can say that.
            kept = Knots(*(each[start + knots.times > 1e-6] for each in knots))
            start, knots = start + kept.times[0], kept._replace(times=kept.times - kept.times[0])
        stamp = as_message(0) if start is None else self.clock.stamp(start)
        for publisher in self._publishers:
            publisher.send(stamp, knots, self._parked)

    def _measure(self) -> None:
        names, settings, stream = self._arms.joints, self._settings, self._stream
        self.joints.update()
        self.force_sensors.update()
        now = self.clock.now()
        times, measured, _ = np.array(self.joints.of(names)).T
        trouble = self.joints.trouble(names, now, settings.joint_timeout)
        for fault in (self.emergency_stop.fault(), self.force_sensors.fault()):
            self._fault = self._fault or fault
        self._fault = self._fault or self.joints.doubling or self.transforms.fault()
        for joint in np.flatnonzero(~np.isfinite(measured)):
            self.halt(f"joint '{names[joint]}' reports a position of {measured[joint]}")
            measured[joint] = self._state.actual[joint]
        self._check_parked()
        for fingers in self.grippers:
            fingers.update(self.joints.of([fingers.settings.joint])[0], now)
            self._fault = self._fault or fingers.fault
        self._check_controllers(None if trouble else max(now - self._measured_at, 0))
        self._measured_at = now
        if not trouble:
            self._lead = max(self._lead, float(times.max()) - now)
        if stream is None:
            self._parked = {name: self.joints.readings[name].position for name in self._idle}
        else:
            stream.update(now + self._lead, now if trouble else times.min(), self.speed_scaling)
            if not (trouble or self._fault):
                self._check_following(stream, times, measured)
        self._state = RobotState(
            time=min(float(times.min()), now),
            configuration=stream.setpoint if stream else measured,
            measured=measured,
            settled_at=stream.rest_time - self._lead + _SETTLING if stream else -np.inf,
            trouble=trouble or self._hindrance(now),
            fault=self._fault,
        )

    def _hindrance(self, now: float) -> str | None:
        """Say why no command may be given for now, although the joints' states are fresh."""
        if not self._publishers:
            return None
        factor = self.speed_scaling
        if not (self._stream.is_ready if self._stream else 0 < factor <= 1):
            return f"speed scaling is at {factor:.0%}"
        return self.force_sensors.trouble(now) or self.finger_trouble()

    def _check_controllers(self, elapsed: float | None) -> None:
        for each in self.controllers:
            each.update(elapsed)
            if self._publishers and each.silent_for > self._settings.joint_timeout:
                self.halt(f"{each.controller.name} is no longer active")

    def _check_parked(self) -> None:
        """Halt if a parked joint has left the place where collisions are checked with it."""
        for name in filter(self.joints.readings.__contains__, self._stationary):
            found, meant = self.joints.readings[name].position, self._arms.parked_position(name)
            if not abs(found - meant) <= self._settings.max_following_error:
                self.halt(f"joint '{name}' is at {found:.3f}, but robot.parked has {meant:.3f}")

    def _check_following(self, stream: Stream, times: Array, measured: Array) -> None:
        unwound = stream.setpoint + self._wrapped(measured - stream.setpoint)
        errors = np.empty_like(measured)
        for moment in np.unique(times):
            errors[times == moment] = (unwound - stream.nearest(unwound, moment))[times == moment]
        limit, worst = self._settings.max_following_error, np.abs(errors).argmax()
        if abs(errors[worst]) <= limit:
            return
        name = self._arms.joints[worst]
        reading = self.joints.readings[name]
        frozen = (
            ". Its joint states have not changed in the least, so their source may have frozen, "
            "or its controller be inactive"
        )
        self.halt(
            f"joint '{name}' is not following: it is {abs(errors[worst]):.3f} "
            f"from its trajectory; the limit is {limit:g} (ros2.max_following_error)"
            f"{frozen if reading.time - reading.changed_at > 1 / self._settings.rate else ''}"
        )

    def _wrapped(self, differences: Array) -> Array:
        """Take whole turns off the endless joints, which a driver may report within ±π."""
        return np.where(self._endless, (differences + np.pi) % (2 * np.pi) - np.pi, differences)
