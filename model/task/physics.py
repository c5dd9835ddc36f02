"""Gravity and the object's material. Only a simulator reads them: the method knows no physics."""

from typing import Annotated

from pydantic import Field, Strict

from .fields import ConfigModel

EARTH_GRAVITY = 9.81  # m/s²

Density = Annotated[float, Strict(), Field(ge=1e-3, le=10)]
Stiffness = Annotated[float, Strict(), Field(ge=1, le=1e6)]
Friction = Annotated[float, Strict(), Field(ge=0, le=2)]


class Physics(ConfigModel):
    """The simulated world's `gravity` [m/s²], which acts along -z."""

    gravity: Annotated[float, Strict(), Field(ge=0, le=30)] = EARTH_GRAVITY


class ClothMaterial(ConfigModel):
    """A plain-woven cotton, unless the task says otherwise.

    Attributes:
        density: [kg/m²]
        stiffness: The tension along the threads, for each unit of width and of strain [N/m].
        bending: How much it resists folding, from 0 for a limp cloth to 10 for a placemat.
    """

    density: Density = 0.15
    stiffness: Stiffness = 500.0
    bending: Annotated[float, Strict(), Field(ge=0, le=100)] = 0.0
    friction: Friction = 0.4


class RopeMaterial(ConfigModel):
    """A soft braided rope, unless the task says otherwise.

    Attributes:
        density: [kg/m]
        stiffness: The tension for each unit of strain, EA [N].
        bending: The moment for each unit of curvature, EI [N m²].
    """

    density: Density = 0.06
    stiffness: Stiffness = 1000.0
    bending: Annotated[float, Strict(), Field(ge=0, le=0.1)] = 1e-4
    friction: Friction = 0.4
