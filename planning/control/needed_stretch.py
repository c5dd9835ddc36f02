"""How far the targets themselves ask for the object to be stretched between the grippers."""

import numpy as np

from ...model.arrays import Array, polyline_length
from .._native import Band
from ..task_model import TaskModel

_ANGLES = np.linspace(0, np.pi, 720, endpoint=False)


def needed_stretch(model: TaskModel) -> float:
    """The least stretch that brings the outermost targets within half their tolerance; at least 1.

    It is a ratio to the object's relaxed length.
    """
    needed, relaxed = _matched_lengths(model) if len(model.matched) else _covered_lengths(model)
    spare = model.task.goal.radial_tolerance
    return max((needed - spare) / relaxed, 1.0) if relaxed > 0 else 1.0


def _matched_lengths(model: TaskModel) -> tuple[float, float]:
    """Between the matched nodes nearest to each gripper: on their targets, and relaxed [m]."""
    ends = model.object.grip_distances[model.matched].argmin(axis=0)
    relaxed = polyline_length(model.object.mesh.rest[model.matched[ends]])
    chain = model.object.chain
    if not np.isin(chain, model.matched).all():
        return polyline_length(model.targets[ends]), relaxed
    order = np.argsort(model.matched)
    line = model.targets[order[np.searchsorted(model.matched[order], chain)]]
    try:  # Round an obstacle, the way is longer than the straight line.
        return Band(model.scene, line).length, polyline_length(model.object.mesh.rest[chain])
    except ValueError:
        return polyline_length(model.targets[ends]), relaxed


def _covered_lengths(model: TaskModel) -> tuple[float, float]:
    """The width of the targets, from the side that the object fits best, and the object's [m]."""
    held = model.object
    along = np.diff(held.grips, axis=0)[0] / polyline_length(held.grips)
    width = float(np.ptp(held.mesh.rest @ along))
    axes = _principal_axes(model.targets)
    if len(held.mesh.triangles) == 0:
        return float(np.ptp(model.targets @ axes[0])), width
    across = _principal_axes(held.mesh.rest - np.outer(held.mesh.rest @ along, along))[0]
    depth = np.ptp(held.mesh.rest @ across)
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) @ axes[:2]
    widths = np.array([np.ptp(model.targets @ direction) for direction in directions])
    depths = np.roll(widths, len(_ANGLES) // 2)
    return float(widths[np.maximum(widths / width, depths / depth).argmin()]), width


def _principal_axes(points: Array) -> Array:
    """The directions (3, 3) in which `points` (N, 3) spread, as rows, the widest first."""
    spread = points - points.mean(axis=0)
    return np.linalg.eigh(spread.T @ spread)[1].T[::-1]
