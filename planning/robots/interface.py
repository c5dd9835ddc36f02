"""The one view of a robot that the controller, the prediction and the planner share.

A *configuration* is laid out as in `RobotState`. A *config* is a point of the core's planning
space, where motions are straight lines.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from .._native import Robot
from ..control.qp import HalfSpaces, Solver

NO_LIMITS = HalfSpaces(np.empty((0, 12)), np.empty(0))


def never() -> bool:
    """The default for `cancelled`."""
    return False


class PlanningSpace(Protocol):
    """The robot as one plan sees it, from the configuration where that plan starts.

    Attributes:
        robot: The core's checks.
        limits: The least and the greatest config (2, D).
        escape: Configs (E, D) from the start to the first that `robot` calls free; often one.
    """

    robot: Robot
    limits: Array
    escape: Array

    def strokes(
        self, waypoints: Array, turn: Rotation | None, cancelled: Callable[[], bool] = never
    ) -> list[Array]:
        """Free motions, each (M, D), that take the tips straight through `waypoints` (K, 2, 3).

        `turn` is how the grippers should be rotated from the task's start, if that matters.
        There are none once `cancelled()` is true.
        """
        ...

    def trajectory(self, path: Array, stroke: Array, turn: Rotation | None) -> Array:
        """A configuration for each tick along `path` (N, D) and then `stroke`, within limits."""
        ...


class Kinematics(Protocol):
    @property
    def start(self) -> Array:
        """The configuration in which the task starts."""
        ...

    def poses(self, configuration: Array) -> Array:
        """The grippers' positions [m] and quaternions (2, 7)."""
        ...

    def clearance(self, configuration: Array) -> float:
        """The least gap between the robot and an obstacle [m]; negative in collision."""
        ...

    def best_motion(
        self,
        configuration: Array,
        hessian: Array,
        pull: Array,
        step: float,
        solver: Solver,
        limits: HalfSpaces = NO_LIMITS,
    ) -> Array:
        """The paper's FindBestRobotMotion: the next configuration, clear of obstacles.

        It minimises ½ ξᵀ hessian ξ − pullᵀ ξ over ξ (12,): each gripper's translation [m] and
        rotation [rad] in the world frame. No gripper moves more than `step` [m].
        ξ keeps within `limits`; where it cannot, it is enough that no breach grows.
        """
        ...

    def planning_space(self, configuration: Array) -> PlanningSpace: ...
