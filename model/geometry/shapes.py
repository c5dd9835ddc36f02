"""The shapes that a robot's links are made of."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from ..arrays import Array
from ..errors import BadInput
from ..io.mesh_file import MAX_COORDINATE, read_mesh
from ..task.obstacles import Box, Cylinder, Sphere
from .surface import Surface, convex_surface

SKIN = 0.001  # [m] Round every hull, as in PyBullet.


class RoundedHull(NamedTuple):
    """Everything within `radius` [m] of the convex hull of `corners` (V, 3) [m]."""

    corners: Array
    radius: float

    def surface(self) -> Surface:
        """Return triangles to draw it by. It is rounded only if it has no volume otherwise."""
        corners = self.corners
        if np.linalg.matrix_rank(corners - corners[0], tol=1e-6) < 3:
            ball = Sphere(type="sphere", center=(0, 0, 0), radius=max(self.radius, 1e-4)).surface()
            corners = (corners[:, None] + ball.vertices).reshape(-1, 3)
        return convex_surface(corners)


@dataclass(frozen=True, eq=False)
class Shape:
    """The geometry of a <collision> or <visual>.

    Attributes:
        origin: Its frame in its link's (4, 4).
        size: A box's sides, a sphere's radius, or the radius and the length along z of a cylinder
            or of a capsule without its caps [m]. For a mesh, the factors along x, y and z.
        file: Of a mesh.
        colour: Red, green, blue and opacity, from 0 to 1.
    """

    type: Literal["box", "cylinder", "sphere", "capsule", "mesh"]
    origin: Array
    size: tuple[float, ...]
    file: Path | None = None
    colour: tuple[float, ...] | None = None

    def surface(self) -> Surface:
        """Return triangles in the link's frame that enclose it closely. Raises `BadInput`."""
        return self._own_surface().transformed(self.origin)

    def solid(self) -> RoundedHull:
        """Return what it occupies in the link's frame. A mesh counts as its convex hull."""
        if self.type == "sphere":
            return RoundedHull(self.origin[None, :3, 3], self.size[0])
        if self.type == "capsule":
            return RoundedHull(
                self._ends() @ self.origin[:3, :3].T + self.origin[:3, 3], self.size[0]
            )
        points = np.unique(self.surface().vertices, axis=0)
        if len(points) > 4:  # QJ, since it may be flat.
            points = points[scipy.spatial.ConvexHull(points, qhull_options="QJ").vertices]
        return RoundedHull(points, SKIN)

    def _ends(self) -> Array:
        return np.outer([-0.5, 0.5], [0, 0, self.size[1]])

    def _own_surface(self) -> Surface:
        at, size = (0.0, 0.0, 0.0), self.size
        if self.file:
            vertices, triangles = read_mesh(self.file)
            if np.abs(vertices := vertices * size).max() > MAX_COORDINATE:
                raise BadInput(f"{self.file} reaches past {MAX_COORDINATE:,.0f} m; lower its scale")
            return Surface(vertices, triangles[:, ::-1] if np.prod(size) < 0 else triangles)
        if self.type == "box":
            return Box(type="box", center=at, size=(size[0], size[1], size[2])).surface()
        if self.type == "cylinder":
            return Cylinder(type="cylinder", center=at, radius=size[0], height=size[1]).surface()
        ball = Sphere(type="sphere", center=at, radius=size[0]).surface()
        if self.type == "sphere":
            return ball
        return convex_surface((self._ends()[:, None] + ball.vertices).reshape(-1, 3))
