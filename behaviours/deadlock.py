"""The paper's PredictDeadlock, as conditions. Each that holds names itself as the trigger."""

import numpy as np
from py_trees.common import Status

from ..planning import Forecast, OverstretchPredictor, TaskModel
from ..planning.monitors.prediction import ProgressMonitor
from ..planning.robots.motion_limits import MotionLimits
from .board import Condition, known
from .move import OFF_PATH

TIGHTENING = 0.05  # of the stretch allowed; less than this is the sensor's noise


class Unconfirmed(Condition):
    """SUCCESS if `TaskComplete?` has just given up on an object that is moving or hidden."""

    writes = ("trigger",)

    def update(self) -> Status:
        trigger = self.board.trigger
        return self.answer(trigger is not None, f"the object is {trigger}" if trigger else "")


class OffPath(Condition):
    """SUCCESS if the robot is not where its path goes on from, as when someone has moved it."""

    reads = ("robot", "path")
    writes = ("trigger",)

    def __init__(self, namespace: str, limits: MotionLimits) -> None:
        super().__init__(namespace)
        self._limits = limits

    def update(self) -> Status:
        board, path = self.board, self.board.path
        if (
            path is None
            or self._limits.speed_ratio(board.robot.configuration, path[0])[0] <= OFF_PATH
        ):
            return self.answer(False, "")
        board.trigger = "off path"
        return self.answer(True, "the robot is not where its path goes on from")


class OverstretchPredicted(Condition):
    """Looks ahead along the path if there is one, and else rolls the controller forward."""

    reads = ("robot", "filtered", "pairs", "band", "path")
    writes = ("forecast", "trigger")

    def __init__(self, namespace: str, model: TaskModel, predictor: OverstretchPredictor) -> None:
        super().__init__(namespace)
        self._predictor = predictor
        self._interval = model.task.prediction.interval
        self._limit = model.max_band_length
        self._ticks_to_wait = 0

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
        return self.answer(
            True, f"the band would catch and reach {forecast.peak:.3f} m; limit {self._limit:.3f} m"
        )

    def _forecast(self) -> Forecast:
        board = self.board
        if (path := board.path) is not None:
            return self._predictor.along_path(path, known(board.band))
        points = known(board.filtered).points
        return self._predictor.under_control(
            board.robot.configuration, points, known(board.pairs), known(board.band)
        )


class NoProgress(Condition):
    """Never holds while a path is followed, since a detour may well raise the error."""

    reads = ("robot", "error", "path")
    writes = ("trigger",)

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._kinematics = model.kinematics
        self._monitor = ProgressMonitor(model.task.prediction)

    def begin(self) -> None:
        self._monitor.clear()

    def update(self) -> Status:
        if self.board.path is not None:
            self._monitor.clear()
            return self.answer(False, "following a path")
        error = known(self.board.error)
        if not self._monitor.is_stuck(
            error, self._kinematics.poses(self.board.robot.configuration)
        ):
            return self.answer(False, "getting on")
        self.board.trigger = "no progress"
        return self.answer(True, f"the robot has stalled with the error at {error:.3f} m")


class ObjectTaut(Condition):
    """The measured stretch is near the limit and still rising, whatever the band predicted.

    That goes for the stretch between the grippers, and for that between them and any node, as
    when a cloth's hem is caught.
    """

    reads = ("filtered",)
    writes = ("trigger",)

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._limits = np.array([model.task.run.taut_stretch, model.task.run.taut_pull])
        self._thresholds = self._limits

    def begin(self) -> None:
        self._thresholds = self._limits

    def update(self) -> Status:
        board, filtered = self.board, known(self.board.filtered)
        measured = np.array([filtered.stretch, filtered.tension.max()])
        over = measured > self._thresholds
        # A raised threshold leaves the next plan room to slacken the object.
        raised = np.where(over, measured + TIGHTENING * (self._limits - 1), self._thresholds)
        self._thresholds = np.where(measured > self._limits, raised, self._limits)
        if not over.any():
            return self.answer(False, "")
        board.trigger = "taut"
        stretch = measured[over].max()
        return self.answer(True, f"the object is stretched to {stretch:.3f} times its length")
