"""The rigid scene."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import scipy  # Its submodules load on first use, so a bad file is refused without waiting for them.
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..arrays import Array
from ..errors import BadInput
from ..geometry.surface import Surface, convex_surface, joined
from ..io.mesh_file import MESH_SUFFIXES
from ..urdf.packages import Locator
from ..urdf.xacro_macros import XacroArgsKey
from .fields import ConfigModel, Number, Positive, Vector, task_folder

# Round obstacles get facets enough to stand off the true surface by about this at most [m].
STAND_OFF = 0.001
MIN_SCALE = 1e-6


class _Obstacle(ConfigModel):
    name: str = ""
    center: Vector
    rpy: Vector = (0.0, 0.0, 0.0)

    @property
    def rotation(self) -> "scipy.spatial.transform.Rotation":
        """The rotation from the obstacle's frame to the world's."""
        return scipy.spatial.transform.Rotation.from_euler("xyz", self.rpy)

    def surface(self) -> Surface:
        """Polyhedra in the world frame that enclose the obstacle closely."""
        return joined(self.convex_surfaces())

    def convex_surfaces(self) -> list[Surface]:
        """Return each enclosing convex polyhedron by itself, in the world frame."""
        rotation, hulls = self.rotation, map(convex_surface, self.convex_corners())
        return [Surface(rotation.apply(corners) + self.center, faces) for corners, faces in hulls]

    def convex_corners(self) -> list[Array]:
        """Return the corners (V, 3) [m] of each convex polyhedron, in the obstacle's frame."""
        raise NotImplementedError


class Box(_Obstacle):
    type: Literal["box"]
    size: tuple[Positive, Positive, Positive]

    def convex_corners(self) -> list[Array]:
        return [(np.array(list(np.ndindex(2, 2, 2))) - 0.5) * self.size]


class Cylinder(_Obstacle):
    """A cylinder whose axis is its own z."""

    type: Literal["cylinder"]
    radius: Positive
    height: Positive

    def convex_corners(self) -> list[Array]:
        sides = 4 * int(np.clip(np.ceil(np.pi / 4 / _facet_angle(self.radius)), 3, 64))
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        reach = self.radius / np.cos(np.pi / sides)
        ends = (-self.height / 2, self.height / 2)
        return [np.array([(reach * np.cos(a), reach * np.sin(a), z) for z in ends for a in angles])]


class Sphere(_Obstacle):
    type: Literal["sphere"]
    radius: Positive

    def convex_corners(self) -> list[Array]:
        count = int(np.clip(7.5 / _facet_angle(self.radius) ** 2, 100, 4000))
        turns = np.arange(count) + 0.5
        z = 1 - 2 * turns / count
        around = np.pi * (1 + np.sqrt(5)) * turns
        ring = np.sqrt(1 - z**2)
        spiral = np.column_stack([ring * np.cos(around), ring * np.sin(around), z])
        return [spiral * self.radius / -scipy.spatial.ConvexHull(spiral).equations[:, 3].max()]


def _facet_angle(radius: float) -> float:
    """Return the angle [rad] from a facet's middle to its corner, seen from the centre."""
    return float(np.arccos(radius / (radius + STAND_OFF)))


def _along_each_axis(given: Any) -> Any:
    factors = given if isinstance(given, list | tuple) else [given] * 3
    if not all(type(each) in (int, float) and abs(each) >= MIN_SCALE for each in factors):
        raise ValueError(f"must be one number or [x, y, z], each at least {MIN_SCALE:g} in size")
    return factors


def _has_volume(corners: tuple[Vector, ...]) -> tuple[Vector, ...]:
    if len(corners) < 4 or np.linalg.matrix_rank(np.subtract(corners, corners[0])) < 3:
        raise ValueError("a piece needs four corners or more, not all in one plane")
    return corners


class _FromFile(_Obstacle):
    """An obstacle from a `file`. Reading the task puts self-contained `pieces` in its place."""

    SUFFIXES: ClassVar[tuple[str, ...]]

    center: Vector = (0.0, 0.0, 0.0)
    file: str | None = None
    scale: Annotated[
        Vector, BeforeValidator(_along_each_axis, json_schema_input_type=Number | Vector)
    ] = (1.0, 1.0, 1.0)
    hollow: StrictBool = False
    pieces: tuple[Annotated[tuple[Vector, ...], AfterValidator(_has_volume)], ...] = ()

    @field_validator("file")
    @classmethod
    def _located(cls, file: str | None, info: ValidationInfo) -> str | None:
        if file is None:
            return None
        if not file.lower().endswith(cls.SUFFIXES):
            raise ValueError(f"must end in {' or '.join(cls.SUFFIXES)}. Export it as one of these")
        try:
            packages = list(map(Path, info.data.get("package_paths", ())))
            return str(Locator(task_folder(info.context), packages).file(file))
        except (BadInput, OSError, RuntimeError) as problem:  # The last two: impossible names.
            raise ValueError(str(problem)) from None

    @model_validator(mode="after")
    def _has_shape(self) -> Self:
        if (self.file is None) != bool(self.pieces):
            raise ValueError("give its `file`" + (" or `pieces`, not both" if self.pieces else ""))
        return self

    def convex_corners(self) -> list[Array]:
        if not self.pieces:
            raise BadInput(f"{self.file} has not been read. Get the task from `load_task`.")
        return [np.multiply(piece, self.scale) for piece in self.pieces]


class Mesh(_FromFile):
    """A triangle mesh `file`, whose origin goes to `center`. It may be concave, or open."""

    SUFFIXES = MESH_SUFFIXES

    type: Literal["mesh"]


class _InPackages(ConfigModel):
    package_paths: tuple[str, ...] = ()

    @field_validator("package_paths")
    @classmethod
    def _absolute(cls, paths: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        try:
            return tuple(str(task_folder(info.context) / Path(path).expanduser()) for path in paths)
        except RuntimeError:
            raise ValueError("names the home folder of an unknown user; write it in full") from None


class Urdf(_FromFile, _InPackages):  # In this order, `package_paths` is validated before `file`.
    """The collision shapes of a URDF or xacro `file`, whose root link goes to `center`."""

    SUFFIXES = (".urdf", ".xacro")

    type: Literal["urdf"]
    joints: dict[str, Number] = Field(default_factory=dict)
    xacro_args: XacroArgsKey = Field(default_factory=dict)


Obstacle = Annotated[Box | Cylinder | Sphere | Mesh | Urdf, Field(discriminator="type")]
