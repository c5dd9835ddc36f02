"""The one view of a robot that the controller, the prediction and the planner share.

A *configuration* is laid out as in `RobotState`. A *state* is a point of the core's planning space,
where motions are straight lines.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from itertools import pairwise
from math import ceil
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Objective
from ...model.arrays import Array
from .._native import Robot, Scene
from ..control.qp import LinearInequalities, Solver

NO_LIMITS = LinearInequalities(np.empty((0, 12)), np.empty(0))
_EASING = 0.6  # s of travel at full speed, over which a trajectory slows down
_MOST_SLOWING = 4
_TIME_TO_SPARE = 1.05  # The tips of arms do not move evenly between two configurations.


def never() -> bool:
    """Stand in for `cancelled` where nothing cancels."""
    return False


class MovingNodes(NamedTuple):
    """The object's nodes (P, 3) [m], and the share (P, 2) of each tip's motion that they follow."""

    points: Array
    shares: Array


class PlanningSpace(Protocol):
    """The robot as one plan sees it, from the configuration where that plan starts.

    Attributes:
        robot: The core's checks.
        limits: The least and the greatest state (2, D).
        start_repair: States (E, D) from the start to the first that `robot` calls free; often one.
    """

    robot: Robot
    limits: Array
    start_repair: Array

    def strokes(
        self, waypoints: Array, turn: Rotation | None, cancelled: Callable[[], bool] = never
    ) -> list[Array]:
        """Find free motions, each (M, D), of the tips straight through `waypoints` (K, 2, 3).

        `turn` is how both grippers, or each, should be rotated from `Kinematics.home`, if that
        matters. Arms take the mean of two turns, as far as they may.
        There are none once `cancelled()` is true.
        """
        ...

    def configuration(self, state: Array) -> Array:
        """Give the configuration at `state` (D,). Free grippers are turned as at the start."""
        ...

    def state(self, configuration: Array) -> Array:
        """Give the state (D,) at `configuration`; or a row for each."""
        ...

    def trajectory(self, path: Array, stroke: Array, turn: Rotation | None) -> Array:
        """Time `path` (N, D) and then `stroke` within the limits: a configuration for each tick."""
        ...


class Kinematics(ABC):
    """A robot among obstacles.

    Attributes:
        period: Of the control loop [s].
        max_step: The farthest that a gripper may move in one period [m].
        home: The configuration from which the grippers' turns count: see `Grasp`.
        fingers: For each gripper, the rotation into its tip's frame from one in which the fingers
            point along −z and close along y.
    """

    fingers: Rotation

    def __init__(self, start: Array, max_speed: float, period: float) -> None:
        self._start, self.period, self.max_step = start, period, max_speed * period
        self.home = start

    @property
    def start(self) -> Array:
        """The configuration in which the task starts."""
        return self._start.copy()

    @abstractmethod
    def poses(self, configuration: Array) -> Array:
        """Give the grippers' positions [m] and quaternions (2, 7): forward kinematics."""

    @abstractmethod
    def clearance(self, configuration: Array) -> float:
        """Give the least gap between the robot and an obstacle [m]; negative in collision."""

    @abstractmethod
    def speed_ratio(self, start: Array, end: Array) -> tuple[float, str]:
        """Give the speed of a motion in one period over its limit, and "tips" or "joints"."""

    @abstractmethod
    def solve_step(
        self,
        configuration: Array,
        hessian: Array,
        c: Array,
        step: float,
        solver: Solver,
        limits: LinearInequalities = NO_LIMITS,
        nodes: MovingNodes | None = None,
    ) -> Array:
        """Give the next configuration, clear of obstacles: the paper's FindBestRobotMotion.

        It minimises ½ ξᵀ hessian ξ − cᵀ ξ over ξ (12,): each gripper's translation [m] and
        rotation [rad] in the world frame. No gripper moves more than `step` [m].
        ξ keeps within `limits`; where it cannot, it is enough that no breach grows.
        Arms keep their links off `nodes`.
        With no solution, it gives `configuration` itself.
        """

    @abstractmethod
    def planning_space(
        self, configuration: Array, objective: Objective | None = None
    ) -> PlanningSpace:
        """Give the space of a plan from `configuration`. Strokes may use `objective`'s slack."""

    @abstractmethod
    def postures(self, poses: Array, near: Array, tolerance: float) -> Iterator[Array]:
        """Give free configurations with the grippers at `poses` (2, 7), those like `near` first.

        A gripper may be turned from its pose by `tolerance` [rad].
        """

    @abstractmethod
    def cartesian_path(self, start: Array, poses: Array, tolerance: float) -> Array | None:
        """Give free configurations (K, C) from `start` that take the grippers straight to `poses`.

        The motion between neighbours is free too. None if there is no such path.
        """

    @abstractmethod
    def empty_among(self, scene: Scene) -> Self:
        """Give the same robot among other obstacles, holding nothing, and so free to turn."""

    def with_home(self, home: Array) -> Self:
        other = copy(self)
        other.home = home
        return other

    def orientations(self, configuration: Array) -> Rotation:
        return Rotation.from_quat(self.poses(configuration)[:, 3:])

    def tips(self, configuration: Array) -> Array:
        """Give the grippers' positions (2, 3) [m]."""
        return self.poses(configuration)[:, :3]

    def breach(self, configuration: Array, slack: float, before: Array | None = None) -> str | None:
        """Name a joint that is `slack` [rad or m] further past a limit than it was `before`."""
        return None

    def interpolate(self, start: Array, end: Array, share: float | Array) -> Array:
        """Give the configuration `share` of the way from `start` to `end`; or a row for each."""
        return start + share * (end - start)

    def timed(self, corners: Array) -> Array:
        """Give a configuration for each tick after the first of `corners` (K, C), through all."""
        ticks = []
        for start, end in pairwise(corners):
            count = max(ceil(_TIME_TO_SPARE * self.speed_ratio(start, end)[0]), 1)
            ticks += [self.interpolate(start, end, (tick + 1) / count) for tick in range(count)]
        return np.array(ticks or corners)

    def eased(self, trajectory: Array, factor: int = 1) -> Array:
        """Slow `trajectory` (N, C) down towards its end, through the same configurations.

        An object that is stopped abruptly swings, or slides on past its targets. A `factor`
        above 1 slows it sooner, and further.
        """
        left, easing = np.arange(len(trajectory) - 1, 0, -1) * self.period, factor * _EASING
        parts = np.ceil(np.minimum(easing / left[left < easing], factor * _MOST_SLOWING)).astype(
            int
        )
        first = len(left) - len(parts)
        steps = first + np.repeat(np.arange(len(parts)), parts)
        shares = (np.arange(len(steps)) - steps.searchsorted(steps)) / parts[steps - first]
        slowed = self.interpolate(trajectory[steps], trajectory[steps + 1], shares[:, None])
        return np.vstack([trajectory[:first], slowed, trajectory[-1:]])
