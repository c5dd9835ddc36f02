"""The emergency stop's topic."""

import math

from std_msgs.msg import Bool

from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .node import Node


class EmergencyStop:
    """A subscriber to the emergency stop. Once a `true` has come, it stays pressed.

    With `ros2.emergency_stop_timeout`, each message is a heartbeat too.
    """

    def __init__(self, node: Node, clock: Clock, settings: Ros2Settings) -> None:
        self._node, self._clock = node, clock
        self._topic, self._timeout = settings.emergency_stop, settings.emergency_stop_timeout
        # No one quality of service both hears every publisher and misses nothing that one offers.
        self._live = node.subscribe(Bool, self._topic, 200, "best_effort", "reliable")
        self._latched = node.subscribe(Bool, self._topic, 1, "latched")
        self._pressed = False
        self._heard_at = -math.inf

    def is_pressed(self) -> bool:
        self._update()
        return self._pressed

    def is_wired(self) -> bool:
        publishers = self._node.handle.get_publishers_info_by_topic(self._topic)
        return any(each.topic_type == "std_msgs/msg/Bool" for each in publishers)

    def silence(self) -> str | None:
        """Describe a heartbeat that is overdue; None if it is not, or none is asked for."""
        self._update()
        if self._timeout is None or self._clock.now() - self._heard_at <= self._timeout:
            return None
        why = f"{self._topic} has been silent for over {self._timeout:g} s"
        if self._heard_at == -math.inf:
            why = self._node.why_silent(self._topic, Bool)
        return f"the emergency stop has no heartbeat: {why} (ros2.emergency_stop_timeout)"

    def fault(self) -> str | None:
        """Say why the robot may not move, if the stop is pressed or its heartbeat is overdue."""
        return f"emergency stop on {self._topic}" if self.is_pressed() else self.silence()

    def _update(self) -> None:
        if new := self._live.take():  # A latched message may be old, so it is no heartbeat.
            self._heard_at = self._clock.now()
        self._pressed |= any(message.data for message in (*new, *self._latched.take()))
