"""Where the object should end up."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import scipy
from pydantic import BeforeValidator, Field, Strict, StrictBool, ValidationInfo, model_validator

from ..arrays import Array, Indices, arc_lengths
from ..errors import BadInput
from ..io.csv_points import read_points
from .fields import ConfigModel, Number, Positive, Vector
from .objects import NodeCount, level_grid

_DESCRIBED_TOLERANCES = {"radial_tolerance": 0.02, "vertical_tolerance": 0.025, "max_error": 0.05}


def _from_file(given: Any, info: ValidationInfo) -> Any:
    """Read a file's points in place of its name, so that the task needs no file."""
    if not isinstance(given, str):
        return given
    try:
        return read_points(Path((info.context or {}).get("folder", ".")) / Path(given).expanduser())
    except (BadInput, ValueError, RuntimeError) as problem:  # The last two: impossible names.
        raise ValueError(str(problem).removesuffix(".")) from None


Points = Annotated[
    tuple[Vector, ...],
    Field(min_length=1),
    BeforeValidator(_from_file, json_schema_input_type=tuple[Vector, ...] | str),
]


class Grid(ConfigModel):
    """A rectangle of targets, level unless `rpy` turns it about its centre."""

    center: Vector
    size: tuple[Positive, Positive]
    nodes: tuple[NodeCount, NodeCount]
    rpy: Vector = (0.0, 0.0, 0.0)

    def __len__(self) -> int:
        return self.nodes[0] * self.nodes[1]

    def targets(self) -> Array:
        rotation = scipy.spatial.transform.Rotation.from_euler("xyz", self.rpy)
        return rotation.apply(level_grid((0, 0, 0), self.size, self.nodes)) + self.center


class Polyline(ConfigModel):
    """A line through `points`, with `nodes` targets evenly spaced along it, its ends included."""

    points: Points
    nodes: Annotated[int, Strict(), Field(ge=2, le=10**9)]

    @model_validator(mode="after")
    def _has_length(self) -> "Polyline":
        if len(set(self.points)) < 2:
            raise ValueError("a polyline needs two different `points` or more")
        return self

    def __len__(self) -> int:
        return self.nodes

    def targets(self) -> Array:
        corners = np.array(self.points)
        along = arc_lengths(corners)
        stops = np.linspace(0, along[-1], self.nodes)
        return np.column_stack([np.interp(stops, along, axis) for axis in corners.T])


class GoalSettings(ConfigModel):
    """A goal: `cover` each target with any part of the object, or `match` node i to target i.

    A match on some nodes only lists them as `nodes`, in the targets' order. A goal may be described
    instead, as an obstacle to `cover` or `hang_over`, or a line to `fold_along`. Loading the task
    then puts `points` in its place.
    """

    DESCRIPTIONS: ClassVar = {"cover": "cover", "hang_over": "cover", "fold_along": "match"}

    type: Literal["cover", "match"]
    points: Points | None = None
    grid: Grid | None = None
    polyline: Polyline | None = None
    cover: str | None = None
    hang_over: str | None = None
    fold_along: tuple[tuple[Number, Number], tuple[Number, Number]] | None = None
    nodes: tuple[Annotated[int, Strict(), Field(ge=0)], ...] | None = None
    radial_tolerance: Positive
    vertical_tolerance: Positive
    max_error: Positive
    release: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _described_defaults(cls, given: Any) -> Any:
        for key, kind in cls.DESCRIPTIONS.items():
            if isinstance(given, dict) and given.get(key) is not None:
                return {"type": kind, **_DESCRIBED_TOLERANCES} | given
        return given

    @model_validator(mode="after")
    def _has_targets(self) -> "GoalSettings":
        if sum(getattr(self, key) is not None for key in self._forms()) != 1:
            raise ValueError(
                "give the targets as one of `points`, `grid` and `polyline`, "
                "or describe them by one of `cover`, `hang_over` and `fold_along`"
            )
        if (kind := self.DESCRIPTIONS.get(self.form)) and (self.type != kind or self.nodes):
            raise ValueError(f"`{self.form}` chooses `type` and `nodes` itself; leave them out")
        if self.nodes is not None:
            if self.type != "match":
                raise ValueError('`nodes` needs type = "match"; a cover goal takes any part')
            if not len(set(self.nodes)) == len(self.nodes) == self.count:
                raise ValueError(
                    f"`nodes` must name a different node for each of the {self.count} targets"
                )
        return self

    def _forms(self) -> tuple[str, ...]:
        return ("points", "grid", "polyline", *self.DESCRIPTIONS)

    @property
    def form(self) -> str:
        """The key that gives the targets."""
        return next(key for key in self._forms() if getattr(self, key) is not None)

    @property
    def count(self) -> int:
        """The number of targets, found without making them; 0 while they are only described."""
        return 0 if self.form in self.DESCRIPTIONS else len(getattr(self, self.form))

    def matched(self) -> Indices:
        """The node that belongs on each target (T,); empty for a cover goal."""
        if self.nodes is not None:
            return np.array(self.nodes)
        return np.arange(self.count if self.type == "match" else 0)

    def targets(self) -> Array:
        """Return the targets (T, 3) [m]."""
        if self.form in self.DESCRIPTIONS:
            raise BadInput(
                f"goal.{self.form} has not been worked out. Get the task from `load_task`."
            )
        shape = self.grid or self.polyline
        return shape.targets() if shape else np.array(self.points, dtype=float)
