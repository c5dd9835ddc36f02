"""Gravity and the object's material. Only a simulator reads them: the method knows no physics."""

from typing import Annotated

from pydantic import Field, Strict

from .fields import ConfigModel

EARTH_GRAVITY = 9.81  # m/s²

Density = Annotated[float, Strict(), Field(ge=1e-3, le=10)]
Stiffness = Annotated[float, Strict(), Field(ge=1, le=1e6)]
Friction = Annotated[float, Strict(), Field(ge=0, le=2)]


class Fingers(ConfigModel):
    """Two pads that close from an `opening` [m] with a `force` [N], and hold by `friction`."""

    opening: Annotated[float, Strict(), Field(ge=0.01, le=0.3)] = 0.1
    force: Annotated[float, Strict(), Field(ge=0.1, le=5)] = 2.0
    friction: Friction = 1.0


class Physics(ConfigModel):
    """The simulated world.

    Attributes:
        gravity: Along -z [m/s²].
        fingers: If given, MuJoCo's grippers hold by friction, and do not pin nodes.
        missed_grasps: How many times the first gripper closes on nothing, before it works.
    """

    gravity: Annotated[float, Strict(), Field(ge=0, le=30)] = EARTH_GRAVITY
    fingers: Fingers | None = None
    missed_grasps: Annotated[int, Strict(), Field(ge=0)] = 0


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
