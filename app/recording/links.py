"""The arms as a recording holds them: the shapes that the planner keeps clear, and their poses."""

import numpy as np
from scipy.spatial import ConvexHull

from ...model.arrays import Array
from ...model.geometry.shapes import RoundedHull
from ...model.task.obstacles import Sphere
from ...planning import TaskModel
from ...planning.robots.arms import ArmKinematics
from . import messages as m

_DECIMALS = 4  # They are only drawn.


def link_shapes(model: TaskModel) -> list[m.Solid]:
    return [_surface(solid) for _, solid in _solids(model)]


def link_poses(model: TaskModel, configuration: Array) -> Array | None:
    """A pose (L, 7) for each of `link_shapes`; None without arms, or without a sound reading."""
    if not isinstance(model.kinematics, ArmKinematics) or not np.isfinite(configuration).all():
        return None
    links = [link for link, _ in _solids(model)]
    return model.kinematics.geometry.tree.poses(configuration, links).round(_DECIMALS)


def _solids(model: TaskModel) -> list[tuple[int, RoundedHull]]:
    robot = model.task.robot
    links = robot.description.links if robot.type == "urdf" else ()
    return [(number, solid) for number, link in enumerate(links) for solid in link.solids]


def _surface(solid: RoundedHull) -> m.Solid:
    corners = solid.corners
    if len(corners) < 4:
        ball = Sphere(type="sphere", center=(0, 0, 0), radius=max(solid.radius, 1e-4)).surface()
        corners = (corners[:, None] + ball.vertices).reshape(-1, 3)
    hull = ConvexHull(corners, qhull_options="QJ")
    a, b, c = corners[hull.simplices].transpose(1, 0, 2)
    inwards = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    triangles = np.where(inwards[:, None], hull.simplices[:, ::-1], hull.simplices)
    return m.Solid(corners.round(_DECIMALS), triangles.tolist())
