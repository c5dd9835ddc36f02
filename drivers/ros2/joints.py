"""The newest position of each joint, by name, from any number of publishers."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sensor_msgs.msg import JointState

from ...model.task.ros2 import Ros2Settings
from ...model.urdf.description import nearest
from .clock import Clock
from .node import Node

_QUEUE = 200  # Publishers that share a topic share its queue, so a short one would starve some.
# One publisher that restarts or changes its joints takes fewer turns than this within that time.
_TURNS, _TURNS_WITHIN = 4, 2.0  # s


class Reading(NamedTuple):
    """A position [rad or m], when it was measured [s], and when its message last changed [s].

    A live robot's message has noise in some position, velocity or effort.
    """

    time: float
    position: float
    changed_at: float


NEVER = Reading(-math.inf, math.nan, -math.inf)
_Source = tuple[str, frozenset[str]]  # A topic, and the joints that a message has.


class JointStates:
    """The newest `readings` of every joint heard of, as of `update`. A position may be NaN."""

    def __init__(
        self, node: Node, clock: Clock, settings: Ros2Settings, watched: Sequence[str]
    ) -> None:
        self._node, self._clock, self._settings, self._watched = node, clock, settings, watched
        self._subscriptions = {
            topic: node.subscribe(JointState, topic, _QUEUE, settings.sensor_qos)
            for topic in settings.joint_states
        }
        self._heard: set[str] = set()
        self._contents: dict[_Source, tuple[list[bytes], float]] = {}
        self._reporter: dict[str, tuple[_Source, int | None]] = {}
        self._turns: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_TURNS))
        self._doubled: tuple[str, set[str]] | None = None  # A joint, and its topics.
        self.readings: dict[str, Reading] = {}

    @property
    def doubling(self) -> str | None:
        """Name one of the `watched` joints that two publishers report, once that is seen."""
        if self._doubled is None:
            return None
        name, topics = self._doubled
        nodes = {each for topic in topics for each in self._node.publishers_of(topic)}
        return f"two publishers report joint '{name}': see {', '.join(sorted(nodes))}"

    def update(self) -> None:
        for topic, subscription in self._subscriptions.items():
            for message, number in subscription.take_numbered():
                self._heard.add(topic)
                # Otherwise it has no positions, or they cannot be told apart.
                if len(message.position) == len(message.name):
                    self._read(topic, message, number)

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
        if set(late) >= set(self._watched):
            return f"the newest joint states are {age:.2f} s old"
        return f"the joint states have lacked '{late[0]}' for {age:.2f} s"

    def _read(self, topic: str, message: Any, number: int | None) -> None:
        time, prefix = (
            self._clock.read(message.header.stamp, topic),
            self._settings.prefix_of(topic),
        )
        names = [prefix + name for name in message.name]
        source = topic, frozenset(names)
        order = np.argsort(names)
        rows = (message.position, message.velocity, message.effort)
        content = [np.take(row, order).tobytes() for row in rows if len(row) == len(names)]
        before, changed_at = self._contents.get(source, (None, time))
        self._contents[source] = content, (changed_at := changed_at if content == before else time)
        for name, position in zip(names, message.position, strict=True):
            self.readings[name] = Reading(time, position, changed_at)
        for name in filter(source[1].__contains__, self._watched):
            last, last_number = self._reporter.get(name, (source, None))
            self._reporter[name] = source, number
            # A publisher's count only rises. Without counts, other joints suggest another.
            is_other = number <= last_number if number and last_number else last != source
            if is_other or last[0] != topic:
                self._note_turn(name, {topic, last[0]})

    def _note_turn(self, name: str, topics: set[str]) -> None:
        """Count a change of a joint's publisher."""
        (turns := self._turns[name]).append(self._clock.now())
        if not self._doubled and len(turns) == _TURNS and turns[-1] - turns[0] < _TURNS_WITHIN:
            self._doubled = name, topics
