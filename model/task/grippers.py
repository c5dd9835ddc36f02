"""The robot, as a task file describes it."""

from typing import Literal

from pydantic import StrictBool

from .fields import ConfigModel, Positive, Vector


class Grippers(ConfigModel):
    """Two spheres that fly freely. In its own frame, each has its fingers along −z."""

    type: Literal["grippers"]
    positions: tuple[Vector, Vector]
    radius: Positive
    grasp_radius: Positive
    max_speed: Positive
    period: Positive
    holding: StrictBool = True
    regrasp: StrictBool | None = None

    @property
    def start(self) -> tuple[float, ...]:
        """The first configuration (14,): each gripper's position [m] and quaternion."""
        return tuple(value for position in self.positions for value in (*position, 0, 0, 0, 1))
