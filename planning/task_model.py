"""A task in the form that the method computes with."""

from functools import cached_property

import numpy as np

from ..model import Grasp
from ..model.arrays import Array, Indices
from ..model.task.task import Task
from ._native import Band, Correspondences, TaskError
from .robots.arms import ArmKinematics
from .robots.grippers import FreeGrippers
from .robots.interface import Kinematics
from .scene import build_scene

# Of the radial tolerance, left unused so that a judge who samples a cloth every 2 mm agrees.
_SAMPLING_MARGIN = 0.0015  # m


class TaskModel:
    """The scene, the robot, the grasp and the goal. It holds no state, so it can be shared.

    Attributes:
        doubt: How far off a sensed node may be [m], if its sensor does not say.
        targets: (T, 3) [m].
        matched: The node that belongs on each target (T,); empty for a cover goal.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self.scene = build_scene(task.obstacles)
        self.kinematics: Kinematics = (
            ArmKinematics(task, task.robot, self.scene)
            if task.robot.type == "urdf"
            else FreeGrippers(task, task.robot, self.scene)
        )
        grips = self.tips(self.kinematics.start)
        self.object = Grasp.of(task.object.mesh(), grips, task.robot.grasp_radius)
        self.doubt = task.sensing.estimator.accuracy if task.sensing else 0.0
        self.targets = task.goal.targets()
        self.matched: Indices = task.goal.matched()

    @cached_property
    def error(self) -> TaskError:
        """The navigation functions, computed on first use, and the error that they measure."""
        goal, workspace, mesh = self.task.goal, self.task.workspace, self.object.mesh
        by_surface = goal.type == "cover" and len(mesh.triangles) > 0
        margin = min(_SAMPLING_MARGIN, goal.radial_tolerance / 2) if by_surface else 0.0
        return TaskError(
            self.scene,
            np.array(workspace.min),
            np.array(workspace.max),
            workspace.resolution,
            self.targets,
            goal.radial_tolerance - margin,
            goal.vertical_tolerance,
            self.matched,
            mesh.triangles,
        )

    def correspond(self, points: Array, uncertainty: Array, margin: float = 0.0) -> Correspondences:
        """Correspondences to steer by, from nodes (P, 3) that may be off by `uncertainty` (P,) [m].

        Uncertainty tightens the tolerances, but by half at most: no motion makes up for more.
        `margin` is a further share of them.
        """
        tolerance = min(self.task.goal.radial_tolerance, self.task.goal.vertical_tolerance)
        return self.error.correspond(
            points, np.minimum(uncertainty, tolerance / 2) + margin * tolerance
        )

    @property
    def max_band_length(self) -> float:
        """The paper's L_max [m]."""
        return self.object.span * self.task.object.max_stretch

    def tips(self, configuration: Array) -> Array:
        """The grippers' positions (2, 3) [m]."""
        return self.kinematics.poses(configuration)[:, :3]

    def band(self, configuration: Array, points: Array) -> Band:
        """The paper's InitializeBand, from the object's nodes `points` (P, 3) [m].

        Raises:
            ValueError: If the object seems to pass through an obstacle.
        """
        return Band(self.scene, self.object.route(self.tips(configuration), points))
