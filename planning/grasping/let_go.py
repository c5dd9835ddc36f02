"""The motions that put the object down, and that take open grippers away from it."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from scipy.spatial.distance import cdist

from ...model.arrays import Array
from ...model.task.objects import ObjectMesh
from ..goals.layout import LEVEL, UP, unit
from ..search.planner import Planner
from ..task_model import TaskModel

MIN_RETREAT = 0.03  # m between the object and a gripper that has let go

_SPARE = 0.015  # m beyond that, for an object that has yet to settle
_RETREATS = (0.12, 0.08, 0.05)  # m
_TOLERANCES = (0.1, 0.7)  # rad by which the grippers may turn on the way
_STEP = 0.005  # m
_SHIFTS = (0.0, 0.1, -0.1, 0.2, -0.2)  # m across the held edge, to a better place
_DROPS = (0.0, 0.02, 0.05, 0.1)  # m from which the held edge may be let fall


def gaps_to_object(mesh: ObjectMesh, points: Array, tips: Array) -> Array:
    """Give a lower bound (N,) [m] on the distance from `tips` (N, 3) to the object at `points`."""
    longest = np.linalg.norm(np.diff(points[mesh.links], axis=1), axis=2).max()
    # No part of a cell is farther from all its corners than half its diagonal.
    return np.sqrt(np.maximum(cdist(tips, points).min(axis=1) ** 2 - longest**2 / 2, 0))


def plan_retreat(model: TaskModel, planner: Planner, start: Array, points: Array) -> Array | None:
    """Give a configuration for each tick that takes open grippers clear of `points` (P, 3) [m].

    Each backs out along its fingers if it can, and else goes up or outwards. None if they cannot.
    """
    kinematics, mesh, tips = model.kinematics, model.object.mesh, model.tips(start)
    if (before := gaps_to_object(mesh, points, tips)).min() >= MIN_RETREAT + _SPARE:
        return start[None]
    back = (kinematics.orientations(start) * kinematics.fingers).apply(UP)
    out = unit((tips - points.mean(axis=0)) * LEVEL)
    ways = np.stack([back, np.tile(UP, (2, 1)), unit(UP + out), out], axis=1)

    def shifts(side: int, length: float) -> Iterator[Array]:
        for way in length * ways[side]:
            gaps = gaps_to_object(mesh, points, np.linspace(tips[side], tips[side] + way, 9))
            if gaps[-1] >= MIN_RETREAT + _SPARE and gaps.min() >= before[side] - _STEP:
                yield way

    for length, tolerance in product(_RETREATS, _TOLERANCES):
        for both in product(shifts(0, length), shifts(1, length)):
            if (path := _straight(model, planner, start, [tips + both], tolerance)) is not None:
                return path
    return None


def plan_put_down(model: TaskModel, planner: Planner, start: Array, points: Array) -> Array | None:
    """Give a configuration for each tick that lays the held object on whatever is below it.

    Once it touches, the grippers go sideways as fast as down, so that it does not land in a heap.
    None if there is nothing below, or no way there.
    """
    tips, scene = model.tips(start), model.scene
    try:
        band = model.band(start, points)
    except ValueError:
        return None
    aside = unit(np.cross(tips[1] - tips[0], UP))
    aside *= -1 if aside @ (points.mean(axis=0) - tips[0]) > 0 else 1
    for drop, shift, way in product(_DROPS, _SHIFTS, (1, -1, 0.5, -0.5, 0)):
        above = tips + shift * aside
        if not np.isfinite(height := _heights(model, above).min()):
            continue
        hanging = min(max(scene.distance(points + shift * aside).min(), 0), height)
        touching = above - hanging * UP
        over = touching + way * min(height - hanging, np.ptp(points[:, 2])) * aside
        if not np.isfinite(left := _heights(model, over)).all():
            continue
        waypoints = [above, touching, over - np.outer(np.maximum(left - drop, 0), UP)]
        ends = np.vstack([np.linspace(a, b, 20) for a, b in pairwise([tips, *waypoints])])
        bands = band.dragged_along(ends.reshape(-1, 6))
        longest = max(band.length, model.object.span) + _STEP
        if len(bands) < len(ends) or max(each.length for each in bands) > longest:
            continue
        for tolerance in _TOLERANCES:
            if (path := _straight(model, planner, start, waypoints, tolerance)) is not None:
                return path
    return None


def _heights(model: TaskModel, tips: Array) -> Array:
    """Give how far (2,) [m] each tip can go down to an obstacle; infinite if it meets none."""
    settings = model.task.planner
    falls = np.arange(0, tips[:, 2].max() - settings.bounds.min[2] + settings.clearance, _STEP)
    gaps = [model.scene.distance(tip - np.outer(falls, UP)) for tip in tips]
    # A wall alongside is no ground.
    landed = [
        np.flatnonzero((gap[1:] < settings.clearance) & (np.diff(gap) < -_STEP / 2)) for gap in gaps
    ]
    return np.array([falls[each[0]] if len(each) else np.inf for each in landed])


def _straight(
    model: TaskModel, planner: Planner, start: Array, waypoints: list[Array], tolerance: float
) -> Array | None:
    """Time the tips' straight motion through `waypoints`, each (2, 3) [m], if it is free."""
    kinematics, corners = model.kinematics, [start]
    for tips in waypoints:
        poses = np.hstack([tips, kinematics.poses(start)[:, 3:]])
        path = kinematics.cartesian_path(corners[-1], poses, tolerance)
        if path is None or not planner.allows(path):
            return None
        corners += [*path[1:]]
    return kinematics.eased(kinematics.timed(np.array(corners)))
