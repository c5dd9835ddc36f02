"""The URDFs that the robot's drivers publish."""

from std_msgs.msg import String

from ...model.task.ros2 import Ros2Settings
from .node import Node


class Descriptions:
    """Subscribers to the `robot_description` beside each controller."""

    def __init__(self, node: Node, settings: Ros2Settings) -> None:
        topics = (f"{c.name.rpartition('/')[0]}/robot_description" for c in settings.controllers)
        self._subscriptions = {
            topic: node.subscribe(String, topic, 1, "latched") for topic in dict.fromkeys(topics)
        }

    def take(self) -> dict[str, str]:
        """Give each topic's newest text, if one has come since the last call."""
        topics = self._subscriptions.items()
        return {topic: message.data for topic, each in topics for message in each.take()}
