"""Goals that lay the object: the strokes to ask of the rule in `native/laying/`, in order."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...model.arrays import Array, Mask
from .._native import Correspondences, LayingRule
from ..recovery import RecoveryState
from ..robots.held_nodes import HeldNodes
from ..search.flat_carry import footprint
from .goal import Goal, GoalProblem, bend_radius, goal_clearance, max_plan_length
from .layout import LEVEL, Layout, layouts

_STEPS = 32  # of the contact line, over a whole line of material
_LEAD_IN = 4  # steps before the object touches down
# Shares of the full height and of the full length: the whole stroke, and then what asks for less.
_EXTENTS = ((1.0, 1.0), (1.0, 0.9), (0.3, 1.0), (0.3, 0.5), (0.0, 0.0))


def laying_goals(
    problem: GoalProblem, tips: Array, pairs: Correspondences, recovery: RecoveryState
) -> Iterator[Goal]:
    """Give a goal for each layout, the nearest to `tips` (2, 3) [m] first; then lesser strokes."""

    def effort(layout: Layout) -> float:
        start, turns = layout.lines.at(layout.length * (not layout.lines.is_rope)), layout.rotations
        angles = 0 if turns is None else np.arccos(((turns.trace(0, 1, 2) - 1) / 2).clip(-1, 1))
        return float(np.linalg.norm(start - tips) + 1.5 * np.mean(angles) / np.pi * layout.length)

    options = sorted(layouts(problem.grasp, problem.objective, problem.scene), key=effort)
    flats = (True, False) if problem.keeps_flat else (False,)
    in_place = pairs.covered & (not recovery.placements)
    for flat, extent, layout in product(flats, _EXTENTS, options):
        strokes = _Strokes(problem, layout, recovery.separation, flat)
        if goal := strokes.goal(tips, in_place, *extent):
            if goal.depths[0] < layout.length and in_place.any() and not layout.lines.is_rope:
                goal = replace(goal, whole=strokes.goal(tips, in_place & False, 1, 1))
            yield goal


class _Strokes:
    """If they are `flat`, the grippers stay low, and keep the whole outline of a cloth clear."""

    def __init__(self, problem: GoalProblem, layout: Layout, separation: float, flat: bool) -> None:
        self._problem, self._layout, self._flat = problem, layout, flat
        grasp, scene, settings = problem.grasp, problem.scene, problem.settings
        self._step, self._held = layout.length / _STEPS, HeldNodes(grasp, scene)
        self._rule = LayingRule(
            scene,
            layout.lines,
            self._held.turned(layout.rotations),
            footprint(grasp, scene) if flat else None,
            np.array(settings.bounds.min),
            np.array(settings.bounds.max),
            clearance=settings.clearance,
            goal_clearance=goal_clearance(problem),
            step=self._step,
            resolution=settings.step,
            widest=separation * grasp.span,
            longest=max_plan_length(problem, separation),
            bend=bend_radius(grasp),
            tolerance=problem.objective.radial_tolerance,
        )

    def goal(self, tips: Array, in_place: Mask, height: float, length: float) -> Goal | None:
        """Give the stroke with those shares of its full `height` and `length`, if there is one."""
        layout, (touch, top) = self._layout, length * self._first_contact(in_place)
        highest, room = 0 if self._flat else height * top, goal_clearance(self._problem)
        if not layout.lines.is_rope and touch == layout.length:
            top += self._run_up(tips, highest)
        if (stroke := self._rule.stroke(touch, top, highest, room)) is None:
            return None
        if (reached := stroke[1][0]) < touch / 2:  # The held nodes may have fouled a brow.
            wide = self._rule.stroke(touch, top, highest, max(room, 1.2 * self._held.clearance))
            stroke = wide if wide and wide[1][0] > 1.5 * reached else stroke
        waypoints, depths, band = stroke
        laid = {"band": band, "turn": layout.turn, "layout": layout, "depths": depths}
        return Goal("lay the object on its targets", waypoints.reshape(-1, 2, 3), **laid)

    def _first_contact(self, in_place: Mask) -> Array:
        """Give the depth [m] that touches down first, and how much hangs before it does."""
        lines, objective = self._layout.lines, self._problem.objective
        length, step = lines.length, self._step
        if lines.is_rope:  # As much of its middle as is straight can touch down at once.
            for depth in step * np.arange(_STEPS // 4, _STEPS):
                if lines.bow(depth) < objective.radial_tolerance / 4:
                    sag = np.sqrt(length**2 - (length - depth) ** 2)
                    return np.array([depth, sag + 2 * _LEAD_IN * step])
        elif len(objective.matched):  # What is in place already, as in a fold, stays there.
            depths = self._layout.target_depths(objective)
            missed = depths[~in_place].max(initial=0)
            if len(laid := depths[depths > missed + 2 * step]):
                return np.full(2, (missed + laid.min()) / 2)
        lands = 1 - abs(lines.onwards(length)[0, 2])  # A hem that is to hang needs no lead-in.
        return np.array([length, length + lands * _LEAD_IN * step])

    def _run_up(self, tips: Array, highest: float) -> float:
        """Give how much farther back [m] a cloth must start, for all of it to trail behind.

        It cannot be lifted clear, and might lie in a heap, or ahead of grippers now at `tips`.
        """
        problem, lines = self._problem, self._layout.lines
        hem, end = lines.at(lines.length), lines.at(0)
        ahead = ((tips - hem) * (end - hem) * LEVEL).sum() > 0
        if not ahead and problem.scene.distance(hem).max() > 2 * self._step:
            return 0.0
        start = min(hem[:, 2].min() + highest, problem.settings.bounds.max[2])
        return float(np.sqrt(max(lines.length**2 - (start - lines.highest) ** 2, 0)))
