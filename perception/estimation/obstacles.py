"""Keeping an estimate out of the obstacles."""

from typing import Protocol

import numpy as np

from ...model.arrays import Array

_MAX_PENETRATION = 0.04  # [m] An estimate any deeper in an obstacle is a fault, and left to show.


class Obstacles(Protocol):
    def distance(self, points: Array, /) -> Array: ...

    def push_out(self, point: Array, clearance: float, /) -> Array | None: ...


def outside_obstacles(points: Array, obstacles: Obstacles | None) -> Array:
    """Move those of `points` (N, 3) [m] that are a little inside an obstacle to just outside."""
    if obstacles is None:
        return points
    points, distances = points.copy(), obstacles.distance(points)
    for index in np.flatnonzero((distances > -_MAX_PENETRATION) & (distances < 0)):
        if (outside := obstacles.push_out(points[index], 0.001)) is not None:
            points[index] = outside
    return points
