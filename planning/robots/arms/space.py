"""The planning space of two arms: their joints, weighted by how far each moves the tips."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ....model import Objective
from ....model.arrays import Array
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
_PIECE = 0.002  # of a line between states, over which the tips' speed is as good as even


class JointSpace:
    def __init__(
        self,
        arms: Arms,
        geometry: ArmGeometry,
        bounds: Bounds,
        start: Array,
        objective: Objective | None,
    ) -> None:
        self._arms, self._speeds = arms, JointSpeeds.of(arms)
        self._tolerance = objective.vertical_tolerance if objective else 0.0
        self._tries = _TRIES + _HIGH_TRIES if objective and not len(objective.matched) else _TRIES
        self._core = core = _native.Arms(
            geometry.collisions,
            geometry.tips,
            np.array(bounds.min),
            np.array(bounds.max),
            home=np.array(arms.start, dtype=float),
            max_turn=arms.max_tip_turn,
            start=start,
        )
        self.robot: _native.Robot = core
        self.limits: Array = np.array([core.lower, core.upper]) * core.weights
        # The core lets a motion leave a state that is too close to something, so no step back.
        self.start_repair: Array = start[None] * core.weights

    def strokes(
        self, waypoints: Array, turn: Rotation | None, cancelled: Callable[[], bool] = never
    ) -> list[Array]:
        turn = Rotation.identity() if turn is None else turn
        if turn.magnitude() > self._arms.max_tip_turn:
            return []
        for attempts, lift in self._tries:
            if cancelled():
                break
            raised = waypoints.copy()
            raised[..., 2] += lift * self._tolerance
            found = self._core.strokes(
                raised.reshape(-1, 6), turn.as_matrix(), attempts, 0, cancelled
            )
            if found:
                return found
        return []

    def trajectory(self, path: Array, stroke: Array, turn: Rotation | None) -> Array:
        """Every corner falls on a tick, so the robot keeps to the lines that were checked."""
        corners = np.vstack([path, stroke])
        ticks = [self._ticks_between(start, end) for start, end in pairwise(corners)]
        return np.vstack(ticks or [corners]) / self._core.weights

    def _ticks_between(self, start: Array, end: Array) -> Array:
        """Give a state for each tick after `start`, as fast as the tips and the joints may go."""
        shares = np.linspace(0, 1, math.ceil(np.linalg.norm(end - start) / _PIECE) + 2)
        states = start + shares[:, None] * (end - start)
        strides = np.linalg.norm(np.diff(self.robot.tips(states), axis=0).reshape(-1, 2, 3), axis=2)
        by_joints = self._speeds.least_time(np.diff(states, axis=0) / self._core.weights)
        times = np.cumsum([0, *np.maximum(strides.max(axis=1) / self._arms.max_speed, by_joints)])
        ticks = max(math.ceil(times[-1] / self._arms.period), 1)
        stops = np.interp(np.linspace(0, times[-1], ticks + 1)[1:], times, shares)
        return start + stops[:, None] * (end - start)
