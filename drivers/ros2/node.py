"""A ROS node whose subscriptions are read when their owner chooses.

There is no executor. So what a tick sees cannot change during it, and a message costs a sixth of
what a callback would, which matters with joint states at 1 kHz.
"""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from importlib.metadata import distributions
from typing import Any

from ...model import BadInput, DriverFault
from .interfaces import type_name

try:
    import rclpy
    from builtin_interfaces.msg import Time
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
    from rclpy.signals import SignalHandlerOptions
except ImportError as missing:
    raise BadInput(
        f"cannot import ROS 2 ({missing}). Source the setup.bash of a ROS 2 built for this Python, "
        "or for unofficial builds on Linux with Python 3.11 run in the tautband checkout: "
        "make install-ros2"
    ) from None

NANO = 10**9
CLOCK, PROGRESS = "/clock", "/tautband/progress"
UNNAMED = "_NODE_NAME_UNKNOWN_"  # A node's name is announced apart from its topics, often later.
_CALLBACKS = 4  # An action's request or response takes a few in a row.


def distribution() -> tuple[str, str | None]:
    """Name the ROS 2 in use, and give a warning if it is the one from PyPI."""
    if (wheel := next(iter(distributions(name="ros-rclpy")), None)) is None:
        return os.environ.get("ROS_DISTRO", "installed"), None
    return f"unofficial builds from PyPI (rclpy {wheel.version})", (
        "Every machine in this ROS_DOMAIN_ID must run the same distribution, which for rclpy 9 is "
        "Kilted: Humble's nodes can crash when a newer one appears."
    )


def _qos(kind: str, depth: int) -> QoSProfile:
    """Make a QoS profile: "best_effort", which hears any publisher, "reliable" or "latched"."""
    lossy, latched = kind == "best_effort", kind == "latched"
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def nanoseconds(stamp: Any) -> int:
    """Convert a Time or a Duration message to nanoseconds."""
    return stamp.sec * NANO + stamp.nanosec


def as_message(nanos: int, kind: Any = Time) -> Any:
    return kind(sec=nanos // NANO, nanosec=nanos % NANO)


def spin_ready(executor: Any) -> None:
    """Do what an executor has waiting, and what follows from that, without blocking."""
    for _ in range(_CALLBACKS):
        executor.spin_once(timeout_sec=0)


class Subscription:
    """A topic's messages, which wait to be taken. One thread at a time may take them."""

    def __init__(self, subscriptions: Sequence[Any]) -> None:
        self._subscriptions = subscriptions

    def take(self) -> list[Any]:
        """Give what has come since the last call, oldest first for each subscription."""
        return [message for message, _ in self.take_numbered()]

    def take_numbered(self) -> list[tuple[Any, int | None]]:
        """Give each new message with its publisher's count of it, if the middleware tells that."""
        messages = []
        for each in self._subscriptions:
            with each.handle:  # As in rclpy's own `wait_for_message`.
                while taken := each.handle.take_message(each.msg_type, False):
                    messages.append((taken[0], taken[1].get("publication_sequence_number")))
        return messages


class Node(AbstractContextManager["Node"]):
    """A process's ROS node, around rclpy's `handle`. It leaves signals alone."""

    def __init__(self, name: str) -> None:
        source, warning = distribution()
        if warning:
            print(f"tautband: warning: ROS 2 is from {source}. {warning}", file=sys.stderr)
        self.context = rclpy.Context()
        self._closing = ExitStack()
        try:
            rclpy.init(
                args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO
            )
            self.handle = self.add_node(name, start_parameter_services=False)
        except RuntimeError as error:
            raise DriverFault(
                f"cannot start ROS 2 ({error}). Check ROS_DOMAIN_ID and RMW_IMPLEMENTATION."
            ) from None

    def __exit__(self, *_: object) -> None:
        self._closing.close()
        self.context.try_shutdown()

    @cached_property
    def caller(self) -> Any:
        """A second node, to spin for services. Spinning `handle` would discard its messages."""
        return self.add_node(f"{self.handle.get_name()}_caller", start_parameter_services=False)

    def on_close(self, action: Callable[[], None]) -> None:
        """Call `action` when the connection closes, while it can still publish."""
        self._closing.callback(action)

    def add_node(self, name: str, **options: Any) -> Any:
        """Create another rclpy node, whose `name` may have a namespace in front."""
        namespace, _, own = name.rpartition("/")
        handle = rclpy.create_node(
            own, namespace=namespace, context=self.context, enable_rosout=False, **options
        )
        self._closing.callback(handle.destroy_node)
        return handle

    def subscribe(self, kind: Any, topic: str, depth: int, *profiles: str) -> Subscription:
        """Subscribe with each of the QoS `profiles`. A message comes once for each that matches."""
        create = self.handle.create_subscription
        return Subscription([create(kind, topic, lambda _: None, _qos(p, depth)) for p in profiles])

    def publisher(self, kind: Any, topic: str, depth: int, profile: str) -> Any:
        return self.handle.create_publisher(kind, topic, _qos(profile, depth))

    def matched_topics(self) -> list[str]:
        """List the topics on which a subscription has found a publisher that it can hear."""
        subscriptions = self.handle.subscriptions
        return sorted({each.topic_name for each in subscriptions if each.get_publisher_count()})

    def publishers_of(self, topic: str) -> list[str]:
        """Name the node of each of a topic's publishers. Some may be `UNNAMED` as yet."""
        publishers = self.handle.get_publishers_info_by_topic(topic)
        return sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in publishers)

    def why_silent(self, topic: str, kind: Any) -> str:
        """Give the likeliest reason that no message of type `kind` comes on `topic`."""
        wanted = type_name(kind)
        types = {each.topic_type for each in self.handle.get_publishers_info_by_topic(topic)}
        if types - {wanted}:
            return f"{topic} carries {', '.join(sorted(types))}, not {wanted}"
        if types:
            return f"{topic} has a publisher, but nothing comes from it"
        others = [
            name
            for name, kinds in self.handle.get_topic_names_and_types()
            if wanted in kinds and self.handle.count_publishers(name)
        ]
        offer = f"; there is {', '.join(others)}" if others else ""
        return f"nothing publishes {topic}{offer}"
