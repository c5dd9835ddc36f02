"""The task's world, as `sim-robot` shows it."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ...model import Command, Simulator, Task
from ...model.arrays import Array
from ...model.camera import Frame, SteppedCamera
from ...model.messages import Mode
from ..runtime.sensing import print_tags, simulated_camera
from ..trace import TraceWriter
from .faults import Fault

_TRACKER_RATE = 30.0  # Hz
_HAND = 0.035  # m around a node that a hand holds
_PULL_SPEED = 0.1  # m/s
_OVERDO = 1.1  # times the object's `max_stretch`
_STIFFNESS = 1000.0  # N/m


class FrameFeed:
    """A source of each of a camera's frames once."""

    def __init__(self, camera: SteppedCamera) -> None:
        self._camera = camera
        self._last: Frame | None = None

    def new(self, now: float, subject: Array) -> Frame | None:
        self._camera.advance(now, subject)
        last, self._last = self._last, self._camera.latest()
        return None if self._last is last else self._last


class Disturbance:
    """A third hand that takes the object far from both grippers, and draws it back at `speed`."""

    def __init__(self, world: Simulator, task: Task, speed: float) -> None:
        self._speed = speed
        self._world, self._most = world, task.object.max_stretch * _OVERDO
        rest = task.object.mesh().rest
        distances = cdist(rest, rest[world.held()])
        self._node = int((distances.min(axis=1) - np.ptp(distances, axis=1)).argmax())
        self._reach = distances[self._node].sum()
        self._move = world.grab(np.flatnonzero(cdist(rest[[self._node]], rest)[0] <= _HAND))

    def advance(self) -> None:
        _, points, grippers = self._world.truth()
        spans = points[self._node] - grippers[:, :3]
        away = spans.sum(axis=0) / max(float(np.linalg.norm(spans.sum(axis=0))), 1e-9)
        slack = np.linalg.norm(spans, axis=1).sum() < self._most * self._reach
        self._move(self._speed * away * slack)


class TaskBackend:
    """The task's world, with a camera on the object or else a tracker on its nodes.

    Each period's true state goes to `trace`, if there is one.
    """

    def __init__(self, task: Task, world: Simulator, seed: int, trace: TraceWriter | None) -> None:
        self._task, self._world, self._trace = task, world, trace
        self._feed: FrameFeed | None = None
        self._tracked = -1  # The number of the tracker's last cloud.
        self._hidden = False
        self._rest = task.object.mesh().rest
        self._disturbance: Disturbance | None = None
        if sensing := task.sensing:
            if sensing.tags:
                print_tags(world, task.object, sensing.tags)
            self._feed = FrameFeed(simulated_camera(world, sensing, seed))
        self._record("hold")

    def advance(self, joints: Array, mode: str) -> Array:
        if self._disturbance:
            self._disturbance.advance()
        self._world.send(Command("path", joints))
        try:
            self._world.advance()
        finally:  # A collision is worth seeing.
            self._record(mode)
        return joints

    def measurement(self) -> Frame | Array | None:
        now, points, _ = self._world.truth()
        if self._feed:
            seen = self._feed.new(now, points)
            return _unlit(seen) if self._hidden else seen
        if (number := math.floor(now * _TRACKER_RATE)) == self._tracked:
            return None
        self._tracked = number
        return np.full_like(points, np.nan) if self._hidden else points

    def forces(self) -> Array:
        """Pull each gripper towards the node that is furthest beyond its reach.

        The force is the engine's if it can tell, and else a spring's.
        """
        (_, points, _), held = self._world.truth(), self._world.held()
        spans = points - points[held, None]
        lengths = np.linalg.norm(spans, axis=2)
        strains = np.where(lengths > 0, lengths - cdist(self._rest[held], self._rest), -np.inf)
        worst, pulls = ((0, 1), strains.argmax(axis=1)), self._world.pull()
        pulls = _STIFFNESS * strains[worst].clip(0) if pulls is None else pulls
        return (pulls * (held >= 0) / lengths[worst])[:, None] * spans[worst]

    def pinch(self, side: int, close: bool) -> bool:
        (self._world.close_gripper if close else self._world.open_gripper)(side)
        return self._world.gripper_state(side) == "holding"

    def inject(self, fault: Fault, present: bool) -> None:
        obj, sensing, world = self._task.object, self._task.sensing, self._world
        if fault in (Fault.CAUGHT, Fault.SNAG) and present:
            self._disturbance = Disturbance(world, self._task, _PULL_SPEED * (fault is Fault.SNAG))
        elif fault is Fault.HIDDEN:
            self._hidden = present
            if sensing and sensing.tags and present:
                world.paint({}, 0)
            elif sensing and sensing.tags:
                print_tags(world, obj, sensing.tags)

    def _record(self, mode: str) -> None:
        if self._trace is not None:
            joints = self._world.state().configuration
            grasps = self._world.held(), self._world.pull()
            self._trace.add(*self._world.truth(), cast(Mode, mode), joints, *grasps)


def _unlit(frame: Frame | None) -> Frame | None:
    if frame is None or frame.colour is None:
        return frame
    return replace(frame, colour=np.zeros_like(frame.colour), second=_unlit(frame.second))
