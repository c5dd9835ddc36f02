"""How fast the joints may move."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....model.arrays import Array, Mask
from ....model.task.arms import Arms


@dataclass(frozen=True, eq=False)
class JointSpeeds:
    """Limits [rad/s or m/s].

    Attributes:
        overall: On the norm of each arm's joint velocities.
        arms: The joints (2, J) that count towards each arm: all but the other arm's own.
        each: On each joint (J,), from the URDF and the task.
    """

    overall: float
    arms: Mask
    each: Array

    @classmethod
    def of(cls, arms: Arms) -> Self:
        first, second = (np.isin(arms.joints, movers) for movers in arms.tip_movers())
        return cls(
            overall=arms.max_joint_speed,
            arms=np.array([first | ~second, second | ~first]),
            each=arms.speed_limits(),
        )

    def least_time(self, changes: Array) -> Array:
        """The time (N,) [s] that each of `changes` (N, J) takes."""
        by_arm = np.sqrt(changes**2 @ self.arms.T).max(axis=1) / self.overall
        return np.maximum(by_arm, (np.abs(changes) / self.each).max(axis=1))
