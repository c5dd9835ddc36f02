"""The fingers. A goal moves them, and their joint's state tells what came of it.

An action's result cannot tell: on a firm grasp ros2_control's controllers abort unless
`allow_stalling` is set, and a Franka Hand gives its position in another measure than it takes.
"""

import math
from typing import Any

from rclpy.action.client import ActionClient
from rclpy.action.graph import get_action_names_and_types
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from ...model.messages import GripperState
from ...model.task.ros2 import GripperSettings
from .interfaces import gripper_actions, type_name
from .joints import Reading
from .node import Node, spin_ready

MAX_AGE = 0.5  # s; a Franka Hand reports only 15 times a second
_STILL, _NEAR = 0.01, 0.1  # of the stroke
_SETTLING = 0.2  # s without motion, after which the fingers have arrived or stalled
_TIMEOUT = 4.0  # s; before the tree gives up, which could not say why


class _ActionGoals:
    """A client of a GripperCommand or a ParallelGripperCommand, whichever the server has."""

    def __init__(self, node: Node, name: str, effort: float | None) -> None:
        self._kinds = gripper_actions()
        self._node, self._name, self._effort = node, name, effort
        self._executor = SingleThreadedExecutor(context=node.context)
        self._client: Any = None
        self._kind: Any = None
        self._acceptance: Any = None
        self._result: Any = None

    def absence(self) -> str | None:
        offered = dict(get_action_names_and_types(self._node.handle))
        known = {type_name(kind): kind for kind in self._kinds}
        if self._client is None and (fitting := known.keys() & offered.get(self._name, ())):
            own = self._node.add_node(f"{self._node.handle.get_name()}{self._name}_client")
            self._executor.add_node(own)
            self._kind = known[min(fitting)]
            self._client = ActionClient(own, self._kind, self._name)
            self._node.on_close(self._client.destroy)
        if self._client is not None and self._client.server_is_ready():
            return None
        others = [name for name in offered if name != self._name and known.keys() & offered[name]]
        offer = f"; there is {', '.join(others)}" if others else ""
        return f"no gripper action is served on {self._name}{offer}"

    def send(self, position: float) -> None:
        goal = self._kind.Goal()
        if hasattr(goal.command, "max_effort"):
            goal.command.position, goal.command.max_effort = position, self._effort or 0.0
        else:
            goal.command.position = [position]
            goal.command.effort = [self._effort] if self._effort else []
        self._acceptance, self._result = self._client.send_goal_async(goal), None

    def progress(self) -> str:
        """Say whether the last goal is "pending", "rejected" or "over"."""
        spin_ready(self._executor)
        if not self._acceptance.done():
            return "pending"
        if not (handle := self._acceptance.result()).accepted:
            return "rejected"
        self._result = self._result or handle.get_result_async()
        return "over" if self._result.done() else "pending"


class _TopicGoals:
    """A publisher to a forward_command_controller of one joint's position."""

    def __init__(self, node: Node, topic: str, sends: bool) -> None:
        self._node, self._topic = node, topic
        self._publisher: Any = sends and node.publisher(Float64MultiArray, topic, 1, "reliable")
        self._goal: Any = None

    def absence(self) -> str | None:
        listeners = self._node.handle.count_subscribers(self._topic)
        heard = self._publisher.get_subscription_count() if self._publisher else listeners
        return None if heard else f"no gripper listens on {self._topic}"

    def send(self, position: float) -> None:
        self._goal = Float64MultiArray(data=[position])
        self._publisher.publish(self._goal)

    def progress(self) -> str:
        self._publisher.publish(self._goal)  # The controller's subscription may lose messages.
        return "unknown"


class Fingers:
    """One gripper. Nothing blocks, and only `move` and `update` change what it says.

    Unless it `sends`, it only imagines what it is told, so that a dry run gets on to its plan.

    Attributes:
        fault: Why the last goal has failed, if it has.
    """

    def __init__(self, node: Node, settings: GripperSettings, sends: bool) -> None:
        self.settings, self._sends = settings, sends
        self._goals = (
            _ActionGoals(node, settings.action, settings.effort)
            if settings.action
            else _TopicGoals(node, settings.name, sends)
        )
        self.state: GripperState = "moving"  # Until they have been measured.
        self.fault: str | None = None
        self._closing: bool | None = None  # None unless a goal is under way.
        self._is_imagined = False
        self._sent_at = self._still_since = -math.inf
        self._rested_at = math.nan

    def absence(self) -> str | None:
        """Say why a goal would not be heard."""
        return self._goals.absence()

    def move(self, close: bool, now: float) -> None:
        """Begin to close or to open at `now` [s], unless they are doing that already."""
        if not self._sends:
            self.state, self._is_imagined = "holding" if close else "open", True
        elif close != self._closing:
            self._goals.send(self.settings.closed if close else self.settings.open)
            self.state, self._closing = "moving", close
            self._sent_at = self._still_since = now

    def update(self, reading: Reading, now: float) -> None:
        settings, share = self.settings, self.settings.share(reading.position)
        if math.isfinite(reading.time) and not math.isfinite(share):
            self.fault = f"joint '{settings.joint}' reports a position of {reading.position}"
        if self._is_imagined or not math.isfinite(share):
            return
        if not abs(share - self._rested_at) <= _STILL:
            self._rested_at, self._still_since = share, max(reading.time, self._sent_at)
        if self._closing is not None:
            self._follow_goal(reading, now)
        if self._closing is None:
            is_empty = settings.empty is not None and share >= settings.share(settings.empty)
            self.state = "open" if share <= _NEAR else "empty" if is_empty else "holding"

    def _follow_goal(self, reading: Reading, now: float) -> None:
        settings, progress = self.settings, self._goals.progress()
        verb = "close" if self._closing else "open"
        has_arrived = (settings.share(reading.position) > _NEAR) == self._closing
        is_still = reading.time - self._still_since >= _SETTLING
        if progress == "rejected":
            self.fault = f"the gripper {settings.name} did not {verb}: it rejected the goal"
        elif has_arrived and is_still and progress != "pending":
            self._closing = None
        elif now - self._sent_at > _TIMEOUT:
            unanswered = ", and its goal has no result" if progress == "pending" else ""
            self.fault = (
                f"the gripper {settings.name} did not {verb} within {_TIMEOUT:g} s: "
                f"'{settings.joint}' is at {reading.position:.4g}{unanswered}"
            )
