"""The one rule for laying an object: each gripper is above the contact line by what still hangs.

The *contact line* parts the material that lies on its targets from that which hangs. Advancing it
to the grippers gives the stroke. Where there is less headroom, the rest is drawn along behind.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from ...model.arrays import Array, Mask, level_offsets
from .._native import Band, Correspondences
from ..recovery import RecoveryState
from ..robots.held_nodes import HeldNodes
from ..search.flat_carry import footprint
from .goal import Goal, GoalProblem, goal_clearance, material_needed, max_plan_length, pushed_out
from .layout import LEVEL, UP, Layout, layouts, unit

_STEPS = 32  # of the contact line, over a whole line of material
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
        start = layout.at(0 if layout.is_rope else layout.length)
        turn = 0 if layout.turn is None else np.mean(layout.turn.magnitude()) / np.pi
        return float(np.linalg.norm(start - tips) + 1.5 * turn * layout.length)

    options = sorted(layouts(problem.grasp, problem.objective, problem.scene), key=effort)
    for (height, length), layout in product(_EXTENTS, options):
        rule = _Rule(problem, layout, recovery.separation)
        touch, top = length * rule.first_contact(pairs.covered & (not recovery.placements))
        highest = 0 if problem.settings.keep_flat else height * top
        if not layout.is_rope and touch == layout.length:
            top += rule.run_up(tips, highest)
        goal = rule.stroke(touch, top, highest)
        if goal and goal.depths[0] < touch / 2:  # The held nodes may have fouled a brow.
            wide = _Rule(problem, layout, recovery.separation, roomy=True).stroke(
                touch, top, highest
            )
            goal = wide if wide and wide.depths[0] > 1.5 * goal.depths[0] else goal
        if goal:
            yield goal


class _Rule:
    """If it is `roomy`, the grippers leave room for their held nodes on every side."""

    def __init__(
        self, problem: GoalProblem, layout: Layout, separation: float, roomy: bool = False
    ) -> None:
        self._problem, self._layout, self._step = problem, layout, layout.length / _STEPS
        self._widest = separation * problem.grasp.span
        self._longest = max_plan_length(problem, separation)
        self._held = HeldNodes(problem.grasp, problem.scene)
        self._room = roomy * 1.2 * self._held.clearance
        self._outline = footprint(problem.grasp, problem.scene)

    def first_contact(self, in_place: Mask) -> Array:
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

    def run_up(self, tips: Array, highest: float) -> float:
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

    def stroke(self, touch: float, top: float, highest: float) -> Goal | None:
        """Pick the object up from its layout, as high and as far as is free, and reverse that."""
        if (last := self._last_pose()) is None:
            return None
        problem, layout, (end, lift, band) = self._problem, self._layout, last
        tips, depths, step = [band.points[[0, -1]]], [end], self._step
        for depth in np.linspace(end, top, max(round((top - end) / step), 0) + 1)[1:]:
            contact, early = min(depth, touch), max(depth - touch, 0) / max(top - touch, step)
            headroom = min(highest, problem.settings.bounds.max[2] - layout.at(contact)[:, 2].min())
            most = min(depth if layout.is_rope else contact, headroom)
            for height in np.unique(np.linspace(lift, max(most, lift), 12))[::-1]:
                # What is not lifted clear before it touches down is drawn in from behind.
                back = 1.5 * early * (depth - height) if layout.is_rope else depth - contact
                pose = self._pose(contact, height, back, tips[0])
                if pose is not None and (moved := band.dragged(pose)) and self._excess(moved) <= 0:
                    tips, depths, band = [pose, *tips], [depth, *depths], moved
                    break
            else:
                break
        laid = {"band": band, "turn": layout.turn, "layout": layout, "depths": np.array(depths)}
        return Goal("lay the object on its targets", np.array(tips), **laid)

    def _excess(self, band: Band) -> float:
        """Give how much too long [m] `band` is."""
        return material_needed(band, self._problem.grasp) - self._longest

    def _last_pose(self) -> tuple[float, float, Band] | None:
        """Give the least depth and then height [m] at which the grippers fit, and their band."""
        problem, layout, depth = self._problem, self._layout, 0.0
        while depth < layout.length / 2:
            excess = problem.settings.step
            for lift in np.linspace(0, 2 * goal_clearance(problem), 9):
                if (tips := self._pose(depth, lift)) is None:
                    continue
                route = np.vstack([tips[0], layout.between(depth)[1:-1], tips[1]])
                with suppress(ValueError):  # The route passes through an obstacle.
                    if (over := self._excess(band := Band(problem.scene, route))) <= 0:
                        return depth, lift, band
                    if layout.is_rope:  # It is too short for its way, so it stops short.
                        excess = over
                        break
            depth += max(excess / 2, 0.001)
        return None

    def _pose(
        self, depth: float, height: float, back: float = 0.0, then: Array | None = None
    ) -> Array | None:
        """Give free tips (2, 3) that hold `height` [m] of material above the line at `depth`.

        They are `back` [m] towards a cloth's hem or a rope's bow, and can go straight to `then`.
        """
        problem, layout = self._problem, self._layout
        contact, onwards, far = layout.at(depth), layout.onwards(depth), layout.at(layout.length)
        # Past a brow they lean out, so that the slack falls on the far side.
        up = UP + np.maximum(-onwards[:, 2:], 0) ** 2 * (unit((contact - far) * LEVEL) - 3 * UP) / 2
        bow = (far - layout.at(0)).mean(axis=0) * LEVEL
        behind = bow / max(float(np.linalg.norm(bow)), problem.objective.radial_tolerance)
        tips = contact + height * up + back * behind
        if layout.is_rope:
            tips += self._lean(depth, min(height, depth), up)
        if (tips := pushed_out(problem, tips, self._room)) is None:
            return None
        apart = np.linalg.norm(tips[1] - tips[0])
        spread = np.clip(apart, 2 * goal_clearance(problem), self._widest) - apart
        tips += np.outer((-spread / 2, spread / 2), unit(tips[1] - tips[0] + 1e-9 * onwards[1]))
        return tips if self._can_move(tips, tips if then is None else then) else None

    def _lean(self, depth: float, arc: float, up: Array) -> Array:
        """Give the tips' offsets (2, 3) [m] that let `arc` [m] of a rope hang in a catenary.

        A rope cannot bend sharply, so it must leave its targets along them. It is also laid wide
        of a peg, since what is laid after it draws it in.
        """
        layout, contact = self._layout, self._layout.at(depth)
        margin = goal_clearance(self._problem) * (1 + depth / layout.length)
        wide = [self._problem.scene.push_out(each + margin * UP, margin) for each in contact]
        aside = (np.array(wide) - contact) * LEVEL if all(at is not None for at in wide) else 0
        onwards = layout.onwards(depth, _TRAIL * depth)
        a = _TENSION * (layout.length - depth) * (onwards**2 @ LEVEL)[:, None] + 1e-9
        ahead = a * np.arcsinh(arc / a) + _LEAD * min(5 * depth, layout.length)
        return aside + ahead * onwards - (arc + a - np.hypot(arc, a)) * up

    def _can_move(self, start: Array, end: Array) -> bool:
        """Say whether the tips (2, 3), and what they hold, can go from `start` to `end`."""
        scene, settings, turn = self._problem.scene, self._problem.settings, self._layout.turn
        return (
            all(map(scene.ball_can_move, start, end, [settings.clearance] * 2))
            and bool(settings.bounds.contains(start).all())
            and (turn is None or self._held.can_move(start, end, turn))
            and (not settings.keep_flat or self._outline.is_clear(start))
        )
