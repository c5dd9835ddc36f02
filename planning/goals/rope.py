"""A rope's goals: each gripper where its end belongs, and the rope between as the targets lie."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap

import numpy as np

from ...model.arrays import Array, arc_lengths, level_offsets, polyline_length
from .._native import Band
from ..recovery import RecoveryState
from .goal import Goal, GoalProblem, by_travel, is_clear, max_plan_length, pushed_out
from .layout import UP, rope_lines
from .weave import weaving_goals

_POUR_STEPS = 12
_LEAST_TRIM = 0.001  # m


def rope_goals(problem: GoalProblem, tips: Array, recovery: RecoveryState) -> Iterator[Goal]:
    lines = rope_lines(problem.grasp, problem.objective)
    ways = [_ways_to_lay(problem, line, recovery) for line in lines]
    yield from by_travel([first for goals in ways if (first := next(goals, None))], tips)
    for others in ways:
        yield from others


def _ways_to_lay(problem: GoalProblem, line: Array, recovery: RecoveryState) -> Iterator[Goal]:
    """Grippers can pull a rope straight, or round obstacles. Any other shape needs a stroke."""
    if (plain := _routed(problem, line, recovery.separation)) is None:
        return
    ends = plain.waypoints[0]
    last = _lowered(problem, plain) if recovery.placements else plain
    if plain.band and plain.band.in_contact:
        yield last
        yield from weaving_goals(problem, line, ends, plain.band)
        return
    strokes = []
    if (bow := _lateral_offset(problem, line)) is not None:
        strokes = [_draped(problem, line, ends), _dragged(problem, bow, ends, recovery.separation)]
    yield from (goal for goal in (*strokes, last) if goal is not None)


def _routed(problem: GoalProblem, line: Array, separation: float) -> Goal | None:
    """The goal at the ends of `line`, drawn in along it until the band is short enough."""
    longest, walked, trim = max_plan_length(problem, separation), arc_lengths(line), 0.0
    while trim <= walked[-1] / 4:
        inner = walked[(trim < walked) & (walked < walked[-1] - trim)]
        part = _along(line, np.r_[trim, inner, walked[-1] - trim])
        if (ends := pushed_out(problem, part[[0, -1]])) is None:
            trim += problem.settings.step / 2
            continue
        try:
            band = Band(problem.scene, np.vstack([ends[0], part, ends[1]]))
        except ValueError:
            return None
        if band.length <= longest:
            return Goal("lay the rope along the targets", ends[None], band=band)
        trim += max((band.length - longest) / 2, _LEAST_TRIM)
    return None


def _along(line: Array, distances: Array) -> Array:
    """The points (M, 3) at `distances` (M,) along `line` (N, 3) [m]."""
    return np.column_stack([np.interp(distances, arc_lengths(line), axis) for axis in line.T])


def _lateral_offset(problem: GoalProblem, line: Array) -> Array | None:
    """The largest level offset (3,) [m] of `line` from its chord; None if within tolerance."""
    offsets = level_offsets(line)
    largest = offsets[np.linalg.norm(offsets, axis=1).argmax()]
    return largest if np.linalg.norm(largest) > problem.objective.radial_tolerance else None


def _draped(problem: GoalProblem, line: Array, ends: Array) -> Goal | None:
    """Hang the rope over the middle of `line`, and lower each half onto its own part.

    Whatever the shape, this works if there is headroom for all but a straight middle part.
    """
    length, at = polyline_length(line), partial(_along, line)
    for height in np.linspace(length / 2 - 2 * problem.settings.clearance, 0, 8, endpoint=False):
        hanging = np.linspace(height, 0, _POUR_STEPS)
        waypoints = np.array([at(np.array([left, length - left])) + left * UP for left in hanging])
        waypoints[..., 2] = np.maximum(waypoints[..., 2], ends[:, 2])
        waypoints[-1] = ends
        bend = _lateral_offset(problem, at(np.linspace(height, length - height, len(line))))
        if bend is not None:  # So that the rope touches down on the bend first.
            waypoints = np.array([waypoints[0] + bend + (length / 2 - height) * UP, *waypoints])
        if goal := _stroke(problem, "pour the rope onto the targets", waypoints):
            return goal
    return None


def _dragged(problem: GoalProblem, bow: Array, ends: Array, separation: float) -> Goal | None:
    """Hold the rope straight beyond its bow, and draw it back: friction makes the middle trail."""
    chord = ends[1] - ends[0]
    half = chord / np.linalg.norm(chord) * separation * problem.grasp.span / 2
    straight = ends.mean(axis=0) + np.array([-half, half])
    for beyond in (2, 1.5, 1):
        waypoints = np.array([straight + beyond * bow, ends])
        if goal := _stroke(problem, "draw the rope back over the targets", waypoints):
            return goal
    return None


def _lowered(problem: GoalProblem, plain: Goal) -> Goal:
    """The same goal, come to from above so that friction keeps no trace of the way there."""
    for height in problem.grasp.span * np.array([0.25, 0.12, 0.06]):
        waypoints = np.array([plain.waypoints[0] + height * UP, plain.waypoints[0]])
        tips_fit = all(
            problem.scene.ball_can_move(low, high, problem.settings.clearance)
            for high, low in zip(*waypoints, strict=True)
        )
        if tips_fit and plain.band and problem.settings.bounds.contains(waypoints[0]).all():
            raised = plain.band.dragged(waypoints[0])
            lowered = raised and raised.dragged(waypoints[1])
            if lowered and lowered.length <= plain.band.length + 1e-3:
                purpose = "lower the rope onto the targets"
                return replace(plain, purpose=purpose, waypoints=waypoints, band=raised)
    return plain


def _stroke(problem: GoalProblem, purpose: str, waypoints: Array) -> Goal | None:
    if not all(starmap(partial(is_clear, problem), pairwise(waypoints))):
        return None
    return Goal(purpose, waypoints, band=Band(problem.scene, waypoints[0]))
