"""The arms as a recording holds them: the shapes that the planner keeps clear, and their poses."""

import numpy as np

from ...model.arrays import Array
from ...model.geometry.shapes import RoundedHull
from ...planning import TaskModel
from ...planning.robots.arms import ArmKinematics
from . import messages as m

_DECIMALS = 4  # They are only drawn.


def link_shapes(model: TaskModel) -> list[m.Solid]:
    return [_surface(solid) for _, solid in _solids(model)]


def link_poses(model: TaskModel, configuration: Array) -> Array | None:
    """Return a pose (L, 7) for each of `link_shapes`; None without arms or a finite reading."""
    if not isinstance(model.kinematics, ArmKinematics) or not np.isfinite(configuration).all():
        return None
    links = [link for link, _ in _solids(model)]
    return model.kinematics.geometry.tree.poses(configuration, links).round(_DECIMALS)


def _solids(model: TaskModel) -> list[tuple[int, RoundedHull]]:
    robot = model.task.robot
    links = robot.description.links if robot.type == "urdf" else ()
    return [(number, solid) for number, link in enumerate(links) for solid in link.solids]


def _surface(solid: RoundedHull) -> m.Solid:
    hull = solid.surface()
    return m.Solid(hull.vertices.round(_DECIMALS), hull.triangles.tolist())
