"""The rule for lowering an object: each gripper is above the contact line by what still hangs.

The *contact line* parts the material that lies on its targets from that which hangs. Advancing it
to the grippers gives the stroke. Where there is less headroom, the rest is drawn along behind.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...model.arrays import Array, Mask, level_offsets
from .._native import Band, Correspondences
from ..recovery import RecoveryState
from ..search.flat_carry import footprint
from .goal import Goal, GoalProblem, can_move, goal_clearance, max_plan_length, pushed_out
from .layout import UP, Layout, layouts, unit

RAMP,WIDE,SHIFT,SLACK=4,1,0,0.03
_STEPS = 16  # of the contact line, over a whole line of material
_LEAN = 0.15  # of a line of material: the parameter of the catenary in which it hangs
_LEAD_IN = 2  # steps before the object touches down
# Shares of the full height and of the full length: the whole stroke, and then what asks for less.
_EXTENTS = ((1.0, 1.0), (0.3, 1.0), (0.3, 0.5), (0.0, 0.0))


def laying_goals(
    problem: GoalProblem, tips: Array, pairs: Correspondences, recovery: RecoveryState
) -> Iterator[Goal]:
    """Give a goal for each layout, the nearest to `tips` (2, 3) [m] first; then lesser strokes."""
    options = layouts(problem.grasp, problem.objective)
    options.sort(key=lambda layout: float(np.linalg.norm(layout.at(layout.length) - tips)))
    for (height, length), layout in product(_EXTENTS, options):
        rule = _Rule(problem, layout, recovery.separation)
        touch, top = length * rule.first_contact(pairs.covered & (not recovery.placements))
        if goal := rule.stroke(touch, top, 0 if problem.settings.keep_flat else height * top):
            yield goal


@dataclass(frozen=True, eq=False)
class _Rule:
    problem: GoalProblem
    layout: Layout
    separation: float

    def first_contact(self, in_place: Mask) -> Array:
        """Give the depth [m] that touches down first, and how much hangs before it does."""
        layout, objective = self.layout, self.problem.objective
        length, step = layout.length, layout.length / _STEPS
        if layout.is_rope:  # As much of its middle as is straight can touch down at once.
            for depth in step * np.arange(_STEPS // 4, _STEPS):
                bow = np.linalg.norm(level_offsets(layout.between(depth)), axis=1).max()
                if bow < objective.radial_tolerance / 4:
                    sag = np.sqrt(length**2 - (length - depth) ** 2)
                    return np.array([depth, sag + 2 * _LEAD_IN * step])
        elif len(objective.matched):  # What is in place already, as in a fold, stays there.
            depths = layout.target_depths(objective)
            missed = depths[~in_place].max(initial=0)
            if len(laid := depths[depths > missed + step]):
                return np.full(2, (missed + laid.min()) / 2)
        lands = 1 - abs(layout.onwards(length)[0, 2])  # A hem that is to hang needs no lead-in.
        return np.array([length, length + lands * _LEAD_IN * step])

    def stroke(self, touch: float, top: float, highest: float) -> Goal | None:
        """Pick the object up from its layout, as high and as far as is free, and reverse that."""
        if (last := self._last_pose()) is None:
            return None
        problem, layout, (end, lift, band) = self.problem, self.layout, last
        tips, depths, step = [band.points[[0, -1]]], [end], layout.length / _STEPS
        ceiling, hem = problem.settings.bounds.max[2], layout.at(layout.length)
        if not layout.is_rope and top > touch and problem.scene.distance(hem).max() < step:
            top += max(touch - min(highest, ceiling - hem[:, 2].min()), 0)  # It would lie in a heap.
        for depth in np.linspace(end, top, max(round((top - end) / step), 0) + 1)[1:]:
            contact, early = min(depth, touch), max(depth - touch, 0) / max(top - touch, step)
            headroom = min(highest, ceiling - layout.at(contact)[:, 2].min())
            hanging = depth if layout.is_rope else contact
            for height in np.linspace(max(min(hanging, headroom), lift), lift, 12):
                # What cannot be lifted clear before it touches down is drawn in from behind.
                back = 1.5 * early * (depth - height) if layout.is_rope else depth - contact
                if (pose := self._pose(contact, height, back, tips[0])) is None:
                    continue
                moved = band.dragged(pose)
                if moved and moved.length <= max_plan_length(problem, self.separation):
                    tips, depths, band = [pose, *tips], [depth, *depths], moved
                    break
            else:
                break
        laid = {"band": band, "turn": layout.turn, "layout": layout, "depths": np.array(depths)}
        return Goal("lay the object on its targets", np.array(tips), **laid)

    def _last_pose(self) -> tuple[float, float, Band] | None:
        """Give the least depth and then height [m] at which the grippers fit, and their band."""
        problem, layout = self.problem, self.layout
        longest, depth = max_plan_length(problem, self.separation), 0.0
        while depth < layout.length / 2:
            excess = problem.settings.step
            for lift in np.linspace(0, 2 * goal_clearance(problem), 9):
                if (tips := self._pose(depth, lift)) is None:
                    continue
                route = np.vstack([tips[0], layout.between(depth)[1:-1], tips[1]])
                with suppress(ValueError):  # The route passes through an obstacle.
                    if (band := Band(problem.scene, route)).length <= longest:
                        return depth, lift, band
                    if layout.is_rope:  # It is too short for its way, so it stops short.
                        excess = band.length - longest
                        break
            depth += max(excess / 2, 0.001)
        return None

    def _pose(
        self, depth: float, height: float, back: float = 0.0, then: Array | None = None
    ) -> Array | None:
        """Give free tips (2, 3) that hold `height` [m] of material above the line at `depth`.

        They are `back` [m] towards a cloth's hem or a rope's bow, and can go straight to `then`.
        """
        problem, layout, level = self.problem, self.layout, 1 - UP
        contact, onwards, far = layout.at(depth), layout.onwards(max(depth+SHIFT*layout.length,0)), layout.at(layout.length)
        # A rope is laid wide of a peg: what is laid after it draws it in.
        margin = goal_clearance(problem) * (1 + WIDE*depth / layout.length)
        wide = [problem.scene.push_out(each + margin * UP, margin) for each in contact]
        if layout.is_rope and all(each is not None for each in wide):
            contact += (np.array(wide) - contact) * level
        # Past a brow they lean out, so that the slack falls on the far side.
        drop = np.maximum(-onwards[:, 2:], 0) ** 2
        up = UP + drop * (unit((contact - far) * level) - 3 * UP) / 2
        bow = (far - layout.at(0)).mean(axis=0) * level
        behind = bow / max(float(np.linalg.norm(bow)), problem.objective.radial_tolerance)
        # A rope cannot bend sharply, so it hangs in a catenary that leaves the targets along them.
        a = min(_LEAN * layout.length, (layout.length - depth) / RAMP) * layout.is_rope
        a, arc = a * (onwards**2 @ level)[:, None] + 1e-9, min(height, depth)
        lean = a * np.arcsinh(arc / a) * onwards + SLACK*layout.length*onwards*min(depth/layout.length*5,1)*layout.is_rope - (arc + a - np.hypot(arc, a)) * up
        if (tips := pushed_out(problem, contact + height * up + lean + back * behind)) is None:
            return None
        apart, most = np.linalg.norm(tips[1] - tips[0]), self.separation * problem.grasp.span
        spread = np.clip(apart, 2 * goal_clearance(problem), most) - apart
        tips += np.outer((-spread / 2, spread / 2), unit(tips[1] - tips[0] + 1e-9 * onwards[1]))
        free = can_move(problem, tips, tips if then is None else then, layout.turn)
        if free and problem.settings.keep_flat:
            free = footprint(problem.grasp, problem.scene).is_clear(tips)
        return tips if free else None
