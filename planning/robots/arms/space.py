"""The planning space of two arms: their joints, weighted by how far each moves the tips."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ....model import Objective
from ....model.arrays import Array, Indices
from ....model.task.arms import Arms
from ....model.task.fields import Bounds
from ... import _native
from ..interface import never
from .geometry import ArmGeometry
from .speeds import JointSpeeds

# Attempts at inverse kinematics, a few and then many, and how far the goal is raised for them, in
# vertical tolerances: goals leave room for the tip alone, and a hand may reach below that.
_TRIES = ((24, 0.0), (24, 0.3), (24, 0.6), (24, 0.9), (300, 0.0), (300, 0.9))
# A long hand cannot get its tip that low, but what hangs from it can still cover the targets.
_HIGH_TRIES = tuple((24, lift) for lift in (1.5, 2.0, 2.5, 3.0, 4.0, 5.0))
_FEW, _MANY = 6, 24  # postures that are enough
OBJECT_GAP = 0.01  # m between the links and the middle of the object
_PIECE = 0.002  # of a line between states, over which the tips' speed is as good as even


class JointSpace:
    def __init__(
        self,
        arms: Arms,
        speeds: JointSpeeds,
        geometry: ArmGeometry,
        bounds: Bounds,
        start: Array,
        objective: Objective | None,
        home: Array,
    ) -> None:
        self._arms, self._speeds = arms, speeds
        self._geometry = geometry
        self._tolerance = objective.vertical_tolerance if objective else 0.0
        self._tries = _TRIES + _HIGH_TRIES if objective and not len(objective.matched) else _TRIES
        self._core = core = _native.Arms(
            geometry.collisions,
            geometry.tips,
            np.array(bounds.min),
            np.array(bounds.max),
            home=home,
            max_turn=arms.max_tip_turn,
            start=start,
        )
        self.robot: _native.Robot = core
        self.limits: Array = np.array([core.lower, core.upper]) * core.weights
        # The core lets a motion leave a state that is too close to something, so no step back.
        self.start_repair: Array = start[None] * core.weights

    def strokes(
        self,
        waypoints: Array,
        turn: Rotation | None,
        cancelled: Callable[[], bool] = never,
        draw: int = 0,
    ) -> list[Array]:
        """Draw 0 gives the nearest of a few postures to the start's. Later ones give many."""
        turn = Rotation.identity() if turn is None else turn
        if not turn.single:
            mean, most = turn.mean().as_rotvec(), 0.95 * self._arms.max_tip_turn
            turn = Rotation.from_rotvec(mean * most / max(np.linalg.norm(mean), most))
        if turn.magnitude() > self._arms.max_tip_turn:
            return []

        def solved(tips: Array, attempts: int, lift: float) -> list[Array]:
            return self._core.strokes(
                (tips + np.array([0, 0, lift * self._tolerance])).reshape(-1, 6),
                turn.as_matrix(),
                attempts,
                _MANY if draw else _FEW,
                np.inf if draw else 1.0,
                draw,
                cancelled,
            )

        # Attempts that fail are the slow ones, so one shows whether the hand needs raising.
        first, second, *others = self._tries
        if not solved(waypoints[-1:], 1, first[1]) and solved(waypoints[-1:], 1, second[1]):
            first, second = second, first
        for attempts, lift in (first, second, *others):
            if cancelled():
                break
            if found := solved(waypoints, attempts, lift):
                return found
        return []

    def off_the_object(self, span: float, hang: float) -> _native.ObjectClearance:
        """Constrain `robot` to keep its links off the band, and off what may hang from it.

        The object is taut when the band is `span` [m] long, and then hangs `hang` [m] below it.
        """
        return _native.ObjectClearance(self.robot, self._core, span, hang, OBJECT_GAP)

    def configuration(self, state: Array) -> Array:
        return state / self._core.weights

    def state(self, configuration: Array) -> Array:
        return configuration * self._core.weights

    def skeleton(self, state: Array) -> Array:
        """Give the joints' places (K, 3) [m] from the second tip, by the base, to the first."""
        return self._geometry.tree.poses(self.configuration(state), self._geometry.skeleton)[:, :3]

    def trajectory(self, path: Array, stroke: Array, turn: Rotation | None) -> Array:
        """Every corner falls on a tick, so the robot keeps to the lines that were checked."""
        corners = np.vstack([path, stroke])
        lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
        if not len(lengths):
            return corners / self._core.weights

        def at(places: Array) -> Array:
            """Give the states at `places`, where corner i is at place i."""
            lines = np.minimum(places.astype(int), len(lengths) - 1)
            return corners[lines] + (places - lines)[:, None] * np.diff(corners, axis=0)[lines]

        pieces = np.ceil(lengths / _PIECE).astype(int) + 1
        places = _divided(pieces)
        times = np.cumsum([0, *self._least_times(at(places))])
        at_corners = times[np.cumsum([0, *pieces])]
        ticks = np.maximum(np.ceil(np.diff(at_corners) / self._arms.period), 1).astype(int)
        due = np.interp(_divided(ticks)[1:], np.arange(len(corners)), at_corners)
        return at(np.interp(due, times, places)) / self._core.weights

    def _least_times(self, states: Array) -> Array:
        """Give the time (N - 1,) [s] that the tips and the joints need between `states` (N, D)."""
        strides = np.linalg.norm(np.diff(self.robot.tips(states), axis=0).reshape(-1, 2, 3), axis=2)
        by_joints = self._speeds.least_time(np.diff(states, axis=0) / self._core.weights)
        return np.maximum(strides.max(axis=1) / self._arms.max_speed, by_joints)


def _divided(parts: Indices) -> Array:
    """Give the numbers from 0 to len(parts), with the way from i to i + 1 in `parts[i]` steps."""
    ends = np.cumsum([0, *parts])
    return np.interp(np.arange(ends[-1] + 1), ends, np.arange(len(ends)))
