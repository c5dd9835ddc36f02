"""The robot's side of the topics, for a simulation to stand behind."""

import io
import json
import time
from array import array
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from PIL import Image as Picture
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState, PointCloud2, PointField
from std_msgs.msg import Bool, Header, String
from trajectory_msgs.msg import JointTrajectory

from ....model.arrays import Array
from ....model.camera import Frame
from ....model.task.arms import Arms
from ....model.task.ros2 import Ros2Settings
from ..node import CLOCK, NANO, PROGRESS, Node, as_message

Delivery = Callable[[], None]
"""Publishes a message that is ready, so that a caller can make it late."""

_PATIENCE = 3.0  # s on the wall without a heartbeat, after which a tautband has died
_NOT_ONLOOKERS = ("tautband", "_NODE_NAME_UNKNOWN_")  # How these nodes' names begin.
_JPEG_QUALITY = 95


class MockHardware:
    """The publishers and subscriptions of a robot and its sensors. Times are simulated [s].

    At least `publishers` share the joint states. A `camera`, or else a tracker, shows the object.

    Attributes:
        mode: What tautband last said that it is doing; None until it has said anything.
    """

    def __init__(
        self, node: Node, arms: Arms, settings: Ros2Settings, publishers: int, camera: bool
    ) -> None:
        self._node, self._settings = node, settings
        topics, controllers = settings.joint_states, settings.controllers_of(arms)
        self._joint_topics = [topics[i % len(topics)] for i in range(max(publishers, len(topics)))]
        kinds = {(topic, number): JointState for number, topic in enumerate(self._joint_topics)}
        kinds |= {(topic, 0): kind for topic, kind in _sensor_topics(settings, camera).items()}
        self._publishers = {
            (topic, number): node.publisher(kind, topic, 5, settings.sensor_qos)
            for (topic, number), kind in kinds.items()
        }
        self._stop = node.publisher(Bool, settings.emergency_stop, 1, "latched")
        # Last, so that whoever hears the clock has discovered the other publishers.
        self._clock = node.publisher(Clock, CLOCK, 1, "best_effort")
        self._progress = node.subscribe(String, PROGRESS, 10, "reliable")
        self._trajectories = [
            node.subscribe(JointTrajectory, each.topic, 10, "reliable") for each in controllers
        ]
        self._services = SingleThreadedExecutor(context=node.context)
        for each in controllers:
            server = node.add_node(each.name)
            server.declare_parameter("joints", list(each.joints))
            self._services.add_node(server)
        self.mode: str | None = None
        self._next_tick: float | None = None
        self._heard_at = 0.0
        self._subscribed: list[str] = []

    def next_tick(self) -> float | None:
        """Give the time of the tick that a tautband waits for or is busy with, if there is one."""
        for message in self._progress.take():
            progress = json.loads(message.data)
            self.mode, self._next_tick = progress["mode"], progress["next_tick"]
            self._subscribed, self._heard_at = progress.get("topics", []), time.monotonic()
        if self._next_tick is not None and time.monotonic() - self._heard_at > _PATIENCE:
            self.mode, self._next_tick = "hold", None
        return self._next_tick

    def is_connected(self) -> bool:
        """Say whether tautband's subscriptions have been discovered, so that it misses nothing."""
        return all(
            publisher.get_subscription_count()
            for (topic, _), publisher in self._publishers.items()
            if topic in self._subscribed
        )

    def is_watched(self) -> bool:
        """Say whether a program other than tautband subscribes to the clock or to a sensor."""
        return any(
            not each.node_name.startswith(_NOT_ONLOOKERS)
            for publisher in (self._clock, *self._publishers.values())
            if publisher.get_subscription_count()
            for each in self._node.handle.get_subscriptions_info_by_topic(publisher.topic_name)
        )

    def answer_questions(self) -> None:
        """Serve the controllers' parameters."""
        self._services.spin_once(timeout_sec=0)

    def trajectories(self) -> list[list[Any]]:
        """Take each controller's new JointTrajectory messages."""
        return [subscription.take() for subscription in self._trajectories]

    def tell_time(self, now: float) -> None:
        self._clock.publish(Clock(clock=_stamp(now)))

    def emergency_stop(self, pressed: bool) -> Delivery:
        return partial(self._stop.publish, Bool(data=pressed))

    def joint_states(self, now: float, positions: Mapping[str, float]) -> list[Delivery]:
        """Prepare a JointState for each publisher, with the same joints every time."""
        deliveries, count = [], len(self._joint_topics)
        for number, topic in enumerate(self._joint_topics):
            own = set(sorted(positions)[number::count])
            names = [name for name in positions if name in own]
            state = JointState(header=Header(stamp=_stamp(now)), name=names)
            state.position = array("d", [positions[name] for name in names])
            deliveries.append(self._ready(topic, state, number))
        return deliveries

    def cloud(self, now: float, points: Array) -> Delivery:
        """Prepare a PointCloud2 of `points` (P, 3) [m]."""
        fields = [
            PointField(name=axis, offset=4 * number, datatype=PointField.FLOAT32, count=1)
            for number, axis in enumerate("xyz")
        ]
        header = Header(stamp=_stamp(now), frame_id=self._settings.frame)
        cloud = PointCloud2(header=header, height=1, width=len(points), fields=fields)
        cloud.point_step, cloud.row_step = 12, 12 * len(points)
        cloud.data = array("B", points.astype("<f4").tobytes())
        return self._ready(self._settings.points, cloud)

    def frame(self, frame: Frame, depth: Array | None) -> list[Delivery]:
        """Prepare the CameraInfo, the `depth` (H, W) [m] if any, and the image."""
        settings, lens, (height, width) = self._settings, frame.intrinsics, frame.image.shape
        assert lens is not None
        size = {"header": Header(stamp=_stamp(frame.time)), "height": height, "width": width}
        matrix = np.array([[lens.fx, 0, lens.cx, 0], [0, lens.fy, lens.cy, 0], [0, 0, 1, 0]], float)
        info = CameraInfo(**size, distortion_model="plumb_bob", d=[0.0] * 5, r=np.eye(3).ravel())
        info.k, info.p = matrix[:, :3].ravel(), matrix.ravel()
        deliveries = [self._ready(settings.camera_info, info)]
        if settings.depth and depth is not None:
            millimetres = array("B", np.rint(1000 * depth).astype("<u2").tobytes())
            image = Image(**size, encoding="16UC1", step=2 * width, data=millimetres)
            deliveries.append(self._ready(settings.depth, image))
        if settings.image_is_compressed:
            Picture.fromarray(frame.image).save(file := io.BytesIO(), "JPEG", quality=_JPEG_QUALITY)
            image = CompressedImage(header=size["header"], format="mono8; jpeg compressed ")
            image.data = array("B", file.getvalue())
        else:
            image = Image(**size, encoding="mono8", step=width)
            image.data = array("B", frame.image.tobytes())
        return [*deliveries, self._ready(settings.image, image)]

    def _ready(self, topic: str, message: Any, number: int = 0) -> Delivery:
        return partial(self._publishers[topic, number].publish, message)


def _sensor_topics(settings: Ros2Settings, camera: bool) -> dict[str, Any]:
    if not camera:
        return {settings.points: PointCloud2}
    image = CompressedImage if settings.image_is_compressed else Image
    depth = {settings.depth: Image} if settings.depth else {}
    return {settings.camera_info: CameraInfo, settings.image: image, **depth}


def _stamp(seconds: float) -> Any:
    return as_message(max(round(seconds * NANO), 1))  # A stamp of zero means "on arrival".
