"""The kinematics of two arms, and the paper's controller problem for them."""

from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from ....model import BadInput, Objective
from ....model.arrays import Array
from ....model.task.arms import Arms
from ....model.task.fields import Bounds
from ..._native import Scene, node_distances
from ...control.qp import LinearInequalities, NormConstraint, Problem, Solver
from ..interface import NO_LIMITS, Kinematics, MovingNodes
from .geometry import ArmGeometry
from .inverse_kinematics import InverseKinematics, finger_frames
from .space import OBJECT_GAP, JointSpace
from .speeds import JointSpeeds

_DAMPING = 1e-4  # Of all motions that serve the object equally, it picks the least.
_BUFFER = 0.5  # clearances that the controller keeps beyond the planner's
_LOOK_AHEAD = 4  # steps; an elbow can move faster than its tip
_RETREAT = 0.1  # The share of full speed at which a breached constraint is mended.
_HALVINGS = 4
_MISPLACED = 0.015  # m inside a link, where a node cannot really be


class ArmKinematics(Kinematics):
    """A configuration is the positions (J,) of the robot's `joints` [rad or m].

    The controller keeps the tips within `workspace`, and plans keep them within `bounds`.
    """

    def __init__(self, arms: Arms, scene: Scene, workspace: Bounds, bounds: Bounds) -> None:
        if not arms.start:
            raise BadInput("robot.start has not been worked out. Get the task from `load_task`.")
        super().__init__(np.array(arms.start, dtype=float), arms.max_speed, arms.period)
        self._arms, self._workspace, self._bounds = arms, workspace, bounds
        self._speeds = JointSpeeds.of(arms)
        self.geometry = ArmGeometry(arms, scene)
        self.fingers = finger_frames(arms, self.geometry)

    def poses(self, configuration: Array) -> Array:
        return self.geometry.tree.poses(configuration, self.geometry.tips)

    def clearance(self, configuration: Array) -> float:
        return self.geometry.collisions.least_gap(configuration)

    def speed_ratio(self, start: Array, end: Array) -> tuple[float, str]:
        tips = np.linalg.norm(self.tips(end) - self.tips(start), axis=1).max() / self.max_step
        joints = self._speeds.least_time((end - start)[None])[0] / self.period
        return max((float(tips), "tips"), (float(joints), "joints"))

    def breach(self, configuration: Array, slack: float, before: Array | None = None) -> str | None:
        lower, upper = self.geometry.limits
        allowed = slack + (0 if before is None else np.abs(before - before.clip(lower, upper)))
        for joint in np.flatnonzero(
            np.abs(configuration - configuration.clip(lower, upper)) > allowed
        ):
            return (
                f"joint '{self._arms.joints[joint]}' is at {configuration[joint]:.3f}, "
                f"outside its limits of {lower[joint]:.3f} to {upper[joint]:.3f}"
            )
        return None

    def planning_space(
        self, configuration: Array, objective: Objective | None = None
    ) -> JointSpace:
        return JointSpace(
            self._arms,
            self._speeds,
            self.geometry,
            self._bounds,
            configuration,
            objective,
            self.home,
        )

    def postures(self, poses: Array, near: Array, tolerance: float) -> Iterator[Array]:
        return InverseKinematics(self.geometry, self._bounds, near).postures(poses, tolerance)

    def cartesian_path(self, start: Array, poses: Array, tolerance: float) -> Array | None:
        return InverseKinematics(self.geometry, self._bounds, start).path(poses, tolerance)

    def empty_among(self, scene: Scene) -> Self:
        other = copy(self)
        other._arms = self._arms.replace(max_tip_turn=np.pi)
        other.geometry = self.geometry.among(scene)
        return other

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
        """Solve for the joints' motion Δq, with ξ = J Δq, under norm constraints and G Δq ≤ h."""
        poses = self.poses(configuration)
        jacobian = self.geometry.tree.jacobians(configuration, self.geometry.tips)
        duration = step / self._arms.max_speed  # A rollout's step stands for several ticks.
        radius = self._speeds.overall * duration
        norms = (
            *(NormConstraint(G, step) for G in np.split(jacobian, 2)),
            *(NormConstraint(np.eye(len(configuration))[arm], radius) for arm in self._speeds.arms),
        )
        hessian = jacobian.T @ hessian @ jacobian + _DAMPING * np.eye(len(configuration))

        G, h = map(
            np.concatenate,
            zip(
                self._joint_limits(configuration, duration),
                self._tip_limits(poses, jacobian.reshape(2, 6, -1), step),
                self._collision_limits(configuration, step),
                self._object_limits(configuration, jacobian, nodes, step),
                (limits.matrix @ jacobian, limits.bound),
                strict=True,
            ),
        )
        farthest = np.sqrt(2) * radius * np.linalg.norm(G, axis=1)
        G, h, farthest = (each[h < farthest] for each in (G, h, farthest))
        # If the breaches cannot all be mended at once, it is enough that none grows.
        for retreat in (_RETREAT, 0.0):
            bounds = np.maximum(h, -retreat * np.minimum(farthest, step))
            linear = LinearInequalities(G, bounds) if len(G) else None
            change = solver.solve(Problem(hessian, jacobian.T @ c, norms, linear))
            if change is not None:
                return self._line_search(configuration, poses, change, step)
        return configuration

    # Each kind of limit gives G (M, J) and h (M,), and means G Δq ≤ h.

    def _joint_limits(self, configuration: Array, duration: float) -> tuple[Array, Array]:
        (lower, upper), most = self.geometry.limits, self._speeds.each * duration
        h = np.minimum([upper - configuration, configuration - lower], most)
        G = np.vstack([np.eye(len(most)), -np.eye(len(most))])
        binding = h.ravel() < self._speeds.overall * duration
        return G[binding], h.ravel()[binding]

    def _tip_limits(self, poses: Array, jacobians: Array, step: float) -> tuple[Array, Array]:
        """Keep the tips in the workspace, and within their turn from home."""
        workspace, tips = self._workspace, poses[:, :3]
        linear = jacobians[:, :3].reshape(6, -1)
        turns = (Rotation.from_quat(poses[:, 3:]) * self.orientations(self.home).inv()).as_rotvec()
        angles = np.linalg.norm(turns, axis=1)
        turning = np.einsum(
            "ti,tij->tj", turns / np.maximum(angles, 1e-9)[:, None], jacobians[:, 3:]
        )
        G = np.vstack([linear, -linear, turning])
        h = np.concatenate(
            [*(workspace.max - tips), *(tips - workspace.min), self._arms.max_tip_turn - angles]
        )
        return G[h < step], h[h < step]

    def _collision_limits(self, configuration: Array, step: float) -> tuple[Array, Array]:
        """Bound −nᵀ J Δq by gap − buffer, n pointing away. The paper's signs protect nothing."""
        reach = _LOOK_AHEAD * step + _BUFFER * self._arms.clearance
        near = self.geometry.collisions.approaches(configuration, reach)
        G = np.reshape([-pair.gradient for pair in near], (-1, len(configuration)))
        return G, np.array([pair.gap - (1 + _BUFFER) * pair.clearance for pair in near])

    def _object_limits(
        self, configuration: Array, jacobian: Array, nodes: MovingNodes | None, step: float
    ) -> tuple[Array, Array]:
        """Let no link come within its gap of the object, or nearer than it is."""
        rows, room, geometry = [], [], self.geometry
        if nodes is not None:
            reach, of_tips = _LOOK_AHEAD * step + OBJECT_GAP, jacobian.reshape(2, 6, -1)[:, :3]
            for near in node_distances(
                geometry.collisions, geometry.tips, configuration, nodes.points, reach
            ):
                if near.gap > -_MISPLACED:
                    rows.append(nodes.shares[near.node] @ (near.away @ of_tips) - near.gradient)
                    room.append(max(near.gap - OBJECT_GAP, 0.0))
        return np.reshape(rows, (-1, len(configuration))), np.array(room)

    def _line_search(self, configuration: Array, poses: Array, change: Array, step: float) -> Array:
        """Backtrack to as much of `change` as is free and slow enough: it was linearised."""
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
