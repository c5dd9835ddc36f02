"""The newest position of each joint, by name, from any number of publishers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sensor_msgs.msg import JointState

from ...model.urdf.description import nearest
from .clock import Clock
from .node import Node

_QUEUE = 200  # Publishers that share a topic share its queue, so a short one would starve some.


class Reading(NamedTuple):
    """A position [rad or m], and when it was measured [s]."""

    time: float
    position: float


NEVER = Reading(-math.inf, math.nan)


class JointStates:
    """The newest `readings` of every joint heard of, as of `update`. A position may be NaN."""

    def __init__(self, node: Node, clock: Clock, topics: Sequence[str], kind: str) -> None:
        self._node, self._clock = node, clock
        self._subscriptions = {
            topic: node.subscribe(JointState, topic, _QUEUE, kind) for topic in topics
        }
        self._heard: set[str] = set()
        self.readings: dict[str, Reading] = {}

    def update(self) -> None:
        for topic, subscription in self._subscriptions.items():
            for message in subscription.take():
                self._heard.add(topic)
                # Otherwise it has no positions, or they cannot be told apart.
                if len(message.position) == len(message.name):
                    time = self._clock.read(message.header.stamp, topic)
                    for name, position in zip(message.name, message.position, strict=True):
                        self.readings[name] = Reading(time, position)

    def of(self, names: Sequence[str]) -> list[Reading]:
        return [self.readings.get(name, NEVER) for name in names]

    def trouble(self, names: Sequence[str], now: float, timeout: float) -> str | None:
        """Say which of `names` have not been measured within `timeout` [s] of `now`."""
        ages = [now - reading.time for reading in self.of(names)]
        late = [name for name, age in zip(names, ages, strict=True) if abs(age) > timeout]
        if not late:
            return None
        if silent := [topic for topic in self._subscriptions if topic not in self._heard]:
            return self._node.why_silent(silent[0], JointState)
        if unknown := [name for name in late if name not in self.readings]:
            return f"the joint states have no '{unknown[0]}'. {nearest(unknown[0], self.readings)}"
        age = max(ages, key=abs)
        if age < 0:
            return f"the joint states are stamped {-age:.2f} s in the future"
        if len(late) == len(names):
            return f"the newest joint states are {age:.2f} s old"
        return f"the joint states have lacked '{late[0]}' for {age:.2f} s"
