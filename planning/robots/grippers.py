"""The kinematics of two grippers that fly freely."""

from collections.abc import Iterator
from copy import copy
from math import dist
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Objective
from ...model.arrays import Array
from ...model.task.fields import Bounds
from ...model.task.grippers import Grippers
from ...model.task.settings import ControllerSettings, PlannerSettings
from .._native import FreeGrippers, GripperMotion, Robot, Scene
from ..control.qp import LinearInequalities, NormConstraint, Problem, Solver
from .gripper_space import GripperSpace
from .interface import NO_LIMITS, Kinematics, MovingNodes

_EACH_GRIPPER = (np.eye(12)[:6], np.eye(12)[6:])
_LEAST_CURVATURE = 1.4e-4
_TURN_RADIUS = 0.04  # m; a gripper turns no faster than moves a point this far out at full speed
_LEAST_TURN_RATE = 2.0  # rad/s


class GripperKinematics(Kinematics):
    """A configuration is the two grippers' poses, end to end (14,)."""

    fingers = Rotation.identity(2)

    def __init__(
        self,
        grippers: Grippers,
        scene: Scene,
        workspace: Bounds,
        controller: ControllerSettings,
        planner: PlannerSettings,
    ) -> None:
        super().__init__(np.array(grippers.start, float), grippers.max_speed, grippers.period)
        self._grippers, self._scene, self._planner = grippers, scene, planner
        self._max_turn = max(self.max_step / _TURN_RADIUS, _LEAST_TURN_RATE * self.period)
        low, high = np.array([workspace.min, workspace.max])
        repulsion = controller.repulsion, controller.repulsion_margin
        self._motion = GripperMotion(scene, low, high, grippers.radius, *repulsion)

    def poses(self, configuration: Array) -> Array:
        return configuration.reshape(2, 7)

    def clearance(self, configuration: Array) -> float:
        return float(self._scene.distance(self.tips(configuration)).min()) - self._grippers.radius

    def speed_ratio(self, start: Array, end: Array) -> tuple[float, str]:
        # In plain floats, which for two poses is several times faster than NumPy.
        moves = list(zip(self.poses(start).tolist(), self.poses(end).tolist(), strict=True))
        shift = max(dist(a[:3], b[:3]) for a, b in moves)
        turn = max(2 * min(dist(a[3:], b[3:]), dist(a[3:], [-x for x in b[3:]])) for a, b in moves)
        return max(shift / self.max_step, turn / self._max_turn), "tips"

    def interpolate(self, start: Array, end: Array, share: float | Array) -> Array:
        before, after = start.reshape(-1, 7), end.reshape(-1, 7).copy()
        after[(before[:, 3:] * after[:, 3:]).sum(axis=1) < 0, 3:] *= -1  # −q is the same as q.
        poses = super().interpolate(start, after.reshape(start.shape), share).reshape(-1, 7)
        poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
        return poses.reshape(start.shape)

    def planning_space(
        self, configuration: Array, objective: Objective | None = None
    ) -> GripperSpace:
        poses, home = self.poses(configuration), self.orientations(self.home)
        return GripperSpace(self._grippers, self._planner, self._scene, poses, home)

    def postures(self, poses: Array, near: Array, tolerance: float) -> Iterator[Array]:
        tips = poses[:, :3].ravel().tolist()
        if self._spheres().can_move(tips, tips):
            yield poses.ravel()

    def cartesian_path(self, start: Array, poses: Array, tolerance: float) -> Array | None:
        ends = self.tips(start).ravel().tolist(), poses[:, :3].ravel().tolist()
        return np.array([start, poses.ravel()]) if self._spheres().can_move(*ends) else None

    def empty_among(self, scene: Scene) -> Self:
        other = copy(self)
        other._scene = scene
        return other

    def _spheres(self) -> Robot:
        """Give the core's checks for the bare grippers, with none of the planner's clearance."""
        bounds, radius = self._planner.bounds, self._grippers.radius
        low, high = np.array([bounds.min, bounds.max])
        return FreeGrippers(self._scene, low, high, radius, 2 * radius, 0)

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
        # A gripper that no weighted node depends on would otherwise be free to do anything.
        lift = max(0.0, _LEAST_CURVATURE - np.linalg.eigvalsh(hessian)[0])
        norms = tuple(NormConstraint(rows, step) for rows in _EACH_GRIPPER)
        binding = limits.bound < np.sqrt(2) * step * np.linalg.norm(limits.matrix, axis=1)
        rows, room = limits.matrix[binding], limits.bound[binding]
        for bounds in (room, np.maximum(room, 0)):
            linear = LinearInequalities(rows, bounds) if len(rows) else None
            solution = solver.solve(Problem(hessian + lift * np.eye(12), c, norms, linear))
            if solution is not None:
                return self._motion.apply(configuration, solution, step)
        return configuration
