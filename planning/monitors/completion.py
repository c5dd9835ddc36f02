"""Whether a task is done: the grippers are at rest, and the error is small and will stay so."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.spatial.distance import cdist

from ...model import Objective
from ...model.arrays import Array, Mask
from ...model.messages import ObjectState
from ...model.task.objects import ObjectMesh
from .._native import TaskError
from .object_filter import FilteredObject

REST = 0.5  # s for which the grippers must be still, and the error under its limit
HORIZON = 2.0  # s for which the error must be expected to stay so
_MAX_CREEP = 0.0015  # m that a gripper at rest may move
_MAX_SPEED = 0.05  # m/s of a node at rest
_ANCHORS = 12
_BLOCKS = 5
_LEAST_FRAMES = 3


class Verdict(StrEnum):
    DONE = "done"
    MISSED = "off its targets"
    MOVING = "not at rest"
    UNSEEN = "not seen well enough"


@dataclass(frozen=True, eq=False)
class _Frame:
    time: float
    tips: Array
    points: Array


class CompletionMonitor:
    """Watches the object from the time `since` [s] at which the robot came to rest.

    It bounds the task error from above. Each node may be off by its uncertainty, and by as far as
    it would drift in `HORIZON` at the pace seen. A node that has not been seen since the robot came
    to rest may be anywhere that the seen ones and the object's size allow.
    """

    def __init__(
        self, mesh: ObjectMesh, objective: Objective, error: TaskError, since: float
    ) -> None:
        self._mesh, self._objective, self._error, self._since = mesh, objective, error, since
        self._frames: list[_Frame] = []

    def judge(self, tips: Array, state: ObjectState, filtered: FilteredObject) -> Verdict:
        """Take in a fresh measurement, with the grippers' positions `tips` (2, 3) [m]."""
        limit, allowance = (
            self._objective.max_error,
            self._objective.allowance(filtered.uncertainty),
        )
        if not self._error.correspond(filtered.points, allowance).error < limit:
            self._frames = []
            return Verdict.MISSED
        self._add(_Frame(state.time, tips, np.array(state.points, dtype=float)))
        frames = self._frames
        if len(frames) < _LEAST_FRAMES or (watched := frames[-1].time - frames[0].time) < REST:
            return Verdict.MOVING
        seen_at = state.time if state.observed_at is None else state.observed_at
        seen = np.broadcast_to(seen_at >= max(self._since, state.time - REST), len(state.points))
        travel = self._travel()
        if travel[seen].max(initial=0) > _MAX_SPEED * watched:
            return Verdict.MOVING
        if not self._bound(filtered.points, filtered.uncertainty, seen) < limit:
            return Verdict.UNSEEN
        drift = travel * HORIZON / watched
        lasting = self._bound(filtered.points, filtered.uncertainty + drift, seen) < limit
        return Verdict.DONE if lasting else Verdict.MOVING

    def _add(self, frame: _Frame) -> None:
        frames = self._frames
        if frames and np.linalg.norm(frames[0].tips - frame.tips, axis=1).max() > _MAX_CREEP:
            frames.clear()
            self._since = max(self._since, frame.time)
        if frame.time >= self._since and (not frames or frame.time > frames[-1].time):
            frames.append(frame)
        while len(frames) > _LEAST_FRAMES and frames[1].time <= frame.time - HORIZON:
            del frames[0]

    def _travel(self) -> Array:
        """Give how far each node has moved (P,) [m], by block means so as to quieten noise."""
        count = min(_BLOCKS, len(self._frames))
        blocks = np.array_split(np.array([frame.points for frame in self._frames]), count)
        means = np.array([block.mean(axis=0) for block in blocks])
        return np.linalg.norm(means - means[-1], axis=2).max(axis=0) * count / (count - 1)

    def _bound(self, points: Array, uncertainty: Array, seen: Mask) -> float:
        """Give the most that the task error can be [m]."""
        if not seen.any():
            return np.inf
        if not seen.all():
            rest, most = self._mesh.rest, self._mesh.max_stretch
            tethers = most * cdist(rest[~seen], rest[seen]) + uncertainty[seen]
            uncertainty = uncertainty.copy()
            uncertainty[~seen] = farthest_within(points[~seen], points[seen], tethers)
        return self._error.correspond(points, uncertainty).error


def farthest_within(guesses: Array, anchors: Array, tethers: Array) -> Array:
    """Bound how far (U,) [m] points are from `guesses` (U, 3), if tied to `anchors` (S, 3).

    `tethers` (U, S) [m] are the greatest distances. By Apollonius' theorem, a point x within r and
    s of a and b has |x − (a + b)/2|² ≤ (r² + s²)/2 − |a − b|²/4.
    The best pair of the nearest anchors counts.
    """
    nearest = np.argsort(tethers, axis=1)[:, :_ANCHORS]
    a, squares = anchors[nearest][:, None], np.take_along_axis(tethers, nearest, 1)[:, None] ** 2
    b = a.swapaxes(1, 2)
    slack = (squares + squares.swapaxes(1, 2)) / 2 - ((a - b) ** 2).sum(axis=3) / 4
    off_centre = np.linalg.norm((a + b) / 2 - guesses[:, None, None], axis=3)
    return (off_centre + np.sqrt(slack.clip(0))).min(axis=(1, 2))
