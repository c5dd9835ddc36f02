"""Talking to ros2_control's joint trajectory controllers."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ...model.task.ros2 import Controller
from .moving_average import Knots
from .node import NANO, Node, as_message

_DISCOVERY, _ANSWER = 2.0, 5.0  # s for a service to appear, and to answer


class TrajectoryPublisher:
    """A publisher to one controller of its share of a motion of the `driven` joints.

    A controller refuses a trajectory that leaves out any of its joints, so those that are not
    driven are told to stay where `parked` [rad or m] has them. Its own names for the joints lack
    the `prefix`.
    """

    def __init__(
        self, node: Node, controller: Controller, driven: Sequence[str], prefix: str
    ) -> None:
        self.topic = controller.topic
        self._publisher = node.publisher(JointTrajectory, controller.topic, 10, "reliable")
        self.columns = [driven.index(name) for name in controller.joints if name in driven]
        self._idle = [name for name in controller.joints if name not in driven]
        names = [driven[column] for column in self.columns] + self._idle
        self._names = [name.removeprefix(prefix) for name in names]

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


def parameters_of(node: Node, name: str, wanted: Sequence[str]) -> dict[str, Any]:
    """Ask a controller for those of the `wanted` parameters that it has; none if it is mute."""
    # A request that names one parameter which it lacks would get an empty answer.
    listed = _call(node, ListParameters, f"{name}/list_parameters")
    known = [each for each in wanted if listed and each in listed.result.names]
    reply = _call(node, GetParameters, f"{name}/get_parameters", names=known) if known else None
    values = map(parameter_value_to_python, reply.values if reply else ())
    return {key: value for key, value in zip(known, values, strict=False) if value is not None}


def _call(node: Node, kind: Any, service: str, **request: Any) -> Any:
    client = node.caller.create_client(kind, service)
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node.caller)
    try:
        if not client.wait_for_service(_DISCOVERY):
            return None
        answer = client.call_async(kind.Request(**request))
        executor.spin_until_future_complete(answer, _ANSWER)
        return answer.result()
    finally:
        executor.shutdown()
        node.caller.destroy_client(client)
