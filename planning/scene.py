"""The task's obstacles, in the form that the core queries."""

from collections.abc import Iterable

import numpy as np

from ..model.task.obstacles import Box, Cylinder, Obstacle, Sphere
from ._native import Scene, Shape, Solid


def build_scene(obstacles: Iterable[Obstacle]) -> Scene:
    return Scene([_solid(obstacle) for obstacle in obstacles])


def _solid(obstacle: Obstacle) -> Solid:
    match obstacle:
        case Box(size=size):
            half_size = np.divide(size, 2)
        case Cylinder(radius=radius, height=height):
            half_size = np.array([radius, radius, height / 2])
        case Sphere(radius=radius):
            half_size = np.full(3, radius)
        case _:
            return Solid.compound(obstacle.convex_surfaces())
    center, rotation = np.array(obstacle.center), obstacle.rotation.as_matrix()
    return Solid(Shape[obstacle.type], center, rotation, half_size, *obstacle.surface())
