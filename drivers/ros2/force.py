"""The arms' force sensors."""

import math

from geometry_msgs.msg import WrenchStamped

from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .node import Node

_QUEUE = 200  # So that no peak between two ticks is lost.


class ForceSensors:
    """Subscribers to `ros2.wrenches`.

    Attributes:
        forces: For each topic heard, the greatest force [N] in its latest batch of messages.
    """

    def __init__(self, node: Node, clock: Clock, settings: Ros2Settings) -> None:
        self._node, self._clock, self._settings = node, clock, settings
        self._subscriptions = {
            topic: node.subscribe(WrenchStamped, topic, _QUEUE, settings.sensor_qos)
            for topic in settings.wrenches
        }
        self._heard_at = dict.fromkeys(settings.wrenches, -math.inf)
        self.forces: dict[str, float] = {}

    def update(self) -> None:
        for topic, subscription in self._subscriptions.items():
            if messages := subscription.take():
                vectors = (each.wrench.force for each in messages)
                sizes = [math.hypot(force.x, force.y, force.z) for force in vectors]
                self.forces[topic] = math.nan if any(map(math.isnan, sizes)) else max(sizes)
                self._heard_at[topic] = self._clock.read(messages[-1].header.stamp, topic)

    def fault(self) -> str | None:
        """Describe a force that is over the limit, or is no number."""
        limit = self._settings.max_force
        for topic, force in self.forces.items():
            if limit is not None and not force <= limit:
                return (
                    f"the force on {topic} is {force:.1f} N; "
                    f"the limit is {limit:g} N (ros2.max_force)"
                )
        return None

    def trouble(self, now: float) -> str | None:
        """Say which sensor has not been heard within `ros2.joint_timeout` of `now` [s]."""
        for topic, time in self._heard_at.items():
            if topic not in self.forces:
                return self._node.why_silent(topic, WrenchStamped)
            if now - time > self._settings.joint_timeout:
                return f"the newest force on {topic} is {now - time:.2f} s old"
        return None
