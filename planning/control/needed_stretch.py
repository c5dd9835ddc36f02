"""How far the targets themselves ask for the object to be stretched between the grippers."""

import numpy as np

from ...model import Grasp, Objective
from ...model.arrays import Array, polyline_length
from .._native import Band, Scene

_ANGLES = np.linspace(0, np.pi, 720, endpoint=False)


def needed_stretch(grasp: Grasp, objective: Objective, scene: Scene) -> float:
    """Give the least stretch that brings the outermost targets within half their tolerance.

    It is a ratio to the object's relaxed length, and at least 1.
    """
    if len(objective.matched):
        needed, relaxed = _matched_lengths(grasp, objective, scene)
    else:
        needed, relaxed = _covered_lengths(grasp, objective)
    spare = objective.radial_tolerance
    return max((needed - spare) / relaxed, 1.0) if relaxed > 0 else 1.0


def _matched_lengths(grasp: Grasp, objective: Objective, scene: Scene) -> tuple[float, float]:
    """Between the matched nodes nearest to each gripper: on their targets, and relaxed [m]."""
    ends = grasp.grip_distances[objective.matched].argmin(axis=0)
    relaxed = polyline_length(grasp.mesh.rest[objective.matched[ends]])
    chain = grasp.chain
    if not np.isin(chain, objective.matched).all():
        return polyline_length(objective.targets[ends]), relaxed
    order = np.argsort(objective.matched)
    line = objective.targets[order[np.searchsorted(objective.matched[order], chain)]]
    try:  # Round an obstacle, the way is longer than the straight line.
        return Band(scene, line).length, polyline_length(grasp.mesh.rest[chain])
    except ValueError:
        return polyline_length(objective.targets[ends]), relaxed


def _covered_lengths(grasp: Grasp, objective: Objective) -> tuple[float, float]:
    """The width of the targets, from the side that the object fits best, and the object's [m]."""
    along = np.diff(grasp.grips, axis=0)[0] / polyline_length(grasp.grips)
    width = float(np.ptp(grasp.mesh.rest @ along))
    axes = _principal_axes(objective.targets)
    if len(grasp.mesh.triangles) == 0:
        return float(np.ptp(objective.targets @ axes[0])), width
    across = _principal_axes(grasp.mesh.rest - np.outer(grasp.mesh.rest @ along, along))[0]
    depth = np.ptp(grasp.mesh.rest @ across)
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) @ axes[:2]
    widths = np.array([np.ptp(objective.targets @ direction) for direction in directions])
    depths = np.roll(widths, len(_ANGLES) // 2)
    return float(widths[np.maximum(widths / width, depths / depth).argmin()]), width


def _principal_axes(points: Array) -> Array:
    """The directions (3, 3) in which `points` (N, 3) spread, as rows, the widest first."""
    spread = points - points.mean(axis=0)
    return np.linalg.eigh(spread.T @ spread)[1].T[::-1]
