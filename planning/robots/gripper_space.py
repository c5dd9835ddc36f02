"""The planning space of two free grippers: their positions, with rotation added afterwards."""

from collections.abc import Callable
from itertools import pairwise, starmap

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array, polyline_length
from ...model.task.grippers import Grippers
from ...model.task.settings import PlannerSettings
from .._native import FreeGrippers, Robot, Scene, gripper_trajectory
from .interface import never

_MAX_TURN_RATE = 1.5  # rad/s


class GripperSpace:
    def __init__(
        self, robot: Grippers, settings: PlannerSettings, scene: Scene, poses: Array, home: Rotation
    ) -> None:
        self._grippers, self._poses, self._home, tips = robot, poses, home, poses[:, :3]
        # The controller may have left a gripper where the planner would not take it.
        clear = np.array(
            [_stepped_back(scene, tip, settings.clearance, robot.radius) for tip in tips]
        )
        self.start_repair = np.reshape([tips] if (clear == tips).all() else [tips, clear], (-1, 6))
        low = np.minimum(settings.bounds.min, clear.min(axis=0))
        high = np.maximum(settings.bounds.max, clear.max(axis=0))
        self.limits: Array = np.tile([low, high], 2)
        self.robot: Robot = FreeGrippers(
            scene,
            low,
            high,
            clearance=min(settings.clearance, scene.distance(clear).min() - 1e-9),
            separation=min(robot.radius + settings.clearance, polyline_length(clear) - 1e-9),
            close_share=settings.close_share,
        )

    def strokes(
        self, waypoints: Array, turn: Rotation | None, cancelled: Callable[[], bool] = never
    ) -> list[Array]:
        stroke = waypoints.reshape(-1, 6)
        motions = pairwise([stroke[0].tolist(), *stroke.tolist()])
        return [stroke] if not cancelled() and all(starmap(self.robot.can_move, motions)) else []

    def configuration(self, state: Array) -> Array:
        return np.hstack([state.reshape(2, 3), self._poses[:, 3:]]).ravel()

    def state(self, configuration: Array) -> Array:
        return configuration[..., [0, 1, 2, 7, 8, 9]]

    def trajectory(self, path: Array, stroke: Array, turn: Rotation | None) -> Array:
        robot = self._grippers
        return gripper_trajectory(
            self._poses.ravel(),
            path,
            stroke,
            None if turn is None else (turn * self._home).as_quat().ravel(),
            stride=robot.max_speed * robot.period,
            max_turn=_MAX_TURN_RATE * robot.period,
        )


def _stepped_back(scene: Scene, tip: Array, clearance: float, radius: float) -> Array:
    clear = scene.push_out(tip, clearance)
    reachable = clear is not None and scene.ball_can_move(tip, clear, radius)
    return clear if clear is not None and reachable else tip
