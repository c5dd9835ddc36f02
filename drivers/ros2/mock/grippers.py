"""The gripper controllers' side of their actions and topics."""

from typing import Any

import numpy as np
from rclpy.action.server import ActionServer
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from ....model.task.ros2 import GripperSettings
from ..interfaces import gripper_actions
from ..node import Node, spin_ready


class MockGripper:
    """The controller of gripper number `side`, with the default parameters.

    As an action, the first is a GripperCommand and the second a ParallelGripperCommand.
    """

    def __init__(self, node: Node, settings: GripperSettings, side: int) -> None:
        self._goal: Any = None
        self._targets: list[float] = []
        self._reached = False
        self._executor = SingleThreadedExecutor(context=node.context)
        self._commands = None
        if settings.action is None:
            self._commands = node.subscribe(Float64MultiArray, settings.name, 1, "best_effort")
            return
        self._kind, own = gripper_actions()[side], node.add_node(f"gripper_{side}")
        self._executor.add_node(own)
        server = ActionServer(
            own, self._kind, settings.action, self._end, handle_accepted_callback=self._accept
        )
        node.on_close(server.destroy)

    def new_target(self) -> float | None:
        """Give the position [rad or m] last asked for, if any has been since the last call."""
        if self._commands:
            self._targets = [each.data[0] for each in self._commands.take() if len(each.data) == 1]
        else:
            spin_ready(self._executor)
        targets, self._targets = self._targets, []
        return targets[-1] if targets else None

    def report(self, reached: bool) -> None:
        """End the goal, if there is one. Fingers that have not `reached` it have stalled."""
        if goal := self._goal:
            self._goal, self._reached = None, reached
            goal.execute()
            spin_ready(self._executor)

    def _accept(self, goal: Any) -> None:
        if self._goal:
            self._reached = False
            self._goal.execute()
        self._goal = goal
        self._targets.append(float(np.ravel(goal.request.command.position)[0]))

    def _end(self, goal: Any) -> Any:
        (goal.succeed if self._reached else goal.abort)()
        return self._kind.Result()
