"""The paper's PredictDeadlock: where the band is heading, and whether the task is getting on."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array, polyline_length
from ...model.task.settings import PredictionSettings
from .._native import Band, Correspondences
from ..control.controller import LocalController
from ..task_model import TaskModel

_GRIPPER_LEAD = 1.1  # In a rollout step, grippers may go this many lattice steps.
_LEAST_WRAP = 0.001  # m beyond the straight line, for a band to count as caught
_METRES_PER_RADIAN = 1 / 20


@dataclass(frozen=True, eq=False)
class Forecast:
    """The bands to come, and the longest filtered length [m] of those caught on an obstacle.

    Attributes:
        overstretch: The way ahead is not clear: `peak` is over the limit, or it is `blocked`.
        blocked: A gripper would run into an obstacle, so `bands` end there.
    """

    bands: Sequence[Band]
    peak: float
    overstretch: bool
    blocked: bool = False


class OverstretchPredictor:
    """Drags the band along the motion to come, to see whether it would catch and grow too long."""

    def __init__(self, model: TaskModel, controller: LocalController) -> None:
        self._kinematics, self._error = model.kinematics, model.error
        self._resolution, self._max_length = model.task.workspace.resolution, model.max_band_length
        self._controller = controller
        self._settings = model.task.prediction

    def under_control(
        self, configuration: Array, points: Array, pairs: Correspondences, band: Band
    ) -> Forecast:
        """Roll the controller forward, as if the nodes followed the navigation functions."""
        reach = _GRIPPER_LEAD * self._resolution
        weights = np.zeros(len(points))
        np.maximum.at(weights, pairs.points, pairs.distances)
        ends = []
        for now, then in pairwise(self._error.roll_out(points, pairs, self._settings.horizon)):
            configuration = self._controller.solve_motion(
                configuration, now, then - now, weights, reach
            )
            ends.append(self._kinematics.tips(configuration))
        bands = band.dragged_along(np.reshape(ends, (-1, 6)))
        return self._judge(bands, [], blocked=len(bands) < len(ends))

    def along_path(self, trajectory: Array, band: Band) -> Forecast:
        """Drag the sensed band along what is left of `trajectory`, a configuration a tick."""
        stride = max(1, round(self._resolution / self._kinematics.max_step))
        ticks = np.minimum(np.arange(1, self._settings.horizon + 1) * stride, len(trajectory)) - 1
        bands = self._dragged(band, trajectory[ticks])
        if len(bands) < len(ticks):  # A stride may cut a corner that the path goes round.
            each_tick = self._dragged(band, trajectory[: ticks[-1] + 1])
            bands = [each_tick[tick] for tick in ticks if tick < len(each_tick)]
        return self._judge(bands, [band], blocked=len(bands) < len(ticks))

    def _dragged(self, band: Band, configurations: Array) -> list[Band]:
        ends = [self._kinematics.tips(configuration) for configuration in configurations]
        return band.dragged_along(np.reshape(ends, (-1, 6)))

    def _judge(self, bands: list[Band], before: list[Band], blocked: bool) -> Forecast:
        lengths = low_pass([band.length for band in before + bands], self._settings.annealing)
        ahead = zip(bands, lengths[len(before) :], strict=True)
        peak = max((length for band, length in ahead if _is_caught(band)), default=0.0)
        return Forecast(bands, peak, blocked or peak > self._max_length, blocked)


def low_pass(lengths: Sequence[float], alpha: float) -> list[float]:
    """Take the exponential moving average, so that one spike does not start the planner."""
    return list(accumulate(lengths, lambda past, now: alpha * past + (1 - alpha) * now))


def _is_caught(band: Band) -> bool:
    return band.in_contact and band.length > polyline_length(band.points[[0, -1]]) + _LEAST_WRAP


class ProgressMonitor:
    """The paper's NoProgress: over a window of ticks, neither the error nor the robot moved."""

    def __init__(self, settings: PredictionSettings) -> None:
        self._settings = settings
        self._window: deque[tuple[float, Array]] = deque(maxlen=settings.history)

    def clear(self) -> None:
        self._window.clear()

    def is_stuck(self, error: float, poses: Array) -> bool:
        """Add this tick's task error [m] and gripper poses (2, 7), and judge the window."""
        self._window.append((error, poses))
        first_error, first_poses = self._window[0]
        if len(self._window) < self._settings.history:
            return False
        if first_error - error >= self._settings.min_error_gain:
            return False
        shift = np.linalg.norm(poses[:, :3] - first_poses[:, :3])
        if shift >= self._settings.min_motion:
            return False
        turn = Rotation.from_quat(poses[:, 3:]) * Rotation.from_quat(first_poses[:, 3:]).inv()
        motion = np.hypot(shift, _METRES_PER_RADIAN * np.linalg.norm(turn.magnitude()))
        return bool(motion < self._settings.min_motion)
