"""Whether a controller is active, and by how much the operator has slowed it."""

from typing import Any

from std_msgs.msg import Float64

from ...model.task.ros2 import Controller
from .interfaces import controller_state
from .node import Node


class ControllerState:
    """Subscribers to a controller's state, which it publishes only while active, and its scaling.

    Attributes:
        scales: Whether the controller's state has its factor. Older ones leave that field at 0.
        silent_for: For how long [s] its state has been published without any coming.
    """

    def __init__(self, node: Node, controller: Controller) -> None:
        self._node, self.controller = node, controller
        self._slider = node.subscribe(Float64, controller.scaling_topic, 1, "best_effort")
        kind = controller_state()
        self._states = kind and node.subscribe(kind, controller.state_topic, 1, "best_effort")
        self._percent: float | None = None
        self._state: Any = None
        self.scales = False
        self.silent_for = 0.0

    @property
    def is_active(self) -> bool | None:
        """Whether a state has come; None if there is no telling."""
        if self._state is not None:
            return True
        published = self._states and self._node.handle.count_publishers(self.controller.state_topic)
        return False if published else None

    @property
    def factor(self) -> float | None:
        """The share of full speed, by the slower of its two sources; None if neither tells."""
        factors = [] if self._percent is None else [self._percent / 100]
        if self.scales and hasattr(self._state, "speed_scaling_factor"):
            factors.append(self._state.speed_scaling_factor)
        return min(factors, default=None)

    def update(self, elapsed: float | None) -> None:
        """Take the new messages. `elapsed` [s] is None if silence may be the network's fault."""
        for message in self._slider.take():
            self._percent = message.data
        states = self._states.take() if self._states else []
        if states or elapsed is None or self._state is None:
            self._state, self.silent_for = [self._state, *states][-1], 0.0
        else:
            self.silent_for += elapsed

    def absence(self) -> str | None:
        """Say why nothing has come on a `speed_scaling` topic that the task names."""
        topic = self.controller.speed_scaling
        return self._node.why_silent(topic, Float64) if topic and self._percent is None else None
