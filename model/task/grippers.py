"""The robot, as a task file describes it."""

from typing import Literal

from .fields import ConfigModel, Positive, Vector


class Grippers(ConfigModel):
    """Two spheres that fly freely, already holding the object."""

    type: Literal["grippers"]
    positions: tuple[Vector, Vector]
    radius: Positive
    grasp_radius: Positive
    max_speed: Positive
    period: Positive
