"""Array types. Docstrings give shapes and units."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def polyline_length(points: Array) -> float:
    """Length [m] of the line through `points` (N, 3) [m]."""
    steps = points[1:] - points[:-1]
    return float(np.sqrt((steps * steps).sum(axis=1)).sum())


def level_offsets(line: Array) -> Array:
    """Return the offsets (N, 3) [m] of `line` (N, 3) from its chord, as seen from above."""
    level = (line - line[0]) * (1, 1, 0)
    along = level[-1] / max(np.linalg.norm(level[-1]), 1e-9)
    return level - np.outer(level @ along, along)


def arc_lengths(line: Array) -> Array:
    """Give the length (N,) of the polyline `line` (N, D) up to each of its points."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
