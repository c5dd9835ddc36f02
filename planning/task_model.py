"""A task in the form that the method computes with."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from ..model import Grasp, Objective, Task, World
from ..model.arrays import Array, Indices
from ..model.grasp import local_rotations
from ._native import Band, TaskError
from .robots.arms import ArmKinematics
from .robots.grippers import GripperKinematics
from .robots.interface import Kinematics
from .scene import build_scene

# Of the radial tolerance, left unused so that a judge who samples a cloth every 2 mm agrees.
_SAMPLING_MARGIN = 0.0015  # m
_HOME_TOLERANCE = 0.3  # rad


class TaskModel:
    """A task's world, grasp and objective, and what follows from them. It holds no state.

    Attributes:
        object: The grasp.
        doubt: How far off a sensed node may be [m], if its sensor does not say.
    """

    def __init__(self, task: Task) -> None:
        self.task = task = task.as_known()
        self._set_world(World(task.obstacles))
        self._set_grasp(self._first_grasp())
        self.objective = Objective.of(task.goal)
        self.doubt = task.sensing.estimator.accuracy if task.sensing else 0.0

    def with_values(self, world: World, grasp: Grasp, objective: Objective) -> Self:
        """Give the model for other values, which shares with this one whatever still holds."""
        if (world, grasp, objective) == (self.world, self.object, self.objective):
            return self
        model = copy(self)
        model.objective = objective
        if world is not self.world:
            model._set_world(world)
        model._set_grasp(grasp)
        same_faces = np.array_equal(grasp.mesh.triangles, self.object.mesh.triangles)
        if (world, objective) != (self.world, self.objective) or not same_faces:
            vars(model).pop("error", None)
        return model

    def _first_grasp(self) -> Grasp:
        kinematics, robot, mesh = self.kinematics, self.task.robot, self.task.object.mesh()
        if not robot.holding:
            return Grasp.open(mesh)
        start = kinematics.start
        grasp = Grasp.of(mesh, self.tips(start), robot.grasp_radius)
        if np.array_equal(mesh.initial, mesh.rest):
            return grasp
        turns = local_rotations(mesh, mesh.initial, grasp.middles)
        level = (turns.inv() * kinematics.orientations(start)).as_quat()
        homes = kinematics.postures(np.hstack([self.tips(start), level]), start, _HOME_TOLERANCE)
        return replace(grasp, home=next(homes, None))

    def _set_grasp(self, grasp: Grasp) -> None:
        self.object, kinematics = grasp, self.kinematics
        home = kinematics.start if grasp.home is None else grasp.home
        if not np.array_equal(home, kinematics.home):
            self.kinematics = kinematics.with_home(home)

    def _set_world(self, world: World) -> None:
        task, self.world, self.scene = self.task, world, build_scene(world.obstacles)
        self.kinematics: Kinematics = (
            ArmKinematics(task.robot, self.scene, task.workspace, task.planner.bounds)
            if task.robot.type == "urdf"
            else GripperKinematics(
                task.robot, self.scene, task.workspace, task.controller, task.planner
            )
        )

    @cached_property
    def error(self) -> TaskError:
        """The navigation functions, computed on first use, and the error that they measure."""
        goal, workspace, triangles = self.objective, self.task.workspace, self.object.mesh.triangles
        by_surface = len(goal.matched) == 0 and len(triangles) > 0
        margin = min(_SAMPLING_MARGIN, goal.radial_tolerance / 2) if by_surface else 0.0
        lattice = np.array(workspace.min), np.array(workspace.max), workspace.resolution
        tolerances = goal.radial_tolerance - margin, goal.vertical_tolerance
        return TaskError(self.scene, *lattice, goal.targets, *tolerances, goal.matched, triangles)

    @property
    def targets(self) -> Array:
        return self.objective.targets

    @property
    def matched(self) -> Indices:
        return self.objective.matched

    @property
    def max_band_length(self) -> float:
        return self.object.max_band_length

    def tips(self, configuration: Array) -> Array:
        """Give the grippers' positions (2, 3) [m]."""
        return self.kinematics.tips(configuration)

    def band(self, configuration: Array, points: Array) -> Band:
        """Pull a band taut along the nodes `points` (P, 3) [m]: the paper's InitializeBand.

        Raises:
            ValueError: If the object seems to pass through an obstacle.
        """
        return Band(self.scene, self.object.route(self.tips(configuration), points))
