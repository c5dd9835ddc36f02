"""`sim-robot`: a simulated scene behind a robot's topics."""

import math
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol

import numpy as np

from ...drivers.ros2.mock.controller import Refused
from ...drivers.ros2.mock.hardware import Delivery, MockHardware
from ...drivers.ros2.node import Node
from ...model import BadInput, Task
from ...model.arrays import Array
from ...model.camera import Frame
from ..runtime.robot.speed_scaling import robot_of
from ..runtime.sensing import camera_to_world
from .faults import Fault, FaultInjection, Mistake, Quirk
from .fingers import SimulatedFingers
from .servos import Servos

_JITTER = 0.05  # s, at most, for each message
_LATE = 1.0  # s from when tautband first waits for the object
_EXTRA_JOINTS = {"a_head_pan": (0.3, 0.0), "wheel": (math.nan, 0.0)}
_DRIFT = 0.1  # rad/s or m/s, of a parked joint
_ROUNDING = 1e-6  # s
_POLL, _IDLE_POLL = 0.001, 0.03  # s in a run, and between runs
_REMINDER = 0.2  # s on the wall between repeats while the clock waits
_QUESTION_STEPS = 10
_STOPS = (Fault.EMERGENCY_STOP, Fault.BRAKES)


class Backend(Protocol):
    """The simulation that stands behind the topics."""

    def advance(self, joints: Array, mode: str) -> Array:
        """Move for one period towards `joints` (J,), and give where they then are."""
        ...

    def measurement(self) -> Frame | Array | None:
        """Give a frame, or a tracker's points (P, 3) [m], if due."""
        ...

    def forces(self) -> Array:
        """Give the object's pull on each gripper (2, 3) [N]."""
        ...

    def pinch(self, side: int, close: bool) -> bool:
        """Have a gripper closed or open, and say whether it holds the object."""
        ...

    def inject(self, fault: Fault, present: bool) -> None: ...


class RobotServer:
    """A simulated robot that steps no faster than real time, nor past tautband's next tick.

    Until tautband asks for its first tick, time stands still, so that every run starts alike.
    Without a tautband it passes only while a trajectory lasts or another program listens. On
    the wall clock it waits for nobody, and its stamps grow old if it cannot keep up.

    Attributes:
        events: What has happened, each with its simulated time [s].
    """

    def __init__(
        self, node: Node, task: Task, backend: Backend, injection: FaultInjection, seed: int
    ) -> None:
        self._arms, self._settings = arms, settings = robot_of(task)
        mistake, replaces = injection.mistake, injection.mistake is Mistake.REPLACEMENT
        self._topics = MockHardware(
            node,
            arms,
            settings,
            publishers=2 if Quirk.SPLIT in injection.quirks else 1,
            camera=task.sensing is not None,
            skew=injection.skew,
            wall_clock=injection.wall_clock,
            parameters={"allow_trajectory_replacement": replaces},
        )
        if task.sensing and settings.camera_frame:
            self._topics.place(settings.camera_frame, camera_to_world(task.sensing.camera))
        if mistake is Mistake.RELAYED:
            self._topics.add_joint_publisher("joint_state_publisher")
        elif mistake is Mistake.DOUBLED or injection.fault is Fault.JOINTS_DOUBLE:
            self._topics.add_joint_publisher("leftover")
        self._backend, self._injection = backend, injection
        self._random = np.random.default_rng([seed, 2])
        self._servos = Servos(arms, settings, injection.lag, replaces)
        self._fingers = [
            SimulatedFingers(each, own, partial(backend.pinch, side), arms.holding)
            for side, (each, own) in enumerate(
                zip(self._topics.grippers, settings.grippers, strict=True)
            )
        ]
        self._at_start = self._last_reported = self._joints()
        first, second = arms.tip_movers()
        self._first_arm = np.isin(self._servos.names, list(set(first) - set(second)))
        self._victim = [name for name in arms.joints if name in first][-1]
        if injection.fault is Fault.HEARTBEAT_STOP and settings.emergency_stop_timeout is None:
            raise BadInput("--fault heartbeat-stop needs ros2.emergency_stop_timeout. Set it.")
        self._stationary = settings.stationary_joints(arms)
        if injection.fault is Fault.PARKED_DRIFT and not self._stationary:
            raise BadInput("--fault parked-drift needs a joint in robot.parked. Add one.")
        if injection.fault is Fault.FORCE_STOP and not settings.wrenches:
            raise BadInput("--fault force-stop needs ros2.wrenches. Set it.")
        if injection.fault is Fault.FINGERS_STUCK and not self._fingers:
            raise BadInput("--fault fingers-stuck needs a task that works the fingers.")
        self._states: list[Delivery] = []
        self._delayed: dict[str, deque[tuple[float, Delivery]]] = {}
        self._steps = 0
        self._met_at = self._fault_at = math.inf
        self._in_phase = 0.0
        self._fault: Fault | None = None
        self._mode: str | None = None
        self.events: list[dict[str, Any]] = []

    @property
    def now(self) -> float:
        return self._steps * self._arms.period

    @property
    def offset(self) -> float:
        """The greatest distance [rad or m] between a joint and its controller's command."""
        return float(np.abs(self._servos.command - self._servos.positions).max())

    def serve(self) -> None:
        """Run until SIGINT or SIGTERM."""
        stopped: list[int] = []
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, lambda number, _: stopped.append(number))
        self._topics.emergency_stop(False)()
        self._note("ready")
        self._topics.start()
        if self._injection.wall_clock:
            self._keep_to_the_wall(stopped)
        else:
            self._keep_in_lockstep(stopped)

    def _keep_to_the_wall(self, stopped: list[int]) -> None:
        began = time.monotonic()
        while not stopped:
            self._publish()
            spare = began + self.now + self._arms.period - time.monotonic()
            if -spare > self._settings.joint_timeout:
                self._note_once("the simulation has fallen behind the wall clock")
            time.sleep(max(spare, 0))
            self._topics.next_tick()  # For tautband's mode.
            self._follow_script()
            self._move()

    def _keep_in_lockstep(self, stopped: list[int]) -> None:
        due = time.monotonic()
        while not stopped:
            self._publish()
            reminded_at = time.monotonic()
            due = max(due + self._arms.period, reminded_at - _REMINDER)
            while not stopped and (self._is_waiting() or self._is_early(due)):
                if self._topics.next_tick() is None:
                    self._topics.answer_questions(_POLL if self._is_early(due) else _IDLE_POLL)
                else:
                    time.sleep(_POLL)
                if time.monotonic() > reminded_at + _REMINDER:
                    reminded_at = time.monotonic()
                    self._remind()
            self._follow_script()
            self._move()

    def _is_early(self, due: float) -> bool:
        return time.monotonic() < due

    def _is_waiting(self) -> bool:
        topics = self._topics
        if (tick := topics.next_tick()) is None:
            moving = self._scaling > 0 and self._robot_time <= self._servos.rest_time
            return not (moving or topics.is_watched())
        awaited = self.now >= tick - _ROUNDING and self._fault is not Fault.CLOCK_STOP
        return awaited or not topics.is_connected()

    def _remind(self) -> None:
        """Repeat the clock in case it was lost, and between runs what a newcomer waits for."""
        self._tell_time()
        if self._topics.next_tick() is None:
            for deliver in (*self._states, *self._heartbeat()):
                deliver()
        self._topics.answer_questions()

    def _heartbeat(self) -> list[Delivery]:
        if self._settings.emergency_stop_timeout is None or self._fault is Fault.HEARTBEAT_STOP:
            return []
        return [self._topics.emergency_stop(self._fault in _STOPS)]

    def _follow_script(self) -> None:
        injection, mode = self._injection, self._topics.mode
        if mode != self._mode:
            self._mode, self._met_at = mode, min(self._met_at, self.now)
            self._note(f"tautband: {mode}")
        self._in_phase += self._arms.period * (mode == injection.during)
        if injection.fault is None:
            return
        if self._in_phase > injection.after:
            self._fault_at = min(self._fault_at, self.now)
        present = self._fault_at <= self.now < self._fault_at + injection.lasting
        if present != (self._fault is not None):
            self._fault = injection.fault if present else None
            self._note(f"{injection.fault} {'begins' if present else 'ends'}")
            self._backend.inject(injection.fault, present)
            if injection.fault in _STOPS:
                self._send("stop", [self._topics.emergency_stop(present)])

    @property
    def _robot_time(self) -> float:
        return self.now + self._topics.robot_ahead

    @property
    def _scaling(self) -> float:
        return 0.0 if self._fault is Fault.SPEED_ZERO else self._injection.scaling

    @property
    def _is_active(self) -> bool:
        return self._injection.mistake is not Mistake.INACTIVE and self._fault != Fault.DEACTIVATED

    def _move(self) -> None:
        servos, driven = self._servos, slice(len(self._arms.joints))
        for number, messages in enumerate(self._topics.trajectories()):
            heard = messages if self._is_active else []
            self._send(f"controller {number}", [partial(self._accept, number, m) for m in heard])
        reached = servos.advance(self._robot_time, self._scaling * self._is_active)
        if self._fault in (Fault.ARMS_STUCK, Fault.BRAKES):
            reached = servos.positions.copy()
        if self._fault is Fault.ARM_STUCK:
            reached[self._first_arm] = servos.positions[self._first_arm]
        if np.abs(servos.command - reached).max() > self._settings.max_following_error:
            self._note_once("a joint is further from its trajectory than is allowed")
        for fingers in self._fingers:
            fingers.advance(self._arms.period, self._fault is Fault.FINGERS_STUCK)
        reached[driven] = self._backend.advance(reached[driven], self._mode or "hold")
        servos.arrive(reached)
        self._steps += 1
        if self._steps % _QUESTION_STEPS == 0:
            self._topics.answer_questions()

    def _accept(self, controller: int, message: Any) -> None:
        try:
            self._servos.accept(controller, message, self._robot_time)
        except Refused as why:
            self._note_once(f"refused a trajectory: {why}")

    def _publish(self) -> None:
        """Publish the sensors and then the clock, so that whoever it wakes finds the rest."""
        topics, silent = self._topics, self._fault is Fault.JOINTS_STOP
        if self._fault is not Fault.JOINTS_FREEZE:
            self._last_reported = self._reported()
        states = topics.joint_states(self.now, self._last_reported)
        if self._injection.mistake is Mistake.RELAYED:
            states = [topics.repeated(self.now, self._last_reported)]
        elif self._injection.mistake is Mistake.DOUBLED or self._fault is Fault.JOINTS_DOUBLE:
            states.append(topics.repeated(self.now, self._at_start))
        for number, delivery in enumerate(states):
            self._send(f"joints {number}", [] if silent else [delivery])
        others = topics.controller_states(self._scaling, self._is_active)
        if self._settings.wrenches and self._fault is not Fault.FORCE_STOP:
            others += topics.wrenches(self.now, self._backend.forces())
        self._states = others if silent else states + others
        self._send("controllers", others)
        self._send("object", self._measurements())
        self._send("stop", self._heartbeat())
        self._tell_time()

    def _joints(self) -> dict[str, tuple[float, float]]:
        """Give each joint's position and effort."""
        rows = zip(self._servos.positions.tolist(), self._servos.efforts.tolist(), strict=True)
        fingers = {each.settings.joint: (each.position, 0.0) for each in self._fingers}
        return dict(zip(self._servos.names, rows, strict=True)) | fingers

    def _reported(self) -> dict[str, tuple[float, float]]:
        joints = self._joints()
        if self._fault is Fault.JOINT_NAN:
            joints[self._victim] = math.nan, 0.0
        if self._fault is Fault.PARKED_DRIFT:
            parked, _ = joints[self._stationary[0]]
            joints[self._stationary[0]] = parked + _DRIFT * (self.now - self._fault_at), 0.0
        if self._fault is Fault.JOINT_MISSING:
            del joints[self._victim]
        if Quirk.SHUFFLED in self._injection.quirks:
            joints = _EXTRA_JOINTS | joints
            order = self._random.permutation(list(joints)).tolist()
            joints = {name: joints[name] for name in order}
        return joints

    def _measurements(self) -> list[Delivery]:
        late = Quirk.LATE in self._injection.quirks and self.now < self._met_at + _LATE
        silent = late or self._fault is Fault.CAMERA_STOP
        if silent or (seen := self._backend.measurement()) is None:
            return []
        if isinstance(seen, Frame):
            return self._topics.frames(seen)
        return [self._topics.cloud(self.now, seen)]

    def _tell_time(self) -> None:
        if self._fault is not Fault.CLOCK_STOP:
            self._topics.tell_time(self.now)

    def _send(self, channel: str, deliveries: Iterable[Callable[[], None]]) -> None:
        """Queue `deliveries`, and deliver what is due. As in DDS, a channel keeps its order."""
        queue = self._delayed.setdefault(channel, deque())
        delay = self._random.uniform(0, _JITTER) if Quirk.JITTER in self._injection.quirks else 0
        queue.extend((self.now + delay, delivery) for delivery in deliveries)
        while queue and queue[0][0] <= self.now:
            queue.popleft()[1]()

    def _note(self, what: str) -> None:
        self.events.append({"time": round(self.now, 6), "what": what})
        print(f"{self.now:8.2f} s  {what}", file=sys.stderr, flush=True)

    def _note_once(self, what: str) -> None:
        if all(event["what"] != what for event in self.events):
            self._note(what)
