"""A rope's goals: each gripper where its end belongs, and the rope between as the targets lie."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap

import numpy as np

from ...model.arrays import Array, level_offsets, polyline_length
from .._native import Band
from ..recovery import Lessons
from ..task_model import TaskModel
from .goal import UP, Goal, by_travel, is_clear, max_plan_length, pushed_out
from .weave import weaving_goals

_POUR_STEPS = 12
_LEAST_TRIM = 0.001  # m


def rope_goals(model: TaskModel, tips: Array, lessons: Lessons) -> Iterator[Goal]:
    if len(model.matched):
        lines = [_matched_line(model)]
    else:
        line = _covering_line(model)
        lines = [line, line[::-1]]
    ways = [_ways_to_lay(model, line, lessons) for line in lines]
    yield from by_travel([first for goals in ways if (first := next(goals, None))], tips)
    for others in ways:
        yield from others


def _ways_to_lay(model: TaskModel, line: Array, lessons: Lessons) -> Iterator[Goal]:
    """Grippers can pull a rope straight, or round obstacles. Any other shape needs a stroke."""
    if (plain := _threaded(model, line, lessons.spread)) is None:
        return
    ends = plain.waypoints[0]
    last = _lowered(model, plain) if lessons.lays else plain
    if plain.wanted and plain.wanted.in_contact:
        yield last
        yield from weaving_goals(model, line, ends, plain.wanted)
        return
    strokes = []
    if (bow := _bow(model, line)) is not None:
        strokes = [_poured(model, line, ends), _drawn(model, bow, ends, lessons.spread)]
    yield from (goal for goal in (*strokes, last) if goal is not None)


def _matched_line(model: TaskModel) -> Array:
    """Where the nodes between the grippers belong (N, 3) [m]."""
    order = np.argsort(model.matched)
    nodes, targets = model.matched[order], model.targets[order]
    return np.column_stack([np.interp(model.object.chain, nodes, axis) for axis in targets.T])


def _covering_line(model: TaskModel) -> Array:
    """The targets from one end to the other, lengthened evenly to take up the rope's slack."""
    rest = model.targets - model.targets.mean(axis=0)
    axis = np.linalg.svd(rest, full_matrices=False)[2][0]
    line = model.targets[np.argsort(rest @ axis, kind="stable")]
    spare = axis * max(model.object.span - polyline_length(line), 0) / 2
    return np.vstack([line[0] - spare, line, line[-1] + spare])


def _threaded(model: TaskModel, line: Array, spread: float) -> Goal | None:
    """The goal at the ends of `line`, drawn in along it until the band is short enough."""
    longest, walked, trim = max_plan_length(model, spread), _walked(line), 0.0
    while trim <= walked[-1] / 4:
        inner = walked[(trim < walked) & (walked < walked[-1] - trim)]
        part = _along(line, np.r_[trim, inner, walked[-1] - trim])
        if (ends := pushed_out(model, part[[0, -1]])) is None:
            trim += model.task.planner.step / 2
            continue
        try:
            band = Band(model.scene, np.vstack([ends[0], part, ends[1]]))
        except ValueError:
            return None
        if band.length <= longest:
            return Goal("lay the rope along the targets", ends[None], wanted=band)
        trim += max((band.length - longest) / 2, _LEAST_TRIM)
    return None


def _walked(line: Array) -> Array:
    """The length (N,) of `line` (N, 3) up to each of its points [m]."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))


def _along(line: Array, distances: Array) -> Array:
    """The points (M, 3) at `distances` (M,) along `line` (N, 3) [m]."""
    return np.column_stack([np.interp(distances, _walked(line), axis) for axis in line.T])


def _bow(model: TaskModel, line: Array) -> Array | None:
    """The largest level offset (3,) [m] of `line` from its chord; None if within tolerance."""
    offsets = level_offsets(line)
    largest = offsets[np.linalg.norm(offsets, axis=1).argmax()]
    return largest if np.linalg.norm(largest) > model.task.goal.radial_tolerance else None


def _poured(model: TaskModel, line: Array, ends: Array) -> Goal | None:
    """Hang the rope over the middle of `line`, and lower each half onto its own part.

    Whatever the shape, this works if there is headroom for all but a straight middle part.
    """
    length, at = polyline_length(line), partial(_along, line)
    for height in np.linspace(length / 2 - 2 * model.task.planner.clearance, 0, 8, endpoint=False):
        hanging = np.linspace(height, 0, _POUR_STEPS)
        waypoints = np.array([at(np.array([left, length - left])) + left * UP for left in hanging])
        waypoints[..., 2] = np.maximum(waypoints[..., 2], ends[:, 2])
        waypoints[-1] = ends
        bend = _bow(model, at(np.linspace(height, length - height, len(line))))
        if bend is not None:  # So that the rope touches down on the bend first.
            waypoints = np.array([waypoints[0] + bend + (length / 2 - height) * UP, *waypoints])
        if goal := _stroke(model, "pour the rope onto the targets", waypoints):
            return goal
    return None


def _drawn(model: TaskModel, bow: Array, ends: Array, spread: float) -> Goal | None:
    """Hold the rope straight beyond its bow, and draw it back: friction makes the middle trail."""
    chord = ends[1] - ends[0]
    half = chord / np.linalg.norm(chord) * spread * model.object.span / 2
    straight = ends.mean(axis=0) + np.array([-half, half])
    for beyond in (2, 1.5, 1):
        waypoints = np.array([straight + beyond * bow, ends])
        if goal := _stroke(model, "draw the rope back over the targets", waypoints):
            return goal
    return None


def _lowered(model: TaskModel, plain: Goal) -> Goal:
    """The same goal, come to from above so that friction keeps no trace of the way there."""
    for height in model.object.span * np.array([0.25, 0.12, 0.06]):
        waypoints = np.array([plain.waypoints[0] + height * UP, plain.waypoints[0]])
        tips_fit = all(
            model.scene.ball_can_move(low, high, model.task.planner.clearance)
            for high, low in zip(*waypoints, strict=True)
        )
        if tips_fit and plain.wanted and model.task.planner.bounds.contains(waypoints[0]).all():
            raised = plain.wanted.dragged(waypoints[0])
            lowered = raised and raised.dragged(waypoints[1])
            if lowered and lowered.length <= plain.wanted.length + 1e-3:
                purpose = "lower the rope onto the targets"
                return replace(plain, purpose=purpose, waypoints=waypoints, wanted=raised)
    return plain


def _stroke(model: TaskModel, purpose: str, waypoints: Array) -> Goal | None:
    if not all(starmap(partial(is_clear, model), pairwise(waypoints))):
        return None
    return Goal(purpose, waypoints, wanted=Band(model.scene, waypoints[0]))
