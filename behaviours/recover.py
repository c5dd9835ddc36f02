"""The leaves that deal with what the band cannot foresee. Each notes on the board what it tried."""

from dataclasses import replace
from math import inf

import numpy as np
from py_trees.common import Status

from ..model.arrays import polyline_length
from ..planning.recovery import Snag, is_bent_aside
from .board import Condition, Leaf, known
from .deadlock import TIGHTENING
from .move import MotionAction
from .safety.command_guard import CommandGuard

_FULL_LENGTH = 0.97  # of the separation allowed; grippers so far apart tighten the object unaided
_NARROWING = 0.95
_LEAST_STEP = 0.1  # of a tick's travel at full speed
_DETOUR = 0.1  # of the object's length
_NEAR = 0.25  # of the object's length, from a target to the object on average


class WasMoved(Condition):
    """SUCCESS if the robot has left its path, which says nothing about the object."""

    reads = ("trigger",)

    def update(self) -> Status:
        return self.answer(self.board.trigger == "off path", "")


class TautByOwnWeight(Condition):
    """SUCCESS if the object is taut, touching nothing, with the grippers far apart."""

    reads = ("trigger", "band", "filtered", "lessons", "grasp", "scene")

    def update(self) -> Status:
        board, band = self.board, known(self.board.band)
        wide = band.length > _FULL_LENGTH * board.lessons.separation * board.grasp.span
        aside = is_bent_aside(board.grasp, board.scene, known(board.filtered).points)
        return self.answer(board.trigger == "taut" and wide and not (band.in_contact or aside), "")


class ReduceSeparation(Leaf):
    """Makes later plans keep the grippers 5% closer together. SUCCESS."""

    writes = ("lessons", "tried")

    def update(self) -> Status:
        separation = _NARROWING * self.board.lessons.separation
        self.board.lessons = replace(self.board.lessons, separation=separation)
        self.board.tried += ("holding the object slacker",)
        self.feedback_message = f"to {separation:.0%} of the object's length"
        return Status.SUCCESS


class RelieveTension(MotionAction):
    """Brings the grippers in to that separation at once. SUCCESS there, or if they are blocked."""

    reads = ("lessons", "grasp", "controller")

    def update(self) -> Status:
        board, configuration = self.board, self.board.robot.configuration
        moved = board.controller.reduce_separation(configuration)
        now, then = (polyline_length(board.kinematics.tips(at)) for at in (configuration, moved))
        blocked = now - then < _LEAST_STEP * board.kinematics.max_step
        if blocked or now <= board.lessons.separation * board.grasp.span:
            return Status.SUCCESS
        return self.send("control", moved)


class Snagged(Condition):
    """SUCCESS if the object tightens, or soon will, where its band was not expected to."""

    reads = ("trigger", "band", "carried", "history", "grasp")

    def update(self) -> Status:
        board, length = self.board, known(self.board.band).length
        on_a_plan = board.history and board.history[-1].mode == "path"
        if on_a_plan and board.trigger in ("taut", "overstretch"):
            return self.answer(True, "the object did not follow the planned band")
        if length > known(board.carried).length + _DETOUR * board.grasp.span:
            return self.answer(True, "the object's slack has gone round something")
        if board.trigger == "taut" and length < board.grasp.span:
            return self.answer(True, "the object is taut although its band is slack")
        return self.answer(False, "")


class RememberSnag(Leaf):
    """Makes later plans keep the object away from where it has caught. SUCCESS."""

    reads = ("band", "filtered", "grasp")
    writes = ("lessons", "tried")

    def update(self) -> Status:
        board = self.board
        snag = Snag.find(board.grasp, known(board.band), known(board.filtered).points)
        board.lessons = replace(board.lessons, snags=(*board.lessons.snags, snag))
        board.tried += ("backing off from a snag",)
        self.feedback_message = "at ({:.2f}, {:.2f}, {:.2f})".format(*snag.place)
        return Status.SUCCESS


class _Backtrack(MotionAction):
    """Repeats the latest commands in reverse. SUCCESS when `far_enough`, or there are no more.

    It also ends if that tightens the object, which need not come back the way it went.
    """

    reads = ("stretch", "grasp")

    def __init__(self, namespace: str, guard: CommandGuard, taut_stretch: float) -> None:
        super().__init__(namespace, guard)
        self._taut = taut_stretch

    def initialise(self) -> None:
        self._slackest = inf

    def far_enough(self) -> bool:
        raise NotImplementedError

    def update(self) -> Status:
        stretch, history = known(self.board.stretch), self.board.history
        self._slackest = min(self._slackest, stretch)
        tightening = stretch > max(self._taut, self._slackest + TIGHTENING * (self._taut - 1))
        if len(history) < 2 or tightening or self.far_enough():
            return Status.SUCCESS
        status, reached = self.approach(history[-2].configuration, remember=False)
        if reached:
            self.board.history = history[:-1]  # Where the robot is stays, so that there is no gap.
        return status


class BackOff(_Backtrack):
    """Backtracks until the object is slack, and out of reach of the latest snag."""

    reads = ("lessons",)

    def far_enough(self) -> bool:
        board, snag = self.board, self.board.lessons.snags[-1]
        detour = snag.detour(board.kinematics.tips(board.robot.configuration))
        return (
            detour > board.grasp.mesh.max_stretch * snag.reach and known(board.stretch) < self._taut
        )


class Retreat(_Backtrack):
    """Backtracks by half the object's length, out of a tight corner. FAILURE if it never moved."""

    writes = ("tried",)

    def update(self) -> Status:
        if self.status is not Status.RUNNING:
            if len(self.board.history) < 2:
                self.feedback_message = "the robot has not moved yet"
                return Status.FAILURE
            self._origin = self.board.kinematics.tips(self.board.robot.configuration)
            self.board.tried += ("retreating",)
        return super().update()

    def far_enough(self) -> bool:
        tips = self.board.kinematics.tips(self.board.robot.configuration)
        return np.linalg.norm(tips - self._origin, axis=1).max() > self.board.grasp.span / 2


class NearTargets(Condition):
    """SUCCESS if a plan has brought the object to its targets, and the task is still not done."""

    reads = ("error", "plans", "grasp", "objective")

    def update(self) -> Status:
        board = self.board
        most = _NEAR * board.grasp.span * len(board.objective.targets)
        return self.answer(bool(board.plans) and known(board.error) < most, "")


class NextPlacement(Leaf):
    """Makes the next plan lift the object, lay it more gently, and in turn another way. SUCCESS."""

    writes = ("lessons", "tried")

    def update(self) -> Status:
        lessons = self.board.lessons
        self.board.lessons = replace(lessons, placements=lessons.placements + 1)
        self.board.tried += ("lifting the object and laying it again",)
        return Status.SUCCESS
