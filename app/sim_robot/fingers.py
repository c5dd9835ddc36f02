"""`sim-robot`'s fingers, which take time to move, and stall on the object."""

from collections.abc import Callable

import numpy as np

from ...drivers.ros2.mock.grippers import MockGripper
from ...model.task.ros2 import GripperSettings

_STROKE_TIME = 0.3  # s
_ON_THE_OBJECT = 0.9  # of the stroke, if the task does not say where fingers are empty


class SimulatedFingers:
    """One gripper's fingers, which `pinch(close)` the object and learn whether they hold it."""

    def __init__(
        self,
        controller: MockGripper,
        settings: GripperSettings,
        pinch: Callable[[bool], bool],
        holding: bool,
    ) -> None:
        self.settings, self._controller, self._pinch = settings, controller, pinch
        empty = 1.0 if settings.empty is None else settings.share(settings.empty)
        self._contact = _ON_THE_OBJECT * empty
        self._share, self._target = (self._contact, 1.0) if holding else (0.0, 0.0)

    @property
    def position(self) -> float:
        return self.settings.open + self._share * (self.settings.closed - self.settings.open)

    def advance(self, period: float, stuck: bool) -> None:
        if (target := self._controller.new_target()) is not None:
            self._target = float(np.clip(self.settings.share(target), 0, 1))
        step = 0.0 if stuck else period / _STROKE_TIME
        share = float(np.clip(self._target, self._share - step, self._share + step))
        if self._pinch(share >= self._contact):
            share = self._contact
        if share == self._share:
            self._controller.report(reached=share == self._target)
        self._share = share
