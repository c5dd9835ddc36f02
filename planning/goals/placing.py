"""The feedback on a stroke, from the sensed object."""

import numpy as np

from ...model.arrays import Array, arc_lengths
from .._native import Band, Correspondences
from ..control.qp import ClarabelSolver
from ..robots.held_nodes import HeldNodes
from ..task_model import TaskModel
from .goal import Goal
from .layout import UP, Layout

GAIN,ROOM,RIG,POW,TRIM=0,1.5,3,6,.5
_LAG = 0.25  # s, over which the correction follows the error
_JUST_LAID = 0.25  # of a line of material
_UNSTEERED = 0.35  # of a line of material, next to the gripper
_SETTLING = 1.5  # s for which a miss must last
_LIFTS = (0.25, 0.5)  # of a line of material: how far past a miss each try at mending it lifts


class Placer:
    """Steers the `stroke` (N, C), a configuration a tick, that lays `layout` for `goal`."""

    def __init__(self, model: TaskModel, goal: Goal, layout: Layout, stroke: Array) -> None:
        self._model, self._layout, self._stroke = model, layout, stroke
        self._held, self._solver = HeldNodes(model.object, model.scene), ClarabelSolver()
        self._tips = np.array([*map(model.kinematics.tips, stroke)])
        done, due = (arc_lengths(tips.reshape(-1, 6)) for tips in (self._tips, goal.waypoints))
        self._depths = np.interp(done[-1] - done, due[-1] - due[::-1], goal.depths[::-1])
        distances = model.object.grip_distances.T
        self._lays = (distances <= distances[::-1]) | (not layout.is_rope)
        self._lifts = list(_LIFTS)
        self._offsets, self._aim, self._waited = np.zeros((2, 3)), stroke[0], 0.0
        self._tick = self.lifting = 0  # The second counts the ticks that are left to go back.

    def step(self, here: Array, points: Array, pairs: Correspondences, band: Band) -> Array | None:
        """Give the path (M, C) that is left from the configuration `here`, or None at its end."""
        kinematics, layout, objective = self._model.kinematics, self._layout, self._model.objective
        lag = kinematics.speed_ratio(here, self._aim)[0]
        if self._waited or (self._tick == len(self._stroke) - 1 and lag < 0.1 and not self.lifting):
            self._waited += kinematics.period
            if pairs.error < objective.max_error / 2:
                return None
            if self._waited > _SETTLING:
                if pairs.error < objective.max_error or not self._lifts:
                    return None
                missed = layout.target_depths(objective)[~pairs.covered].max()
                lifted = self._depths < missed + self._lifts.pop(0) * layout.length
                self.lifting, self._waited = min(int(lifted.sum()), self._tick), 0.0
        elif lag <= 1:
            self._tick = min(self._tick + (-1 if self.lifting else 1), len(self._stroke) - 1)
            self.lifting = max(self.lifting - 1, 0)
        self._aim = self._steered(points, pairs, band)
        share = 1 / max(kinematics.speed_ratio(here, self._aim)[0], 1)
        moved = kinematics.interpolate(here, self._aim, share)
        free = kinematics.clearance(moved) >= 0
        return np.vstack([moved, self._stroke[self._tick + 1 :]]) if free else None

    def _steered(self, points: Array, pairs: Correspondences, band: Band) -> Array:
        """Offset each gripper against the sideways error of what it has just laid, if it may."""
        kinematics, layout = self._model.kinematics, self._layout
        planned, depth = self._stroke[self._tick], self._depths[self._tick]
        behind = (layout.depths - depth) / layout.length
        laid = self._lays & (behind > 0) & (behind < _JUST_LAID) & (not self.lifting)
        errors = laid @ (points - layout.places) / np.maximum(laid.sum(axis=1, keepdims=True), 1)
        sideways = np.cross(layout.onwards(depth), UP)
        wanted = -GAIN*sideways * (errors * sideways).sum(axis=1, keepdims=True)
        # They fade well before the end: a short piece is stiff, and buckles away from a push.
        room = (depth - _UNSTEERED * layout.length) / 2
        if self._waited:  # The least remedy for a miss is to draw out any slack.
            objective = self._model.objective
            room = ROOM * objective.radial_tolerance
            misses = (objective.targets - points[pairs.points]) * (1 - UP)
            size = np.linalg.norm(misses, axis=1) / objective.radial_tolerance
            near = np.exp(-RIG * self._model.object.grip_distances[pairs.points].T / layout.length)
            weights = near * size.clip(0, 1.5) ** POW
            wanted = self._offsets + TRIM * weights @ misses / weights.sum(axis=1, keepdims=True)
        wanted *= room > 0
        self._offsets += (wanted - self._offsets) * min(kinematics.period / _LAG, 1)
        size = float(np.linalg.norm(self._offsets, axis=1).max())
        if (reach := min(size, room)) < 0.001:
            return planned
        c = np.pad(self._offsets * reach / size, ((0, 0), (0, 3))).ravel()
        limits = self._held.limits(kinematics, planned, reach)
        moved = kinematics.solve_step(planned, np.eye(12), c, reach, self._solver, limits)
        before, after = (
            band.dragged(at) for at in (self._tips[self._tick], kinematics.tips(moved))
        )
        if before and after and after.length <= max(before.length, self._model.object.span) + 1e-4:
            return moved
        self._offsets /= 2
        return planned
