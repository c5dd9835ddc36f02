"""A stroke as the robot will really make it, which may be above its goal's."""

import numpy as np

from ...model.arrays import Array
from .._native import Band
from ..goals import Goal
from ..recovery import Snag
from ..robots.interface import Kinematics
from .plan import Request


def keeps_the_band(goal: Goal, tips: Array, max_length: float, step: float) -> bool:
    """Say whether the stroke through `tips` (M, 2, 3) [m] leaves the band as `goal` means to.

    The band must never be longer than `max_length` [m], at checks `step` [m] apart.
    """
    if goal.band is None:
        return True
    meant = _bands_along(goal.band, goal.waypoints, step)
    made = _bands_along(goal.band, tips, step)
    if not meant or not made or max(band.length for band in made) > max_length:
        return False
    return made[-1].is_similar(meant[-1], step / 2)


def avoids(snag: Snag, goal: Goal, step: float) -> bool:
    """Say whether the stroke stays out of reach of `snag`, or no nearer than it must end."""
    least = snag.within(1.0, goal.waypoints[-1:]).reach
    return all(snag.detour(tips) >= least for tips in _subdivided(goal.waypoints, step))


def eased(
    kinematics: Kinematics, request: Request, trajectory: Array, stroke: Array
) -> tuple[Array, int]:
    """Slow `trajectory` towards its end, and count the ticks there that make `stroke` (M, D).

    It also slows into a stroke that has a layout, so that the object hangs still as it lands.
    """
    trajectory = kinematics.eased(trajectory, request.easing)
    if len(stroke) == 1:
        return trajectory, 0
    tips = request.space.robot.tips
    offsets = tips(request.space.state(trajectory[:-1])) - tips(stroke[:1])
    transit, placing = np.split(trajectory, [np.abs(offsets).max(axis=1).argmin() + 1])
    if request.goal.layout:
        transit = kinematics.eased(transit, request.easing)
    return np.vstack([transit, placing]), len(placing)


def _bands_along(band: Band, tips: Array, step: float) -> list[Band]:
    """Give the band at each step through `tips` (M, 2, 3) [m]; none if a step is blocked."""
    ends = _subdivided(tips, step).reshape(-1, 6)
    bands = band.dragged_along(ends)
    return bands if len(bands) == len(ends) else []


def _subdivided(tips: Array, step: float) -> Array:
    strides = np.diff(tips, axis=0)
    counts = (np.linalg.norm(strides, axis=(1, 2)) / step).astype(int) + 1
    lines = np.repeat(np.arange(len(strides)), counts)
    shares = (np.arange(len(lines)) - (np.cumsum(counts) - counts)[lines]) / counts[lines]
    return np.concatenate([tips[lines] + shares[:, None, None] * strides[lines], tips[-1:]])
