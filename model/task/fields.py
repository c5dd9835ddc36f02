"""The value types and the base class that all tables of a task file share."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, Strict, model_validator

from ..arrays import Array, Mask

# Strict, so that `true` or "0.3" is a mistake to report rather than a number.
Number = Annotated[float, Strict(), Field(ge=-1e6, le=1e6)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e6)]
NonNegative = Annotated[float, Strict(), Field(ge=0, le=1e6)]
Count = Annotated[int, Strict(), Field(ge=1, le=10**9)]
Vector = tuple[Number, Number, Number]


class ConfigModel(BaseModel):
    """A table of a file: immutable, finite, and intolerant of keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **values: Any) -> Self:
        """Return a copy that has `values`, which are not validated, in place of its own."""
        return self.model_copy(update=values)


def task_folder(context: Any) -> Path:
    """Return the folder that relative paths start from, given pydantic's validation context."""
    return Path((context or {}).get("folder", ".")).absolute()


class Bounds(ConfigModel):
    """An axis-aligned box [m]."""

    min: Vector
    max: Vector

    @model_validator(mode="after")
    def _has_volume(self) -> "Bounds":
        if not (self.size > 0).all():
            raise ValueError("max must exceed min on every axis")
        return self

    @property
    def size(self) -> Array:
        return np.subtract(self.max, self.min)

    def corners(self) -> Array:
        """Return its corners (8, 3) [m]."""
        return np.array(list(product(*zip(self.min, self.max, strict=True))))

    def contains(self, points: Array) -> Mask:
        """Find which of `points` (N, 3) [m] lie inside."""
        return np.all((points >= self.min) & (points <= self.max), axis=1)
