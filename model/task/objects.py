"""The cloth or rope: its description in a task file, and its nodes at rest."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
import scipy  # Its submodules load on first use.
from pydantic import Field, Strict, model_validator

from ..arrays import Array, Indices, arc_lengths, polyline_length
from .fields import Positive, Vector
from .physics import ClothMaterial, RopeMaterial

Stretch = Annotated[float, Strict(), Field(gt=1, le=10)]
NodeCount = Annotated[int, Strict(), Field(ge=2, le=1000)]


@dataclass(frozen=True, eq=False)
class ObjectMesh:
    """All that the method knows of the object.

    Attributes:
        rest: Its nodes (P, 3) [m] when relaxed, and flat or straight: its material coordinates.
        initial: The same nodes where the task starts them.
        links: Neighbouring nodes (E, 2): along a rope, or along a cloth's warp and weft.
        triangles: A cloth's faces (F, 3); empty for a rope.
        max_stretch: The most that it may be stretched, as a ratio.
        radius: Half its thickness [m], if the task gives one.
    """

    rest: Array
    initial: Array
    links: Indices
    triangles: Indices
    max_stretch: float
    radius: float | None = None

    def levelled_at(self, points: Array) -> Self:
        """Give the mesh with `rest` moved rigidly to lie level, as like `points` (P, 3) as it can.

        That is orthogonal Procrustes as seen from above. A mirror image is the other face up.
        """
        flat, seen = self.rest - self.rest.mean(axis=0), points - points.mean(axis=0)
        flat = flat @ np.linalg.svd(flat, full_matrices=False)[2][:2].T
        left, _, right = np.linalg.svd(flat.T @ seen[:, :2])
        level = np.pad(flat @ left @ right, ((0, 0), (0, 1)))
        return replace(self, rest=level + points.mean(axis=0))


def level_grid(center: Vector, size: tuple[float, float], nodes: tuple[int, int]) -> Array:
    """A horizontal grid (nodes[0] * nodes[1], 3) [m], x running fastest."""
    x, y = np.meshgrid(*(np.linspace(-s / 2, s / 2, n) for s, n in zip(size, nodes, strict=True)))
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]) + center


class Cloth(ClothMaterial):
    type: Literal["cloth"]
    center: Vector
    size: tuple[Positive, Positive]
    nodes: tuple[NodeCount, NodeCount]
    rpy: Vector = (0.0, 0.0, 0.0)
    max_stretch: Stretch

    def in_own_frame(self) -> Array:
        """The nodes (P, 3) [m] from the centre, along the cloth's sides."""
        return level_grid((0, 0, 0), self.size, self.nodes)

    def mesh(self) -> ObjectMesh:
        cos, sin = np.cos(self.rpy[2]), np.sin(self.rpy[2])
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        index = np.arange(np.prod(self.nodes)).reshape(self.nodes[::-1])

        def joined(*corners: Indices) -> Indices:
            return np.stack(corners, axis=-1).reshape(-1, len(corners))

        a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
        level = ObjectMesh(
            rest=(flat := self.in_own_frame() @ turn + self.center),
            initial=flat,
            links=np.vstack([joined(index[:, :-1], index[:, 1:]), joined(index[:-1], index[1:])]),
            triangles=np.vstack([joined(a, b, c), joined(a, c, d)]),
            max_stretch=self.max_stretch,
        )
        if not any(self.rpy[:2]):
            return level
        tilt = scipy.spatial.transform.Rotation.from_euler("xyz", self.rpy)
        tilted = tilt.apply(self.in_own_frame()) + self.center
        return replace(level.levelled_at(tilted), initial=tilted)


class Rope(RopeMaterial):
    """It starts straight from `start` to `end`, or along the polyline `through`."""

    type: Literal["rope"]
    start: Vector | None = None
    end: Vector | None = None
    through: Annotated[tuple[Vector, ...], Field(min_length=2)] | None = None
    nodes: NodeCount
    radius: Positive
    max_stretch: Stretch

    @model_validator(mode="after")
    def _has_length(self) -> "Rope":
        if [self.start, self.end].count(None) != (2 if self.through else 0):
            raise ValueError("give a rope either both `start` and `end`, or `through`")
        if self.through and self.through[0] == self.through[-1]:
            raise ValueError("`through` ends where it starts; leave the rope's ends apart")
        if not self.length:
            raise ValueError("start and end are the same point; set them a rope's length apart")
        return self

    @property
    def corners(self) -> Array:
        """The polyline (N, 3) [m] along which it starts."""
        return np.array(self.through or (self.start, self.end), dtype=float)

    @property
    def length(self) -> float:
        return polyline_length(self.corners)

    def mesh(self) -> ObjectMesh:
        index, corners = np.arange(self.nodes), self.corners
        ends = [(0, 0, 0), (self.length, 0, 0)] if self.through else corners
        mesh = ObjectMesh(
            rest=(straight := np.linspace(ends[0], ends[1], self.nodes)),
            initial=straight,
            links=np.column_stack([index[:-1], index[1:]]),
            triangles=np.empty((0, 3), dtype=np.int64),
            max_stretch=self.max_stretch,
            radius=self.radius,
        )
        if not self.through:
            return mesh
        along = arc_lengths(corners)
        curve = np.column_stack([np.interp(straight[:, 0], along, axis) for axis in corners.T])
        return replace(mesh.levelled_at(curve), initial=curve)


DeformableObject = Annotated[Cloth | Rope, Field(discriminator="type")]
