"""A rope's goal among pegs: one gripper waits at its end, and the other traces the targets.

A search seldom finds that motion itself, since a nearly taut band slips off a peg's top.
"""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Array
from .._native import Band
from .goal import Goal, GoalProblem, goal_clearance, max_plan_length

_MARGINS = (1.5, 1.25, 1.0)  # of the clearance; the lines between waypoints cut corners


def weaving_goals(problem: GoalProblem, line: Array, ends: Array, wanted: Band) -> Iterator[Goal]:
    """Strokes along `line` (N, 3) to the tips `ends` (2, 3) [m] that leave the band `wanted`."""
    for order in (1, -1):
        for margin in _MARGINS:
            waypoints = _traced(problem, line[::order], ends[::order], margin)[:, ::order]
            if first := _first_band(problem, waypoints, wanted):
                yield Goal("weave the rope along the targets", waypoints, band=first)
                break


def _traced(problem: GoalProblem, line: Array, ends: Array, margin: float) -> Array:
    """Waypoints (K, 2, 3) [m] in which the first tip stays where it is."""
    clearance = goal_clearance(problem)
    way = (problem.scene.push_out(point, margin * clearance) for point in line[1:-1])
    apart = (at for at in way if at is not None and np.linalg.norm(at - ends[0]) > 2 * clearance)
    return np.array([*([ends[0], at] for at in apart), ends])


def _first_band(problem: GoalProblem, waypoints: Array, wanted: Band) -> Band | None:
    """The straight band with which the stroke starts, if the stroke is free and works."""
    scene, settings = problem.scene, problem.settings
    moves = zip(waypoints[:-1].reshape(-1, 3), waypoints[1:].reshape(-1, 3), strict=True)
    if not all(scene.ball_can_move(start, end, settings.clearance) for start, end in moves):
        return None
    if not scene.ball_can_move(waypoints[0, 0], waypoints[0, 1], 0.001):
        return None
    bands = Band(scene, waypoints[0]).dragged_along(waypoints.reshape(-1, 6))
    too_long = max(band.length for band in bands) > max_plan_length(problem)
    if too_long or len(bands) < len(waypoints):
        return None
    return bands[0] if bands[-1].is_similar(wanted, settings.step / 2) else None
