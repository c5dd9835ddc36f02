"""The kinematics of two grippers that fly freely."""

import numpy as np

from ...model.arrays import Array
from ...model.task.grippers import Grippers
from ...model.task.task import Task
from .._native import GripperMotion, Scene
from ..control.qp import Ball, HalfSpaces, Problem, Solver
from .gripper_space import GripperSpace
from .interface import NO_LIMITS

_EACH_GRIPPER = (np.eye(12)[:6], np.eye(12)[6:])
_LEAST_CURVATURE = 1.4e-4


class FreeGrippers:
    def __init__(self, task: Task, grippers: Grippers, scene: Scene) -> None:
        self._task = task
        self._scene = scene
        self._radius = grippers.radius
        self._start = grippers.start
        corners, settings = np.array([task.workspace.min, task.workspace.max]), task.controller
        self._motion = GripperMotion(
            scene,
            corners[0],
            corners[1],
            self._radius,
            settings.repulsion,
            settings.repulsion_margin,
        )

    @property
    def start(self) -> Array:
        return np.array(self._start, float)

    def poses(self, configuration: Array) -> Array:
        return configuration.reshape(2, 7)

    def clearance(self, configuration: Array) -> float:
        return float(self._scene.distance(self.poses(configuration)[:, :3]).min()) - self._radius

    def planning_space(self, configuration: Array) -> GripperSpace:
        return GripperSpace(self._task, self._scene, self.poses(configuration))

    def best_motion(
        self,
        configuration: Array,
        hessian: Array,
        pull: Array,
        step: float,
        solver: Solver,
        limits: HalfSpaces = NO_LIMITS,
    ) -> Array:
        # A gripper that no weighted node depends on would otherwise be free to do anything.
        lift = max(0.0, _LEAST_CURVATURE - np.linalg.eigvalsh(hessian)[0])
        balls = tuple(Ball(rows, step) for rows in _EACH_GRIPPER)
        binding = limits.bound < np.sqrt(2) * step * np.linalg.norm(limits.matrix, axis=1)
        rows, room = limits.matrix[binding], limits.bound[binding]
        for bounds in (room, np.maximum(room, 0)):
            planes = HalfSpaces(rows, bounds) if len(rows) else None
            solution = solver.solve(Problem(hessian + lift * np.eye(12), pull, balls, planes))
            if solution is not None:
                return self._motion.apply(configuration, solution, step)
        return configuration
