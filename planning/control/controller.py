"""The paper's local controller."""

import numpy as np

from ...model.arrays import Array, polyline_length
from .._native import Band, Correspondences
from ..robots.held_nodes import HeldNodes
from ..robots.interface import MovingNodes
from ..task_model import TaskModel
from .needed_stretch import needed_stretch
from .qp import ClarabelSolver, LinearInequalities, Solver
from .stretching import combine_terms, stretching_correction

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))  # [a, b] is axis a × axis b
_OVERSHOOT = 2e-4  # m by which a step may pass the limit on the band, which was linearised
_CORRECTIONS = 4
_MOST_SPACING = 0.025  # m


class LocalController:
    """Moves the grippers so as to reduce the task error, with no model of the material."""

    def __init__(self, model: TaskModel, solver: Solver | None = None) -> None:
        self._settings = settings = model.task.controller
        self._grasp = grasp = model.object
        self._scene, self._kinematics, self._error = model.scene, model.kinematics, model.error
        self._solver = solver or ClarabelSolver()
        self._rigidity = np.exp(-settings.rigidity * grasp.grip_distances)
        self._shares = grasp.grip_distances[:, ::-1] / grasp.grip_distances.sum(axis=1)[:, None]
        self._rest_lengths = np.linalg.norm(
            np.subtract(*grasp.mesh.rest[grasp.mesh.links.T]), axis=1
        )
        parts = np.ceil(self._rest_lengths / _MOST_SPACING).astype(int)
        self._gaps = np.repeat(grasp.mesh.links, parts - 1, axis=0).T
        self._across = np.array([k / n for n in parts[parts > 1] for k in range(1, n)])[:, None]
        self._held = HeldNodes(grasp, model.scene)
        stretch = max(settings.max_stretch, needed_stretch(grasp, model.objective, model.scene))
        self._max_length = min(stretch, model.task.run.taut_stretch) * grasp.span

    def step(
        self,
        configuration: Array,
        points: Array,
        pairs: Correspondences | None = None,
        noise: float = 0.0,
    ) -> Array:
        """Give the configuration to be in one period from now.

        The band gets no longer than the relaxed object, unless the targets need that, and the
        held nodes keep clear of obstacles. The grippers slide along both limits.

        Args:
            configuration: The robot now.
            points: The object's nodes (P, 3) [m].
            pairs: Their correspondences, if these have been computed already.
            noise: The standard deviation of each coordinate of `points` [m].
        """
        settings = self._settings
        error = self._error.correction(points, pairs or self._error.correspond(points))
        stretching = stretching_correction(
            points, self._grasp.mesh.links, self._rest_lengths, settings.stretch_threshold, noise
        )
        motion, weights = combine_terms(error, stretching, settings.stretching_weight)
        if not weights.any():
            return configuration
        objective = self._objective(configuration, points, motion, weights)
        return self._best_gentle_motion(configuration, points, objective)

    def reduce_separation(self, configuration: Array) -> Array:
        """Give the next configuration, if the grippers head straight for each other."""
        (first, second), reach = self._kinematics.tips(configuration), self._kinematics.max_step
        inwards = np.r_[second - first, 0, 0, 0] * reach / np.linalg.norm(second - first)
        c = np.r_[inwards, -inwards]
        return self._kinematics.solve_step(configuration, np.eye(12), c, reach, self._solver)

    def compensate_lag(self, points: Array, measured: Array, commanded: Array) -> Array:
        """Predict where `points` (P, 3) [m] will be once a robot that lags has caught up.

        Steering by them is a Smith predictor: by the measured ones, the robot would overshoot
        and hunt. Each follows the nearer gripper more, which stretches nothing that they do not.
        """
        return points + self._shares @ (
            self._kinematics.tips(commanded) - self._kinematics.tips(measured)
        )

    def solve_motion(
        self, configuration: Array, points: Array, motion: Array, weights: Array, reach: float
    ) -> Array:
        """Find the configuration within `reach` that best moves `points` by `motion` (P, 3) [m].

        Minimises Σ weights[j] ‖J[j] ξ − motion[j]‖² over the grippers' motion ξ.
        """
        if not weights.any():
            return configuration
        objective = self._objective(configuration, points, motion, weights)
        nodes = self._moving(points)
        return self._kinematics.solve_step(
            configuration, *objective, reach, self._solver, nodes=nodes
        )

    # Their names in version 0.1.
    draw_in, anticipate, pursue = reduce_separation, compensate_lag, solve_motion

    def _moving(self, points: Array) -> MovingNodes:
        """Give the nodes, and more between any that are so far apart that a link could pass."""
        both, (first, second) = np.hstack([points, self._shares]), self._gaps
        both = np.vstack([both, both[first] + self._across * (both[second] - both[first])])
        return MovingNodes(both[:, :3], both[:, 3:])

    def _objective(
        self, configuration: Array, points: Array, motion: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Give the `hessian` and the `c` of `Kinematics.solve_step`."""
        nodes, tips = np.flatnonzero(weights), self._kinematics.tips(configuration)
        jacobian = diminishing_rigidity_jacobian(tips, points[nodes], self._rigidity[nodes])
        weighted = jacobian.T * np.repeat(weights[nodes] / weights.max(), 3)
        return weighted @ jacobian, weighted @ motion[nodes].ravel()

    def _best_gentle_motion(
        self, configuration: Array, points: Array, objective: tuple[Array, Array]
    ) -> Array:
        tips, reach = self._kinematics.tips(configuration), self._kinematics.max_step
        try:
            corners = Band(self._scene, self._grasp.route(tips, points)).points
        except ValueError:  # No band is shorter than the straight line.
            corners = tips
        length = polyline_length(corners)
        outwards = corners[[0, -1]] - corners[[1, -2]]
        outwards /= np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1e-12)
        lengthening = np.hstack([outwards, np.zeros((2, 3))]).ravel()
        clear = self._held.limits(self._kinematics, configuration, reach)
        rows, room = np.vstack([clear.matrix, lengthening]), self._max_length - length
        longest = max(self._max_length + _OVERSHOOT, length)
        for _ in range(_CORRECTIONS):
            limits = LinearInequalities(rows, np.append(clear.bound, max(room, -reach)))
            moved = self._kinematics.solve_step(
                configuration,
                *objective,
                reach,
                self._solver,
                limits,
                self._moving(points),
            )
            first, last = self._kinematics.tips(moved)
            excess = polyline_length(np.vstack([first, *corners[1:-1], last])) - longest
            if excess <= 0:
                return moved
            # An obstacle has pushed one gripper outwards, so the other must give way.
            room = min(room, longest - length) - 2 * (excess + _OVERSHOOT)
        return configuration


def diminishing_rigidity_jacobian(tips: Array, points: Array, rigidity: Array) -> Array:
    """Give how the nodes move (3N, 12) when each gripper moves and turns in the world frame.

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
