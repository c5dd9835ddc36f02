"""The kinematics of two arms, and the paper's controller problem for them."""

import numpy as np
from scipy.spatial.transform import Rotation

from ....model.arrays import Array
from ....model.task.arms import Arms
from ....model.task.task import Task
from ..._native import Scene
from ...control.qp import Ball, HalfSpaces, Problem, Solver
from ..interface import NO_LIMITS
from .geometry import ArmGeometry
from .space import JointSpace
from .speeds import JointSpeeds

_DAMPING = 1e-4  # Of all motions that serve the object equally, it picks the least.
_BUFFER = 0.5  # clearances that the controller keeps beyond the planner's
_LOOK_AHEAD = 4  # steps; an elbow can move faster than its tip
_RETREAT = 0.1  # The share of full speed at which a breached constraint is mended.
_HALVINGS = 4


class ArmKinematics:
    """A configuration is the positions (J,) of the robot's `joints` [rad or m]."""

    def __init__(self, task: Task, arms: Arms, scene: Scene) -> None:
        self._task = task
        self._arms = arms
        self._speeds = JointSpeeds.of(arms)
        self.geometry = ArmGeometry(arms, scene)
        self._from_home = Rotation.from_quat(self.poses(self.start)[:, 3:]).inv()

    @property
    def start(self) -> Array:
        return np.array(self._arms.start, dtype=float)

    def poses(self, configuration: Array) -> Array:
        return self.geometry.tree.poses(configuration, self.geometry.tips)

    def clearance(self, configuration: Array) -> float:
        return self.geometry.collisions.least_gap(configuration)

    def planning_space(self, configuration: Array) -> JointSpace:
        return JointSpace(self._task, self._arms, self.geometry, self._speeds, configuration)

    def best_motion(
        self,
        configuration: Array,
        hessian: Array,
        pull: Array,
        step: float,
        solver: Solver,
        limits: HalfSpaces = NO_LIMITS,
    ) -> Array:
        poses = self.poses(configuration)
        jacobian = self.geometry.tree.jacobians(configuration, self.geometry.tips)
        duration = step / self._arms.max_speed  # A rollout's step stands for several ticks.
        radius = self._speeds.overall * duration
        balls = (
            *(Ball(rows, step) for rows in np.split(jacobian, 2)),
            *(Ball(np.eye(len(configuration))[arm], radius) for arm in self._speeds.arms),
        )
        hessian = jacobian.T @ hessian @ jacobian + _DAMPING * np.eye(len(configuration))

        rows, room = map(
            np.concatenate,
            zip(
                self._joint_limits(configuration, duration),
                self._tip_limits(poses, jacobian.reshape(2, 6, -1), step),
                self._collision_limits(configuration, step),
                (limits.matrix @ jacobian, limits.bound),
                strict=True,
            ),
        )
        farthest = np.sqrt(2) * radius * np.linalg.norm(rows, axis=1)
        rows, room, farthest = (each[room < farthest] for each in (rows, room, farthest))
        # If the breaches cannot all be mended at once, it is enough that none grows.
        for retreat in (_RETREAT, 0.0):
            bounds = np.maximum(room, -retreat * np.minimum(farthest, step))
            planes = HalfSpaces(rows, bounds) if len(rows) else None
            change = solver.solve(Problem(hessian, jacobian.T @ pull, balls, planes))
            if change is not None:
                return self._stopped_short(configuration, poses, change, step)
        return configuration

    # Each kind of limit gives rows (M, J) and room (M,), and means rows Δq ≤ room.

    def _joint_limits(self, configuration: Array, duration: float) -> tuple[Array, Array]:
        (lower, upper), most = self.geometry.limits, self._speeds.each * duration
        room = np.minimum([upper - configuration, configuration - lower], most)
        rows = np.vstack([np.eye(len(most)), -np.eye(len(most))])
        binding = room.ravel() < self._speeds.overall * duration
        return rows[binding], room.ravel()[binding]

    def _tip_limits(self, poses: Array, jacobians: Array, step: float) -> tuple[Array, Array]:
        """The tips stay in the workspace, and within their turn from the start."""
        workspace, tips = self._task.workspace, poses[:, :3]
        linear = jacobians[:, :3].reshape(6, -1)
        turns = (Rotation.from_quat(poses[:, 3:]) * self._from_home).as_rotvec()
        angles = np.linalg.norm(turns, axis=1)
        turning = np.einsum(
            "ti,tij->tj", turns / np.maximum(angles, 1e-9)[:, None], jacobians[:, 3:]
        )
        rows = np.vstack([linear, -linear, turning])
        room = np.concatenate(
            [*(workspace.max - tips), *(tips - workspace.min), self._arms.max_tip_turn - angles]
        )
        return rows[room < step], room[room < step]

    def _collision_limits(self, configuration: Array, step: float) -> tuple[Array, Array]:
        """−nᵀ J Δq ≤ gap − buffer, n pointing away. The paper's signs would protect nothing."""
        reach = _LOOK_AHEAD * step + _BUFFER * self._arms.clearance
        near = self.geometry.collisions.approaches(configuration, reach)
        rows = np.reshape([-pair.gradient for pair in near], (-1, len(configuration)))
        return rows, np.array([pair.gap - (1 + _BUFFER) * pair.clearance for pair in near])

    def _stopped_short(
        self, configuration: Array, poses: Array, change: Array, step: float
    ) -> Array:
        """As much of `change` as is certainly free and slow enough: the problem was linearised."""
        lower, upper = self.geometry.limits
        aim = np.clip(
            configuration + change,
            np.minimum(lower, configuration),
            np.maximum(upper, configuration),
        )
        moved = np.linalg.norm(self.poses(aim)[:, :3] - poses[:, :3], axis=1).max()
        change = (aim - configuration) * step / max(moved, step)
        for _ in range(_HALVINGS):
            if self.geometry.collisions.is_free_motion(configuration, configuration + change):
                return configuration + change
            change = change / 2
        return configuration
