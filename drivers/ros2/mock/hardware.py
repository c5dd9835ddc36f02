"""The robot's side of the topics, for a simulation to stand behind."""

import io
import json
import time
from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any
from zlib import crc32

import numpy as np
from geometry_msgs.msg import TransformStamped, WrenchStamped
from PIL import Image as Picture
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import RigidTransform
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState, PointCloud2, PointField
from std_msgs.msg import Bool, Float64, Header, String
from trajectory_msgs.msg import JointTrajectory

from ....model.arrays import Array
from ....model.camera import Frame
from ....model.task.arms import Arms
from ....model.task.ros2 import Ros2Settings
from ..interfaces import controller_state, load
from ..node import CLOCK, NANO, PROGRESS, Node, as_message
from .grippers import MockGripper

Delivery = Callable[[], None]
"""Publishes a message that is ready, so that a caller can make it late."""

_PATIENCE = 3.0  # s on the wall without a heartbeat, after which a tautband has died
_NOT_ONLOOKERS = ("tautband", "_NODE_NAME_UNKNOWN_")  # How these nodes' names begin.
_JPEG_QUALITY = 95


class MockHardware:
    """The publishers and subscriptions of a robot and its sensors. Times are simulated [s].

    At least `publishers` share the joint states. A `camera`, or else a tracker, shows the object.
    The robot's clock is `skew` [s] ahead of `/clock` or, with `wall_clock`, of this machine's,
    from `start` on. Each controller has these `parameters`.

    Attributes:
        mode: What tautband last said that it is doing; None until it has said anything.
    """

    def __init__(
        self,
        node: Node,
        arms: Arms,
        settings: Ros2Settings,
        *,
        publishers: int,
        camera: bool,
        skew: float,
        wall_clock: bool,
        parameters: Mapping[str, Any],
    ) -> None:
        # Neither clock may be negative.
        self.robot_ahead, self._clock_ahead = max(skew, 0), max(-skew, 0)
        self._node, self._settings, self._skew = node, settings, skew
        topics, controllers = settings.joint_states, settings.controllers_of(arms)
        self._joint_topics = [topics[i % len(topics)] for i in range(max(publishers, len(topics)))]
        kinds = {(topic, number): JointState for number, topic in enumerate(self._joint_topics)}
        kinds |= {(topic, 0): kind for topic, kind in _sensor_topics(settings, camera).items()}
        kinds |= {(topic, 0): WrenchStamped for topic in settings.wrenches}
        kinds |= {(each.scaling_topic, 0): Float64 for each in controllers}
        if (kind := controller_state()) is not None:
            kinds |= {(each.state_topic, 0): kind for each in controllers}
        self._controllers, self._state_message = controllers, kind
        self._second: Any = None
        self._publishers = {
            (topic, number): node.publisher(kind, topic, 5, settings.sensor_qos)
            for (topic, number), kind in kinds.items()
        }
        self._stop = node.publisher(Bool, settings.emergency_stop, 1, "latched")
        if not settings.prefixes:  # Else each driver would have a URDF of its own.
            description = node.publisher(String, "/robot_description", 1, "latched")
            description.publish(String(data=arms.description.xml))
        self.grippers = [MockGripper(node, each, i) for i, each in enumerate(settings.grippers)]
        # Last, so that whoever hears the clock has discovered the other publishers.
        self._clock: Any = None if wall_clock else node.publisher(Clock, CLOCK, 1, "best_effort")
        self._progress = node.subscribe(String, PROGRESS, 10, "reliable")
        self._trajectories = [
            node.subscribe(JointTrajectory, each.topic, 10, "best_effort") for each in controllers
        ]
        self._services = SingleThreadedExecutor(context=node.context)
        for each in controllers:
            server = node.add_node(each.name)
            own = [name.removeprefix(settings.prefix_of(each.name)) for name in each.joints]
            for key, value in {"joints": own, **parameters}.items():
                server.declare_parameter(key, value)
            self._services.add_node(server)
        self.mode: str | None = None
        self._next_tick: float | None = None
        self._heard_at = 0.0
        self._subscribed: list[str] = []

    def start(self) -> None:
        """Let the simulated time 0 be the present."""
        if self._clock is None:
            self.robot_ahead = time.time() + self._skew

    def next_tick(self) -> float | None:
        """Give the time of the tick that a tautband waits for or is busy with, if there is one."""
        for message in self._progress.take():
            progress = json.loads(message.data)
            self.mode, self._next_tick = progress["mode"], progress["next_tick"]
            self._subscribed, self._heard_at = progress.get("topics", []), time.monotonic()
        if self._next_tick is not None and time.monotonic() - self._heard_at > _PATIENCE:
            self.mode, self._next_tick = "hold", None
        return None if self._next_tick is None else self._next_tick - self._clock_ahead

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

    def answer_questions(self, patience: float = 0) -> None:
        """Serve the controllers' parameters, and wait up to `patience` [s] for a request."""
        self._services.spin_once(timeout_sec=patience)

    def trajectories(self) -> list[list[Any]]:
        """Take each controller's new JointTrajectory messages."""
        return [subscription.take() for subscription in self._trajectories]

    def tell_time(self, now: float) -> None:
        if self._clock:
            self._clock.publish(Clock(clock=_stamp(now + self._clock_ahead)))

    def emergency_stop(self, pressed: bool) -> Delivery:
        return partial(self._stop.publish, Bool(data=pressed))

    def place(self, frame: str, pose: RigidTransform) -> None:
        """Tell tf, for good, where a `frame` is in the task's."""
        edge = TransformStamped(header=self._header(0, self._settings.frame), child_frame_id=frame)
        at, turn = edge.transform.translation, edge.transform.rotation
        at.x, at.y, at.z = pose.translation.tolist()
        turn.x, turn.y, turn.z, turn.w = pose.rotation.as_quat().tolist()
        kind = load("tf2_msgs.msg").TFMessage
        self._node.publisher(kind, "/tf_static", 1, "latched").publish(kind(transforms=[edge]))

    def add_joint_publisher(self, name: str) -> None:
        """Let a node of that `name` publish on the first topic of joint states, in `repeated`."""
        topic, handle = self._joint_topics[0], self._node.add_node(name)
        self._second = handle.create_publisher(JointState, topic, 5)

    def repeated(self, now: float, joints: Mapping[str, tuple[float, float]]) -> Delivery:
        message = self._joint_state(now, self._joint_topics[0], joints, list(joints))
        return partial(self._second.publish, message)

    def joint_states(self, now: float, joints: Mapping[str, tuple[float, float]]) -> list[Delivery]:
        """Prepare each publisher's share of the `joints`' positions and efforts.

        A joint goes to a topic whose prefix it has, and is among the same others every time.
        """
        deliveries, prefixes = [], [self._settings.prefix_of(t) for t in self._joint_topics]
        owners = {}
        for name in joints:
            fitting = [number for number, each in enumerate(prefixes) if name.startswith(each)]
            owners[name] = fitting[crc32(name.encode()) % len(fitting)] if fitting else None
        for number, topic in enumerate(self._joint_topics):
            own = [name for name in joints if owners[name] == number]
            deliveries.append(
                self._ready(topic, self._joint_state(now, topic, joints, own), number)
            )
        return deliveries

    def controller_states(self, factor: float, active: bool) -> list[Delivery]:
        """Prepare the speed scaling and, if control_msgs is installed, each controller's state."""
        topics = dict.fromkeys(each.scaling_topic for each in self._controllers)
        deliveries = [self._ready(topic, Float64(data=100 * factor)) for topic in topics]
        if self._state_message and active:
            state = self._state_message()
            if hasattr(state, "speed_scaling_factor"):
                state.speed_scaling_factor = factor
            deliveries += [self._ready(each.state_topic, state) for each in self._controllers]
        return deliveries

    def wrenches(self, now: float, forces: Array) -> list[Delivery]:
        """Prepare the grippers' `forces` (2, 3) [N], for the topics of `ros2.wrenches` in turn."""
        deliveries = []
        for topic, force in zip(self._settings.wrenches, cycle(forces.tolist())):
            message = WrenchStamped(header=self._header(now))
            message.wrench.force.x, message.wrench.force.y, message.wrench.force.z = force
            deliveries.append(self._ready(topic, message))
        return deliveries

    def cloud(self, now: float, points: Array) -> Delivery:
        """Prepare a PointCloud2 of `points` (P, 3) [m]."""
        fields = [
            PointField(name=axis, offset=4 * number, datatype=PointField.FLOAT32, count=1)
            for number, axis in enumerate("xyz")
        ]
        header = self._header(now, self._settings.frame)
        cloud = PointCloud2(header=header, height=1, width=len(points), fields=fields)
        cloud.point_step, cloud.row_step = 12, 12 * len(points)
        cloud.data = array("B", points.astype("<f4").tobytes())
        return self._ready(self._settings.points, cloud)

    def frames(self, frame: Frame) -> list[Delivery]:
        """Prepare each camera's CameraInfo, its depth if that has a topic, and its image."""
        cameras = zip(frame.of_each_camera(), self._settings.of_each_camera, strict=False)
        return [delivery for each in cameras for delivery in self._frame(*each)]

    def _frame(self, frame: Frame, settings: Ros2Settings) -> list[Delivery]:
        lens, (height, width) = frame.intrinsics, frame.image.shape
        assert lens is not None
        size = {"header": self._header(frame.time), "height": height, "width": width}
        matrix = np.array([[lens.fx, 0, lens.cx, 0], [0, lens.fy, lens.cy, 0], [0, 0, 1, 0]], float)
        info = CameraInfo(**size, distortion_model="plumb_bob", d=[0.0] * 5, r=np.eye(3).ravel())
        info.k, info.p = matrix[:, :3].ravel(), matrix.ravel()
        deliveries = [self._ready(settings.camera_info, info)]
        if settings.depth and (part := frame.depth):
            # The part that was rendered has the same lens, but for where its centre is.
            left, top = round(lens.cx - part.intrinsics.cx), round(lens.cy - part.intrinsics.cy)
            depth = np.zeros((height, width))
            depth[top : top + part.image.shape[0], left : left + part.image.shape[1]] = part.image
            millimetres = array("B", np.rint(1000 * depth).astype("<u2").tobytes())
            image = Image(**size, encoding="16UC1", step=2 * width, data=millimetres)
            deliveries.append(self._ready(settings.depth, image))
        pixels, encoding = (
            (frame.image, "mono8") if frame.colour is None else (frame.colour, "rgb8")
        )
        if settings.image_is_compressed:
            Picture.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=_JPEG_QUALITY)
            image = CompressedImage(header=size["header"], format=f"{encoding}; jpeg compressed ")
            image.data = array("B", file.getvalue())
        else:
            image = Image(**size, encoding=encoding, step=pixels[0].size)
            image.data = array("B", pixels.tobytes())
        return [*deliveries, self._ready(settings.image, image)]

    def _header(self, now: float, frame: str = "") -> Any:
        return Header(stamp=_stamp(now + self.robot_ahead), frame_id=frame)

    def _joint_state(
        self, now: float, topic: str, joints: Mapping[str, tuple[float, float]], own: Sequence[str]
    ) -> Any:
        names = [name.removeprefix(self._settings.prefix_of(topic)) for name in own]
        state = JointState(header=self._header(now), name=names)
        state.position, state.effort = (array("d", [joints[n][i] for n in own]) for i in (0, 1))
        return state

    def _ready(self, topic: str, message: Any, number: int = 0) -> Delivery:
        return partial(self._publishers[topic, number].publish, message)


def _sensor_topics(settings: Ros2Settings, camera: bool) -> dict[str, Any]:
    if not camera:
        return {settings.points: PointCloud2}
    kinds = {}
    for each in settings.of_each_camera:
        kinds[each.camera_info] = CameraInfo
        kinds[each.image] = CompressedImage if each.image_is_compressed else Image
        kinds |= {each.depth: Image} if each.depth else {}
    return kinds


def _stamp(seconds: float) -> Any:
    return as_message(max(round(seconds * NANO), 1))  # A stamp of zero means "on arrival".
