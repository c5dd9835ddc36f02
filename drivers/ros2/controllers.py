"""Talking to ros2_control's joint trajectory controllers."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ...model.task.ros2 import Controller
from .moving_average import Knots
from .node import NANO, Node, as_message


class TrajectoryPublisher:
    """A publisher to one controller of its share of a motion of the `driven` joints.

    A controller refuses a trajectory that leaves out any of its joints, so those that are not
    driven are told to stay where `parked` [rad or m] has them.
    """

    def __init__(self, node: Node, controller: Controller, driven: Sequence[str]) -> None:
        self.topic = controller.topic
        self._publisher = node.publisher(JointTrajectory, controller.topic, 10, "reliable")
        self.columns = [driven.index(name) for name in controller.joints if name in driven]
        self._idle = [name for name in controller.joints if name not in driven]
        self._names = [driven[column] for column in self.columns] + self._idle

    def is_heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def send(self, stamp: Any, knots: Knots, parked: Mapping[str, float]) -> None:
        """Publish `knots` timed from `stamp`, where zero stands for the time of arrival."""
        idle, still = [parked[name] for name in self._idle], [0.0] * len(self._idle)
        message = JointTrajectory(joint_names=self._names)
        message.header.stamp = stamp
        message.points = [
            JointTrajectoryPoint(
                positions=array("d", positions + idle),
                velocities=array("d", velocities + still),
                time_from_start=as_message(nanos, Duration),
            )
            for nanos, positions, velocities in zip(
                np.rint(knots.times * NANO).astype(int).tolist(),
                knots.positions[:, self.columns].tolist(),
                knots.velocities[:, self.columns].tolist(),
                strict=True,
            )
        ]
        self._publisher.publish(message)


def listening_controllers(node: Node) -> list[str]:
    """Name the controllers that subscribe to trajectories."""
    suffix = Controller(name="/any").topic.removeprefix("/any")
    topics = (name for name, _ in node.handle.get_topic_names_and_types() if name.endswith(suffix))
    return [name.removesuffix(suffix) for name in topics if node.handle.count_subscribers(name)]


def configured_joints(node: Node, name: str, timeout: float) -> list[str] | None:
    """Ask a controller for its parameter `joints`; give None after `timeout` [s]."""
    client = node.handle.create_client(GetParameters, f"{name}/get_parameters")
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node.handle)
    try:
        if not client.wait_for_service(timeout):
            return None
        answer = client.call_async(GetParameters.Request(names=["joints"]))
        executor.spin_until_future_complete(answer, timeout)
        reply = answer.result()
        return list(reply.values[0].string_array_value) if reply and reply.values else None
    finally:
        executor.shutdown()
        node.handle.destroy_client(client)
