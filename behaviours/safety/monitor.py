"""Judges measurements: whether they are fresh, and whether they show a hazard."""

from collections import deque
from math import dist

import numpy as np
from scipy.spatial.distance import cdist

from ...model.messages import ObjectState, RobotState
from ...planning import TaskModel
from ...planning.monitors.object_filter import FilteredObject, ObjectFilter

_LIMIT_SLACK = 0.01  # rad or m by which a joint may be measured past its limit
_FARTHEST = 1e6  # m
# Held nodes that are drawn away from their grippers add to the tension. More than this is rather
# slip, or a fault of the calibration.
_MOST_GIVE = 0.015  # m
_FILTER_DELAY = 0.1  # s


def staleness(now: float, state: RobotState | ObjectState, max_age: float) -> str | None:
    """Say why a measurement is not to be acted on at `now` [s], if it is not."""
    words = f"no fresh measurement of the {'robot' if isinstance(state, RobotState) else 'object'}"
    if state.trouble and isinstance(state, RobotState):
        return f"the robot has had to wait ({state.trouble})"
    if state.trouble:
        return f"{words} ({state.trouble})"
    if state.time - now > max_age:
        return f"{words} (its time is {state.time - now:.2f} s ahead of the robot's clock)"
    return None if now - state.time <= max_age else words  # This way round, NaN is stale.


class SafetyMonitor:
    """Keeps the newest measurements, and finds what in them forbids motion.

    Attributes:
        robot, object: As last given; None before that.
        filtered: The object with its noise filtered out; None unless `object` is fresh and usable.
        slip: Why the object seems not to be held after all. It is a hazard too, unless the task
            lets the robot pick the object up.
        memory: For how long [s] a gripper's former place can explain where the object is seen.
    """

    def __init__(self, model: TaskModel) -> None:
        self._grasp, self._kinematics, self._settings = (
            model.object,
            model.kinematics,
            model.task.run,
        )
        self._filter = ObjectFilter(self._grasp, model.doubt)
        self._held, self._may_pick_up = self._grasp.middles, model.task.may_pick_up
        rest = self._grasp.mesh.rest
        self._grip_gaps = np.linalg.norm(rest[self._held] - self._grasp.grips, axis=1)
        self.memory = self._settings.max_data_age + _FILTER_DELAY
        self._tips: deque[tuple[float, list[list[float]]]] = deque()
        self._robot_hazard: str | None = None
        self._object_hazard: str | None = None
        self.slip: str | None = None
        self.robot: RobotState | None = None
        self.object: ObjectState | None = None
        self.filtered: FilteredObject | None = None

    def add_robot(self, now: float, state: RobotState) -> None:
        """Judge the robot as measured at `now` [s]."""
        self.robot, self._robot_hazard = state, state.fault
        if state.fault or staleness(now, state, self._settings.max_data_age):
            return
        self._robot_hazard = self.hazard_in(state)
        if self._robot_hazard is None:
            self._tips.append((now, self._kinematics.tips(state.actual).tolist()))
            while self._tips[0][0] < now - self.memory:
                self._tips.popleft()
            if len(self._tips) > 1 and self._tips[-2][0] >= now:
                del self._tips[-2]

    def add_object(self, now: float, state: ObjectState) -> None:
        """Judge the object as measured at `now` [s], after `add_robot`."""
        self.object, self.filtered, self._object_hazard, self.slip = state, None, None, None
        if staleness(now, state, self._settings.max_data_age):
            return
        if flaw := self._flaw_in(state):
            self._object_hazard = f"the object's points are unusable: {flaw}"
            return
        self.filtered = self._filter.update(state)
        self.slip = self._slip(now, self.filtered) if self._grasp.is_holding else None
        self._object_hazard = self._in_object(now, self.filtered)

    @property
    def hazard(self) -> str | None:
        """Why the robot must stop for good, by the newest measurements."""
        return self._robot_hazard or self._object_hazard

    def stale(self, now: float) -> str | None:
        """Say why the robot must hold at `now` [s]."""
        if self.robot is None or self.object is None:
            return "nothing has been measured yet"
        age = self._settings.max_data_age
        return staleness(now, self.robot, age) or staleness(now, self.object, age)

    def hazard_in(self, state: RobotState) -> str | None:
        """Say what forbids motion in the robot's configuration alone."""
        shape = self._kinematics.start.shape
        for configuration in (state.configuration, state.measured):
            if configuration is None:
                continue
            if np.shape(configuration) != shape:
                return f"the robot's measured configuration does not have {shape[0]} values"
            if not (np.abs(configuration) < _FARTHEST).all():
                return "the robot's measured configuration is not finite"
        if breach := self._kinematics.breach(state.actual, _LIMIT_SLACK):
            return breach
        if (gap := self._kinematics.clearance(state.actual)) < 0:
            return f"the robot is {-1000 * gap:.1f} mm inside an obstacle"
        return None

    def _flaw_in(self, state: ObjectState) -> str | None:
        count = len(self._grasp.mesh.rest)
        if np.shape(state.points) != (count, 3):
            return f"their shape is {np.shape(state.points)}, and not ({count}, 3)"
        if not (np.abs(state.points) < _FARTHEST).all():
            return "some are not finite"
        if state.observed_at is not None and np.shape(state.observed_at) != (count,):
            return f"`observed_at` does not have {count} values"
        off = state.uncertainty
        if off is not None and (np.shape(off) != (count,) or (np.asarray(off) < 0).any()):
            return f"`uncertainty` does not have {count} values of zero or more"
        return None

    def _knows_tips(self, now: float) -> bool:
        return bool(self._tips) and self._tips[-1][0] >= now - self._kinematics.period

    def _slip(self, now: float, filtered: FilteredObject) -> str | None:
        if self.robot and {"open", "empty"} & set(self.robot.fingers or ()):
            return "a gripper's fingers have nothing between them"
        nodes = filtered.points[self._held].tolist()
        for side, gap in enumerate(self._grip_gaps.tolist() if self._knows_tips(now) else ()):
            # The object is seen late, so compare it with wherever the grippers have just been.
            slips = (dist(tips[side], nodes[side]) - gap for _, tips in reversed(self._tips))
            if all(slip > self._settings.max_slip for slip in slips):
                slip = dist(self._tips[-1][1][side], nodes[side]) - gap
                return f"the object seems to be {1000 * slip:.0f} mm out of a gripper"
        return None

    def _in_object(self, now: float, filtered: FilteredObject) -> str | None:
        settings = self._settings
        if filtered.stretch > settings.stop_stretch:
            return (
                f"the object is stretched to {filtered.stretch:.3f} times its length; "
                f"the limit is {settings.stop_stretch:g} (run.stop_stretch)"
            )
        if self.slip or not self._grasp.is_holding:
            return None if self._may_pick_up else self.slip
        tension, most_give = filtered.tension.max(), _MOST_GIVE / self._grasp.span
        if self._knows_tips(now) and tension + most_give > settings.stop_pull:
            _, then = min(self._tips, key=lambda each: abs(each[0] - filtered.time))
            ways = cdist(then, filtered.points).sum(axis=0) - 3 * filtered.noise
            tension = np.clip((ways / self._grasp.reach).max(), tension, tension + most_give)
        if tension > settings.stop_pull:
            return (
                f"the object is held back, and stretched to {tension:.3f} times its length; "
                f"the limit is {settings.stop_pull:g} (run.stop_pull)"
            )
        return None
