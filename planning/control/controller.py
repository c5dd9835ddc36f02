"""The paper's local controller."""

import numpy as np

from ...model.arrays import Array, polyline_length
from .._native import Correspondences
from ..robots.held_nodes import HeldNodes
from ..task_model import TaskModel
from .needed_stretch import needed_stretch
from .qp import ClarabelSolver, HalfSpaces, Solver
from .stretching import combine_terms, stretching_correction

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))  # [a, b] is axis a × axis b
_OVERSHOOT = 2e-4  # m by which a step may pass the limit on the band, which was linearised
_CORRECTIONS = 4


class LocalController:
    """Moves the grippers so as to reduce the task error, with no model of the material."""

    def __init__(self, model: TaskModel, solver: Solver | None = None) -> None:
        mesh, settings = model.object.mesh, model.task.controller
        self._model = model
        self._solver = solver or ClarabelSolver()
        self._rigidity = np.exp(-settings.rigidity * model.object.grip_distances)
        self._rest_lengths = np.linalg.norm(np.subtract(*mesh.rest[mesh.links.T]), axis=1)
        self._held = HeldNodes(model)
        stretch = min(max(settings.max_stretch, needed_stretch(model)), model.task.run.taut_stretch)
        self._max_length = stretch * model.object.span

    def step(
        self,
        configuration: Array,
        points: Array,
        pairs: Correspondences | None = None,
        noise: float = 0.0,
    ) -> Array:
        """The configuration to be in one period from now.

        The band gets no longer than the relaxed object, unless the targets need that, and the
        held nodes keep clear of obstacles. The grippers slide along both limits.

        Args:
            configuration: The robot now.
            points: The object's nodes (P, 3) [m].
            pairs: Their correspondences, if these have been computed already.
            noise: The standard deviation of each coordinate of `points` [m].
        """
        model, settings = self._model, self._model.task.controller
        error = model.error.correction(points, pairs or model.error.correspond(points))
        stretching = stretching_correction(
            points, model.object.mesh.links, self._rest_lengths, settings.stretch_threshold, noise
        )
        motion, weights = combine_terms(error, stretching, settings.stretching_weight)
        reach = model.task.robot.max_speed * model.task.robot.period
        if not weights.any():
            return configuration
        objective = self._objective(configuration, points, motion, weights)
        return self._best_gentle_motion(configuration, points, objective, reach)

    def draw_in(self, configuration: Array) -> Array:
        """The configuration one period from now, if the grippers head straight for each other."""
        model = self._model
        first, second = model.tips(configuration)
        reach = model.task.robot.max_speed * model.task.robot.period
        inwards = np.r_[second - first, 0, 0, 0] * reach / np.linalg.norm(second - first)
        pull = np.r_[inwards, -inwards]
        return model.kinematics.best_motion(configuration, np.eye(12), pull, reach, self._solver)

    def anticipate(self, points: Array, measured: Array, commanded: Array) -> Array:
        """Where `points` (P, 3) [m] will be once a robot that lags has caught up, roughly.

        Steering by them is a Smith predictor: by the measured ones, the robot would overshoot
        and hunt. Each follows the nearer gripper more, which stretches nothing that they do not.
        """
        distances = self._model.object.grip_distances
        shares = distances[:, ::-1] / distances.sum(axis=1, keepdims=True)
        return points + shares @ (self._model.tips(commanded) - self._model.tips(measured))

    def pursue(
        self, configuration: Array, points: Array, motion: Array, weights: Array, reach: float
    ) -> Array:
        """The configuration within `reach` [m] that best moves `points` by `motion` (P, 3) [m].

        Minimises Σ weights[j] ‖J[j] ξ − motion[j]‖² over the grippers' motion ξ.
        """
        if not weights.any():
            return configuration
        objective = self._objective(configuration, points, motion, weights)
        return self._model.kinematics.best_motion(configuration, *objective, reach, self._solver)

    def _objective(
        self, configuration: Array, points: Array, motion: Array, weights: Array
    ) -> tuple[Array, Array]:
        """The `hessian` and the `pull` of `Kinematics.best_motion`."""
        nodes, tips = np.flatnonzero(weights), self._model.tips(configuration)
        jacobian = diminishing_rigidity_jacobian(tips, points[nodes], self._rigidity[nodes])
        weighted = jacobian.T * np.repeat(weights[nodes] / weights.max(), 3)
        return weighted @ jacobian, weighted @ motion[nodes].ravel()

    def _best_gentle_motion(
        self, configuration: Array, points: Array, objective: tuple[Array, Array], reach: float
    ) -> Array:
        model = self._model
        try:
            corners = model.band(configuration, points).points
        except ValueError:  # No band is shorter than the straight line.
            corners = model.tips(configuration)
        length = polyline_length(corners)
        outwards = corners[[0, -1]] - corners[[1, -2]]
        outwards /= np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1e-12)
        lengthening = np.hstack([outwards, np.zeros((2, 3))]).ravel()
        clear = self._held.limits(configuration, reach)
        rows, room = np.vstack([clear.matrix, lengthening]), self._max_length - length
        longest = max(self._max_length + _OVERSHOOT, length)
        for _ in range(_CORRECTIONS):
            limits = HalfSpaces(rows, np.append(clear.bound, max(room, -reach)))
            moved = model.kinematics.best_motion(
                configuration, *objective, reach, self._solver, limits
            )
            first, last = model.tips(moved)
            excess = polyline_length(np.vstack([first, *corners[1:-1], last])) - longest
            if excess <= 0:
                return moved
            # An obstacle has pushed one gripper outwards, so the other must give way.
            room = min(room, longest - length) - 2 * (excess + _OVERSHOOT)
        return configuration


def diminishing_rigidity_jacobian(tips: Array, points: Array, rigidity: Array) -> Array:
    """How the nodes move (3N, 12) when each gripper translates and rotates in the world frame.

    A node follows a gripper as if rigidly attached, but only by the share `rigidity`.

    Args:
        tips: The grippers' positions (2, 3) [m].
        points: The nodes (N, 3) [m].
        rigidity: exp(−k D) for each node and gripper (N, 2), D being their distance at rest.
    """
    levers = (points[:, None] - tips).reshape(-1, 3)
    rigid = np.empty((len(points), 2, 6, 3))
    rigid[:, :, :3] = np.eye(3)
    rigid[:, :, 3:] = (levers @ _CROSS.transpose(1, 0, 2).reshape(3, 9)).reshape(-1, 2, 3, 3)
    rigid *= rigidity[:, :, None, None]
    return rigid.reshape(-1, 12, 3).transpose(0, 2, 1).reshape(-1, 12)
