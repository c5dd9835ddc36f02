"""The cloth or rope: its description in a task file, and its nodes at rest."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, Strict, field_validator, model_validator

from ..arrays import Array, Indices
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

    @field_validator("rpy")
    @classmethod
    def _is_level(cls, rpy: Vector) -> Vector:
        if rpy[0] or rpy[1]:
            raise ValueError("a cloth starts level, so it turns only about z: write [0, 0, yaw]")
        return rpy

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
        return ObjectMesh(
            rest=(flat := self.in_own_frame() @ turn + self.center),
            initial=flat,
            links=np.vstack([joined(index[:, :-1], index[:, 1:]), joined(index[:-1], index[1:])]),
            triangles=np.vstack([joined(a, b, c), joined(a, c, d)]),
            max_stretch=self.max_stretch,
        )


class Rope(RopeMaterial):
    type: Literal["rope"]
    start: Vector
    end: Vector
    nodes: NodeCount
    radius: Positive
    max_stretch: Stretch

    @model_validator(mode="after")
    def _has_length(self) -> "Rope":
        if self.start == self.end:
            raise ValueError("start and end are the same point; set them a rope's length apart")
        return self

    def mesh(self) -> ObjectMesh:
        index = np.arange(self.nodes)
        return ObjectMesh(
            rest=(straight := np.linspace(self.start, self.end, self.nodes)),
            initial=straight,
            links=np.column_stack([index[:-1], index[1:]]),
            triangles=np.empty((0, 3), dtype=np.int64),
            max_stretch=self.max_stretch,
            radius=self.radius,
        )


DeformableObject = Annotated[Cloth | Rope, Field(discriminator="type")]
