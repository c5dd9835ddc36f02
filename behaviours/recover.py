"""The leaves that deal with what the band cannot foresee. Each notes on the board what it tried."""

from dataclasses import replace
from math import inf

import numpy as np
from py_trees.common import Status

from ..model.arrays import level_offsets, polyline_length
from ..planning import LocalController, TaskModel
from ..planning.recovery import Snag
from .board import Condition, Leaf, known
from .deadlock import TIGHTENING
from .move import OFF_PATH, Mover, Trail
from .safety.command_guard import CommandGuard

_FULL_LENGTH = 0.97  # of the present spread; grippers this far apart tighten the object unaided
_ASIDE = 0.08  # of the object's length
_TOUCHING = 0.015  # m
_NARROWING = 0.95
_LEAST_STEP = 0.1  # of a tick's travel at full speed
_DETOUR = 0.1  # of the object's length
_NEAR = 0.25  # of the object's length, from a target to the object on average


class WasMoved(Condition):
    """SUCCESS if the robot has left its path, which says nothing about the object."""

    reads = ("trigger",)

    def update(self) -> Status:
        return self.answer(self.board.trigger == "off path", "")


class HeldTooWide(Condition):
    """The object is taut under its own weight."""

    reads = ("trigger", "band", "filtered", "lessons")

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._model = model

    def update(self) -> Status:
        board, band = self.board, known(self.board.band)
        wide = band.length > _FULL_LENGTH * board.lessons.spread * self._model.object.span
        taut = board.trigger == "taut" and wide
        return self.answer(taut and not band.in_contact and not self._is_bent_aside(), "")

    def _is_bent_aside(self) -> bool:
        """As by a post that the band has slipped over. Weight pulls only downwards."""
        model = self._model
        line = known(self.board.filtered).points[model.object.chain]
        aside = np.linalg.norm(level_offsets(line), axis=1) > _ASIDE * model.object.span
        return bool((aside & (model.scene.distance(line) < _TOUCHING)).any())


class NarrowSpread(Leaf):
    writes = ("lessons", "tried")

    def update(self) -> Status:
        lessons = self.board.lessons
        self.board.lessons = replace(lessons, spread=_NARROWING * lessons.spread)
        self.board.tried += ("holding the object slacker",)
        self.feedback_message = f"to {self.board.lessons.spread:.0%} of the object's length"
        return Status.SUCCESS


class EaseOff(Mover):
    """Brings the grippers in to the narrowed spread. Waiting for a plan to do so is too slow."""

    reads = ("robot", "lessons")
    writes = ("command", "failure")

    def __init__(
        self,
        namespace: str,
        guard: CommandGuard,
        trail: Trail,
        model: TaskModel,
        controller: LocalController,
    ) -> None:
        super().__init__(namespace, guard, trail)
        self._model = model
        self._controller = controller

    def update(self) -> Status:
        model, configuration = self._model, self.board.robot.configuration
        moved = self._controller.draw_in(configuration)
        now, then = (polyline_length(model.tips(each)) for each in (configuration, moved))
        blocked = now - then < _LEAST_STEP * model.task.robot.max_speed * model.task.robot.period
        if blocked or now <= self.board.lessons.spread * model.object.span:
            return Status.SUCCESS
        return self.send("control", moved)


class Snagged(Condition):
    """The object tightens, or soon will, where its band was planned or predicted not to."""

    reads = ("trigger", "band", "carried")

    def __init__(self, namespace: str, model: TaskModel, trail: Trail) -> None:
        super().__init__(namespace)
        self._span = model.object.span
        self._trail = trail

    def update(self) -> Status:
        tightening = self.board.trigger in ("taut", "overstretch")
        if tightening and self._trail and self._trail[-1].mode == "path":
            return self.answer(True, "the object did not follow the planned band")
        length = known(self.board.band).length
        if length > known(self.board.carried).length + _DETOUR * self._span:
            return self.answer(True, "the object's slack has gone round something")
        if self.board.trigger == "taut" and length < self._span:
            return self.answer(True, "the object is taut although its band is slack")
        return self.answer(False, "")


class RememberSnag(Leaf):
    reads = ("band", "filtered")
    writes = ("lessons", "tried")

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._object = model.object

    def update(self) -> Status:
        board = self.board
        snag = Snag.find(self._object, known(board.band), known(board.filtered).points)
        board.lessons = replace(board.lessons, snags=(*board.lessons.snags, snag))
        board.tried += ("backing off from a snag",)
        self.feedback_message = "at ({:.2f}, {:.2f}, {:.2f})".format(*snag.place)
        return Status.SUCCESS


class _Backtrack(Mover):
    """Repeats the latest commands in reverse, until `far_enough` or until there are no more.

    It also ends if that tightens the object, which need not come back the way it went.
    """

    def __init__(self, namespace: str, guard: CommandGuard, trail: Trail, model: TaskModel) -> None:
        super().__init__(namespace, guard, trail)
        self._model = model
        self._slackest = inf

    def initialise(self) -> None:
        self._slackest = inf

    def far_enough(self) -> bool:
        raise NotImplementedError

    def update(self) -> Status:
        stretch = known(self.board.stretch)
        self._slackest = min(self._slackest, stretch)
        taut = self._model.task.run.taut_stretch
        tightening = stretch > max(taut, self._slackest + TIGHTENING * (taut - 1))
        if len(self._trail) < 2 or tightening or self.far_enough():
            return Status.SUCCESS
        waypoint = self._trail[-2].configuration
        if (ticks := self.ticks_to(waypoint)) > OFF_PATH:  # The robot has been moved since.
            self._trail.clear()
            return Status.SUCCESS
        status = self.approach(waypoint, ticks, leave_trail=False)
        if self.board.command is not None and ticks <= 2:
            self._trail.pop()  # Where the robot is stays on the trail, so that it has no gap.
        return status


class BackOff(_Backtrack):
    """Until the object is slack, and out of reach of the latest snag."""

    reads = ("robot", "stretch", "lessons")
    writes = ("command", "failure")

    def far_enough(self) -> bool:
        snag, tips = self.board.lessons.snags[-1], self._model.tips(self.board.robot.configuration)
        task = self._model.task
        out_of_reach = snag.detour(tips) > task.object.max_stretch * snag.reach
        return out_of_reach and known(self.board.stretch) < task.run.taut_stretch


class Retreat(_Backtrack):
    """By half the object's length, since the controller tends to stall in a tight corner."""

    reads = ("robot", "stretch")
    writes = ("command", "tried", "failure")

    def update(self) -> Status:
        if self.status is not Status.RUNNING:
            if len(self._trail) < 2:
                self.feedback_message = "the robot has not moved yet"
                return Status.FAILURE
            self._origin = self._model.tips(self.board.robot.configuration)
            self.board.tried += ("retreating",)
        return super().update()

    def far_enough(self) -> bool:
        tips = self._model.tips(self.board.robot.configuration)
        return np.linalg.norm(tips - self._origin, axis=1).max() > self._model.object.span / 2


class NearTargets(Condition):
    """A plan has brought the object to its targets, and the controller could not finish."""

    reads = ("error", "plans")

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._most = _NEAR * model.object.span * len(model.targets)

    def update(self) -> Status:
        return self.answer(bool(self.board.plans) and known(self.board.error) < self._most, "")


class LayAnotherWay(Leaf):
    """Makes the next goal one that lifts the object first, and a different one each time."""

    writes = ("lessons", "tried")

    def update(self) -> Status:
        self.board.lessons = replace(self.board.lessons, lays=self.board.lessons.lays + 1)
        self.board.tried += ("lifting the object and laying it again",)
        return Status.SUCCESS
