"""The one rule for laying an object: each gripper is above the contact line by what still hangs.

The *contact line* parts the material that lies on its targets from that which hangs. Advancing it
to the grippers gives the stroke. Where there is less headroom, the rest is drawn along behind.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import isnan

import numpy as np

from ...model.arrays import Array, Mask, level_offsets
from .._native import Band, Correspondences
from ..recovery import RecoveryState
from ..robots.held_nodes import HeldNodes
from ..search.flat_carry import footprint
from .goal import Goal, GoalProblem, goal_clearance, material_needed, max_plan_length, pushed_out
from .layout import LEVEL, UP, Layout, layouts, unit

_STEPS = 32  # of the contact line, over a whole line of material
_HEIGHTS = np.linspace(1, 0, 12)  # tried at each step, as shares of what hangs
_LEAD_IN = 4  # steps before the object touches down
_TENSION = 0.2  # of a rope where it lands, over the weight of what has been laid
_LEAD = 0.045  # of a line of material, which a rope saves by rounding the corner where it lands
_TRAIL = 0.6  # of what hangs: how far back along the layout a rope takes its heading from
# Shares of the full height and of the full length: the whole stroke, and then what asks for less.
_EXTENTS = ((1.0, 1.0), (1.0, 0.9), (0.3, 1.0), (0.3, 0.5), (0.0, 0.0))


def laying_goals(
    problem: GoalProblem, tips: Array, pairs: Correspondences, recovery: RecoveryState
) -> Iterator[Goal]:
    """Give a goal for each layout, the nearest to `tips` (2, 3) [m] first; then lesser strokes."""

    def effort(layout: Layout) -> float:
        start, turns = layout.lines[:, 0 if layout.is_rope else -1], layout.rotations
        angles = 0 if turns is None else np.arccos(((turns.trace(0, 1, 2) - 1) / 2).clip(-1, 1))
        return float(np.linalg.norm(start - tips) + 1.5 * np.mean(angles) / np.pi * layout.length)

    options = sorted(layouts(problem.grasp, problem.objective, problem.scene), key=effort)
    flats, in_place = (
        (True, False)[not problem.keeps_flat :],
        pairs.covered & (not recovery.placements),
    )
    for flat, extent, layout in product(flats, _EXTENTS, options):
        rule = _Rule(problem, layout, recovery.separation, flat)
        if goal := rule.goal(tips, in_place, *extent):
            is_whole = layout.is_rope or goal.depths[0] >= layout.length or not in_place.any()
            yield goal if is_whole else replace(goal, whole=rule.goal(tips, in_place & False, 1, 1))


class _Rule:
    """If it is `flat`, the grippers stay low, and keep the whole outline of a cloth clear."""

    def __init__(self, problem: GoalProblem, layout: Layout, separation: float, flat: bool) -> None:
        self._problem, self._layout, self._step = problem, layout, layout.length / _STEPS
        self._widest = separation * problem.grasp.span
        self._longest = max_plan_length(problem, separation)
        self._held = HeldNodes(problem.grasp, problem.scene)
        self._outline = footprint(problem.grasp, problem.scene) if flat else None

    def goal(self, tips: Array, in_place: Mask, height: float, length: float) -> Goal | None:
        """Give the stroke with those shares of its full `height` and `length`, if there is one."""
        touch, top = length * self._first_contact(in_place)
        highest = 0 if self._outline else height * top
        if not self._layout.is_rope and touch == self._layout.length:
            top += self._run_up(tips, highest)
        goal = self._stroke(touch, top, highest, goal_clearance(self._problem))
        if goal and goal.depths[0] < touch / 2:  # The held nodes may have fouled a brow.
            room = max(goal_clearance(self._problem), 1.2 * self._held.clearance)
            wide = self._stroke(touch, top, highest, room)
            return wide if wide and wide.depths[0] > 1.5 * goal.depths[0] else goal
        return goal

    def _first_contact(self, in_place: Mask) -> Array:
        """Give the depth [m] that touches down first, and how much hangs before it does."""
        layout, objective = self._layout, self._problem.objective
        length, step = layout.length, self._step
        if layout.is_rope:  # As much of its middle as is straight can touch down at once.
            for depth in step * np.arange(_STEPS // 4, _STEPS):
                bow = np.linalg.norm(level_offsets(layout.between(depth)), axis=1).max()
                if bow < objective.radial_tolerance / 4:
                    sag = np.sqrt(length**2 - (length - depth) ** 2)
                    return np.array([depth, sag + 2 * _LEAD_IN * step])
        elif len(objective.matched):  # What is in place already, as in a fold, stays there.
            depths = layout.target_depths(objective)
            missed = depths[~in_place].max(initial=0)
            if len(laid := depths[depths > missed + 2 * step]):
                return np.full(2, (missed + laid.min()) / 2)
        lands = 1 - abs(layout.onwards(length)[0, 2])  # A hem that is to hang needs no lead-in.
        return np.array([length, length + lands * _LEAD_IN * step])

    def _run_up(self, tips: Array, highest: float) -> float:
        """Give how much farther back [m] a cloth must start, for all of it to trail behind.

        It cannot be lifted clear, and might lie in a heap, or ahead of grippers now at `tips`.
        """
        problem, layout = self._problem, self._layout
        hem, end = layout.at(layout.length), layout.at(0)
        ahead = ((tips - hem) * (end - hem) * LEVEL).sum() > 0
        if not ahead and problem.scene.distance(hem).max() > 2 * self._step:
            return 0.0
        start = min(hem[:, 2].min() + highest, problem.settings.bounds.max[2])
        return float(np.sqrt(max(layout.length**2 - (start - layout.lines[..., 2].max()) ** 2, 0)))

    def _stroke(self, touch: float, top: float, highest: float, room: float) -> Goal | None:
        """Pick the object up from its layout, as high and as far as is free, and reverse that."""
        if (last := self._last_pose(room)) is None:
            return None
        problem, layout, (end, lift, band) = self._problem, self._layout, last
        depths = np.linspace(end, top, max(round((top - end) / self._step), 0) + 1)
        depth = depths[1:, None]
        contact = np.minimum(depth, touch)
        headroom = problem.settings.bounds.max[2] - layout.at(contact)[..., 2].min(axis=-1)
        most = np.minimum(depth if layout.is_rope else contact, np.minimum(headroom, highest))
        heights = lift + np.maximum(most - lift, 0) * _HEIGHTS
        # What is not lifted clear before it touches down is drawn in from behind.
        early = (depth - contact) / max(top - touch, self._step)
        back = 1.5 * early * (depth - heights) if layout.is_rope else depth - contact
        tips = [band.points[[0, -1]]]
        for poses in self._poses(contact, heights, back, room):
            for pose in poses:
                moved = self._can_move(pose, tips[0]) and band.dragged(pose)
                if moved and material_needed(moved, problem.grasp) <= self._longest:
                    tips, band = [pose, *tips], moved
                    break
            else:
                break
        laid = {"turn": layout.turn, "layout": layout, "depths": depths[len(tips) - 1 :: -1]}
        return Goal("lay the object on its targets", np.array(tips), band=band, **laid)

    def _last_pose(self, room: float) -> tuple[float, float, Band] | None:
        """Give the least depth and then height [m] at which the grippers fit, and their band."""
        problem, layout, depth = self._problem, self._layout, 0.0
        lifts = goal_clearance(problem) / 4 * np.arange(9.0)
        while depth < layout.length / 2:
            excess, between = problem.settings.step, layout.between(depth)[1:-1]
            poses = self._poses(np.full((1, 1), depth), lifts[None], np.zeros((1, 1)), room)
            for lift, tips in zip(lifts, poses[0], strict=True):
                if not self._can_move(tips, tips):
                    continue
                with suppress(ValueError):  # The route passes through an obstacle.
                    band = Band(problem.scene, np.vstack([tips[0], between, tips[1]]))
                    if (over := material_needed(band, problem.grasp) - self._longest) <= 0:
                        return depth, lift, band
                    if layout.is_rope:  # It is too short for its way, so it stops short.
                        excess = over
                        break
            depth += max(excess / 2, 0.001)
        return None

    def _poses(self, depths: Array, heights: Array, back: Array, room: float) -> Array:
        """Give tips (K, H, 2, 3) that hold `heights` (K, H) [m] of material above `depths` (K, 1).

        They are `back` [m] towards a cloth's hem or a rope's bow, and `room` [m] from obstacles.
        Where that is impossible, or out of bounds, they are NaN.
        """
        problem, layout, bounds = self._problem, self._layout, self._problem.settings.bounds
        contact, onwards, far = layout.at(depths), layout.onwards(depths), layout.lines[:, -1]
        # Past a brow they lean out, so that the slack falls on the far side.
        drop = np.maximum(-onwards[..., 2:], 0) ** 2
        up = UP + drop * (unit((contact - far) * LEVEL) - 3 * UP) / 2
        bow = (far - layout.lines[:, 0]).sum(axis=0) * LEVEL / 2
        behind = bow / max(float(np.linalg.norm(bow)), problem.objective.radial_tolerance)
        tips = contact + heights[..., None, None] * up + back[..., None, None] * behind
        if layout.is_rope:
            tips += self._lean(depths, np.minimum(heights, depths)[..., None, None], contact, up)
        tips = pushed_out(problem.scene, tips.clip(bounds.min, bounds.max), room)
        across = tips[..., 1:, :] - tips[..., :1, :]
        apart = np.linalg.norm(across, axis=-1, keepdims=True)
        spread = apart.clip(2 * goal_clearance(problem), self._widest) - apart
        tips += spread * [[-0.5], [0.5]] * unit(across + 1e-9 * onwards[..., 1:, :])
        tips[~bounds.contains(tips.reshape(-1, 3)).reshape(tips.shape[:-1]).all(axis=-1)] = np.nan
        return tips

    def _lean(self, depths: Array, arcs: Array, contact: Array, up: Array) -> Array:
        """Give the tips' offsets [m] that let `arcs` [m] of a rope hang in a catenary.

        A rope cannot bend sharply, so it must leave its targets along them. It is also laid wide
        of a peg, since what is laid after it draws it in.
        """
        layout, depth = self._layout, depths[..., None, None]
        margin = goal_clearance(self._problem) * (1 + depth / layout.length)
        aside = pushed_out(self._problem.scene, contact + margin * UP, margin[..., 0]) - contact
        aside = np.where(np.isnan(aside).any(axis=(-2, -1), keepdims=True), 0, aside * LEVEL)
        onwards = layout.onwards(depths, _TRAIL * depths)
        a = _TENSION * (layout.length - depth) * (onwards**2 @ LEVEL)[..., None] + 1e-9
        ahead = a * np.arcsinh(arcs / a) + _LEAD * np.minimum(5 * depth, layout.length)
        return aside + ahead * onwards - (arcs + a - np.hypot(arcs, a)) * up

    def _can_move(self, start: Array, end: Array) -> bool:
        """Say whether the tips (2, 3), and what they hold, can go from `start` to `end`."""
        is_free, clearance = self._problem.scene.ball_can_move, self._problem.settings.clearance
        return (
            not isnan(start[0, 0])
            and all(is_free(start[side], end[side], clearance) for side in (0, 1))
            and self._held.can_move(start, end, self._layout.rotations)
            and (self._outline is None or self._outline.is_clear(start))
        )
