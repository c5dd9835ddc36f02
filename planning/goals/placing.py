"""The feedback on a stroke, from the sensed object."""

import numpy as np

from ...model.arrays import Array, arc_lengths
from .._native import Band, Correspondences
from ..robots.held_nodes import HeldNodes
from ..robots.interface import Kinematics
from ..task_model import TaskModel
from .goal import Goal, bend_radius
from .layout import LEFT, LEVEL, Layout

# Lengths without a unit are shares of a line of material.
_LAG = 0.25  # s, over which the correction follows the error
_JUST_LAID = 0.25
_UNSTEERED = 0.35  # next to the gripper: a short piece is stiff, and buckles away from a push
_SETTLING = 0.5  # s for which a miss must last
_MENDS = 4
_PAST_A_MISS = 0.25  # that is lifted with it
_LEARNING = 0.7  # of a miss, by which the next try aims off
_MOST_MISS = 0.09  # that is learnt from
_LANDING = 0.12  # on either side of the contact line
_STRAY_TURN = 0.2  # rad by which a hand may turn to make a correction


class Placer:
    """Steers the `stroke` (N, C), a configuration a tick, that lays `layout` for `goal`."""

    def __init__(self, model: TaskModel, goal: Goal, layout: Layout, stroke: Array) -> None:
        self._model, self._layout, whole = model, layout, goal.whole or goal
        self._held = HeldNodes(model.object, model.scene).turned(layout.rotations)
        before = whole.depths > goal.depths[0]  # Only a mend goes back that far.
        earlier = _leading_to(model.kinematics, stroke[0], whole.waypoints[before])
        self._stroke = np.vstack([earlier, stroke])
        self._tips = np.array([*map(model.kinematics.tips, self._stroke)])
        waypoints = np.vstack([whole.waypoints[before], goal.waypoints])
        depths = np.r_[whole.depths[before], goal.depths]
        done, due = (arc_lengths(tips.reshape(-1, 6)) for tips in (self._tips, waypoints))
        self._depths = np.interp(done[-1] - done, due[-1] - due[::-1], depths[::-1])
        distances = model.object.grip_distances.T
        self._lays = (distances <= distances[::-1]) | (not layout.lines.is_rope)
        self._learnt, self._errors = np.zeros_like(self._tips), []
        self._offsets, self._aim, self._waited = np.zeros((2, 3)), stroke[0], 0.0
        self._tick, self.lifting = len(earlier), 0  # The second counts the ticks left to go back.

    def step(self, here: Array, points: Array, pairs: Correspondences, band: Band) -> Array | None:
        """Give the path (M, C) that is left from the configuration `here`, or None at its end."""
        kinematics, most = self._model.kinematics, self._model.objective.max_error
        lag = kinematics.speed_ratio(here, self._aim)[0]
        if self._waited or (self._tick == len(self._stroke) - 1 and lag < 0.1 and not self.lifting):
            self._waited += kinematics.period
            settled = self._waited > _SETTLING
            if pairs.error < (most if settled else most / 2):
                return None
            if settled and not self._mend(points, pairs):
                return None
        elif lag <= 1:
            self._tick = min(self._tick + (-1 if self.lifting else 1), len(self._stroke) - 1)
            self.lifting = max(self.lifting - 1, 0)
        self._aim = self._steered(points, band)
        share = 1 / max(kinematics.speed_ratio(here, self._aim)[0], 1)
        moved = kinematics.interpolate(here, self._aim, share)
        free = kinematics.clearance(moved) >= 0
        return np.vstack([moved, self._stroke[self._tick + 1 :]]) if free else None

    def _mend(self, points: Array, pairs: Correspondences) -> bool:
        """Lift all that missed, if the stroke can. If it missed before, aim off next time."""
        layout = self._layout
        missed = layout.target_depths(self._model.objective)[~pairs.covered].max()
        out_of_reach = missed > self._depths[0] + _PAST_A_MISS * layout.length
        in_vain = np.isclose(self._errors[1:][-1:], pairs.error, rtol=0.05).any()
        if out_of_reach or in_vain or len(self._errors) == _MENDS:
            return False
        lifted = self._depths < missed + _PAST_A_MISS * layout.length
        self.lifting, self._waited = min(int(lifted.sum()), self._tick), 0.0
        self._errors.append(pairs.error)
        behind = (layout.depths - self._depths[:, None, None]) / layout.length
        weights = self._lays * np.exp(-((behind / _LANDING) ** 2)) + 1e-9
        misses = weights @ ((layout.places - points) * LEVEL) / weights.sum(axis=2, keepdims=True)
        sizes = np.linalg.norm(misses, axis=2, keepdims=True) / layout.length
        misses /= np.maximum(sizes / _MOST_MISS, 1)
        fading = np.minimum(self._depths / (_LANDING * layout.length), 1)[:, None, None]
        if len(self._errors) > 1:  # A disturbance would not have come twice.
            self._learnt += _LEARNING * fading * misses
        return True

    def _steered(self, points: Array, band: Band) -> Array:
        """Offset each gripper against the sideways error of what it has just laid, if it may."""
        model, kinematics, layout = self._model, self._model.kinematics, self._layout
        planned, depth = self._stroke[self._tick], self._depths[self._tick]
        behind = (layout.depths - depth) / layout.length
        laid = self._lays & (behind > 0) & (behind < _JUST_LAID) & (not self.lifting)
        # Steering by what hangs would only set it swinging.
        gaps = np.maximum(model.scene.distance(points), np.abs(points - layout.places)[:, 2])
        laid &= gaps < model.objective.vertical_tolerance
        errors = laid @ (points - layout.places) / np.maximum(laid.sum(axis=1, keepdims=True), 1)
        sideways = layout.lines.onwards(depth) @ LEFT
        room = max(depth - _UNSTEERED * layout.length, 0) / 2
        wanted = -sideways * (errors * sideways).sum(axis=1, keepdims=True).clip(-room, room)
        change = (wanted - self._offsets) * min(kinematics.period / _LAG, 1)
        self._offsets += change.clip(-kinematics.max_step / 4, kinematics.max_step / 4)
        offsets, tips = self._offsets + self._learnt[self._tick], self._tips[self._tick]
        if np.abs(offsets).max() < 1e-4 or not (before := band.dragged(tips)):
            return planned
        bend = bend_radius(model.object)
        longest = max(before.material(bend), model.object.span) + 1e-4
        for share in (1, 0.5, 0.25):
            poses = kinematics.poses(planned) + np.pad(share * offsets, ((0, 0), (0, 4)))
            after = band.dragged(poses[:, :3])
            if (
                (after and after.material(bend) <= longest)
                and self._held.can_move(tips, poses[:, :3])
                and (way := kinematics.cartesian_path(planned, poses, _STRAY_TURN)) is not None
            ):
                return way[-1]
        return planned


def _leading_to(kinematics: Kinematics, end: Array, waypoints: Array) -> Array:
    """Give the ticks (N, C) before `end` through as many of the last `waypoints` as are free."""
    corners, orientations = [end], kinematics.poses(end)[:, 3:]
    for tips in waypoints[::-1]:
        way = kinematics.cartesian_path(corners[-1], np.hstack([tips, orientations]), _STRAY_TURN)
        if way is None:
            break
        corners += [*way[1:]]
    return kinematics.timed(np.array(corners))[::-1] if corners[1:] else np.empty((0, len(end)))
