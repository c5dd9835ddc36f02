"""What every table of a task file has in common."""

from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, Strict, model_validator

from ..arrays import Array, Mask

# Strict, so that `true` or "0.3" is a slip to report rather than a number.
Number = Annotated[float, Strict(), Field(ge=-1e6, le=1e6)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e6)]
NonNegative = Annotated[float, Strict(), Field(ge=0, le=1e6)]
Count = Annotated[int, Strict(), Field(ge=1, le=10**9)]
Vector = tuple[Number, Number, Number]


class ConfigModel(BaseModel):
    """Immutable, finite, and intolerant of keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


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

    def contains(self, points: Array) -> Mask:
        """Which of `points` (N, 3) [m] lie inside."""
        return np.all((points >= self.min) & (points <= self.max), axis=1)
