"""The paper's PredictDeadlock, as conditions. Each that holds names itself as the trigger."""

from collections import deque

import numpy as np
from py_trees.common import Status

from ..model.arrays import Array
from ..model.task.settings import PredictionSettings, RunSettings
from ..planning import Forecast
from ..planning.monitors.prediction import ProgressMonitor
from .board import Condition, known
from .move import OFF_PATH

TIGHTENING = 0.05  # of the stretch allowed; less than this is the sensor's noise
_STEEPENING = 2.0  # Stretch grows with the square of a sideways pull, and is seen late.
_STRIDE, _STRIDES = 0.001, 100  # m of the tips' way, and how many are remembered


class Unconfirmed(Condition):
    """SUCCESS if `TaskComplete?` has just given up on an object that is moving or hidden."""

    writes = ("trigger",)

    def update(self) -> Status:
        trigger = self.board.trigger
        return self.answer(trigger is not None, f"the object is {trigger}" if trigger else "")


class OffPath(Condition):
    """SUCCESS if the robot is not where its path goes on from, as when someone has moved it."""

    reads = ("robot", "path", "kinematics")
    writes = ("trigger",)

    def update(self) -> Status:
        board, path, here = self.board, self.board.path, self.board.robot.configuration
        if path is None or board.kinematics.speed_ratio(here, path[0])[0] <= OFF_PATH:
            return self.answer(False, "")
        board.trigger = "off path"
        return self.answer(True, "the robot is not where its path goes on from")


class OverstretchPredicted(Condition):
    """SUCCESS if the band would catch and grow too long. It looks once in `interval` ticks.

    It looks along the path if there is one, and else rolls the controller forward.
    """

    reads = ("robot", "filtered", "pairs", "band", "path", "grasp", "predictor")
    writes = ("forecast", "trigger")

    def __init__(self, namespace: str, interval: int) -> None:
        super().__init__(namespace)
        self._interval, self._ticks_to_wait = interval, 0

    def begin(self) -> None:
        self._ticks_to_wait = 0

    def update(self) -> Status:
        if self._ticks_to_wait > 0:
            self._ticks_to_wait -= 1
            return Status.FAILURE
        self.board.forecast = forecast = self._forecast()
        if not forecast.overstretch:
            self._ticks_to_wait = self._interval - 1
            return self.answer(False, "the way ahead is clear")
        self.board.trigger = "overstretch"
        if forecast.blocked:
            return self.answer(True, "a gripper would run into an obstacle")
        limit = self.board.grasp.max_band_length
        return self.answer(
            True, f"the band would catch and reach {forecast.peak:.3f} m; limit {limit:.3f} m"
        )

    def _forecast(self) -> Forecast:
        board = self.board
        if (path := board.path) is not None:
            return board.predictor.along_path(path, known(board.band))
        points = known(board.filtered).points
        return board.predictor.under_control(
            board.robot.configuration, points, known(board.pairs), known(board.band)
        )


class NoProgress(Condition):
    """SUCCESS if the controller has stalled. Never on a path: a detour may well raise the error."""

    reads = ("robot", "error", "path", "kinematics")
    writes = ("trigger",)

    def __init__(self, namespace: str, settings: PredictionSettings) -> None:
        super().__init__(namespace)
        self._monitor = ProgressMonitor(settings)

    def begin(self) -> None:
        self._monitor.clear()

    def update(self) -> Status:
        if self.board.path is not None:
            self._monitor.clear()
            return self.answer(False, "following a path")
        error, here = known(self.board.error), self.board.robot.configuration
        if not self._monitor.is_stuck(error, self.board.kinematics.poses(here)):
            return self.answer(False, "getting on")
        self.board.trigger = "no progress"
        return self.answer(True, f"the robot has stalled with the error at {error:.3f} m")


class ObjectTaut(Condition):
    """SUCCESS if the stretch or the tension is near its limit and rising, predicted or not.

    A robot that lags cannot stop at once. So the way that it still has to go is taken to tighten
    the object by twice as much as the last way of that length did.
    """

    reads = ("filtered", "robot", "kinematics")
    writes = ("trigger",)

    def __init__(self, namespace: str, settings: RunSettings) -> None:
        super().__init__(namespace)
        self._limits = np.array([settings.taut_stretch, settings.taut_pull])
        self.begin()

    def begin(self) -> None:
        self._thresholds = self._limits
        self._past: deque[tuple[Array, Array]] = deque(maxlen=_STRIDES)  # Tips, and tautness.
        self._last: Array | float = np.inf  # In the last tick, unless recovery has come between.

    def update(self) -> Status:
        board, filtered = self.board, known(self.board.filtered)
        measured = np.array([filtered.stretch, filtered.tension.max()])
        measured = measured + self._still_to_come(measured)
        over = measured > self._thresholds
        # A raised threshold leaves the next plan room to slacken the object.
        raised = np.where(over, measured + TIGHTENING * (self._limits - 1), self._thresholds)
        self._thresholds = np.where(measured > self._limits, raised, self._limits)
        if not over.any():
            return self.answer(False, "")
        board.trigger, self._last = "taut", np.inf
        stretch = measured[over].max()
        verb = "is" if board.robot.measured is None else "will be"
        return self.answer(True, f"the object {verb} stretched to {stretch:.3f} times its length")

    def _still_to_come(self, measured: Array) -> Array | float:
        robot, past, tips_at = self.board.robot, self._past, self.board.kinematics.tips
        if robot.measured is None:
            return 0.0
        tips, last, self._last = tips_at(robot.measured), self._last, measured
        if not past or np.linalg.norm(past[-1][0] - tips) >= _STRIDE:  # So a pause forgets nothing.
            past.append((tips, measured))
        to_go = np.linalg.norm(tips_at(robot.configuration) - tips)
        if to_go < _STRIDE:
            return 0.0
        far = (then for at, then in reversed(past) if np.linalg.norm(at - tips) >= to_go)
        rise = measured - next(far, past[0][1]).clip(1)
        return _STEEPENING * rise.clip(0) * (measured > last)
