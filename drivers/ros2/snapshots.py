"""The snapshot streams of py_trees_ros, by which its viewer and its watcher find a tree."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple
from uuid import uuid4

from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from unique_identifier_msgs.msg import UUID

from .interfaces import load
from .node import NANO, Node, as_message

_SERVICES = "~/snapshot_streams"
_PARTING = 1.0  # s for a viewer to acknowledge the last snapshot


class TreeNode(NamedTuple):
    """A behaviour. `kind` is a constant's name in Behaviour.msg, and `access` is "r" or "w"."""

    name: str
    class_name: str
    kind: str
    detail: str
    children: Sequence[int]
    access: Mapping[str, str]


class Snapshot(NamedTuple):
    """A tick, with its Unix `time` [s]. Nodes are given by their places in the tree's list."""

    tick: int
    time: float
    statuses: Sequence[str]
    feedback: Sequence[str]
    visited: Sequence[int]
    blackboard: Mapping[str, str]


@dataclass
class _Stream:
    publisher: Any
    parameters: Any
    sent: Snapshot | None = None
    sent_at: float = 0.0


class SnapshotServer:
    """The services that open, close and reconfigure streams of a tree of `nodes`, root first."""

    def __init__(self, node: Node, nodes: Sequence[TreeNode]) -> None:
        self._node, self._nodes = node, nodes
        self._types = load("py_trees_ros_interfaces.msg")
        self._pair = load("diagnostic_msgs.msg").KeyValue
        self._ids = [UUID(uuid=list(uuid4().bytes)) for _ in nodes]
        self._parents = {child: i for i, each in enumerate(nodes) for child in each.children}
        self._streams: dict[str, _Stream] = {}
        self._numbers = count()
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node.handle)
        services = load("py_trees_ros_interfaces.srv")
        for name, kind, answer in (  # `open` is what a viewer looks for, so it comes last.
            ("close", services.CloseSnapshotStream, self._close),
            ("reconfigure", services.ReconfigureSnapshotStream, self._reconfigure),
            ("open", services.OpenSnapshotStream, self._open),
        ):
            node.handle.create_service(kind, f"{_SERVICES}/{name}", answer)

    @property
    def is_watched(self) -> bool:
        return bool(self._streams)

    def answer(self, patience: float) -> None:
        """Serve a request, and wait up to `patience` [s] for one."""
        self._executor.spin_once(timeout_sec=patience)

    def publish(self, snapshot: Snapshot) -> None:
        """Send a tick on each stream for which a status has changed, or whose period is over."""
        for stream in self._streams.values():
            last, wanted = stream.sent, stream.parameters
            changed = last is None or last.statuses != snapshot.statuses
            changed = changed or (last is not None and last.visited != snapshot.visited)
            if changed or time.monotonic() - stream.sent_at >= wanted.snapshot_period:
                stream.publisher.publish(self._message(snapshot, changed, wanted.blackboard_data))
                stream.sent, stream.sent_at = snapshot, time.monotonic()

    def flush(self) -> None:
        for stream in self._streams.values():
            stream.publisher.wait_for_all_acked(Duration(seconds=_PARTING))

    def _open(self, request: Any, response: Any) -> Any:
        name = request.topic_name or f"_snapshots_{next(self._numbers)}"
        topic = name if name.startswith(("/", "~")) else f"{_SERVICES}/{name}"
        try:
            response.topic_name = topic = self._node.handle.resolve_topic_name(topic)
            known = self._streams.get(topic)
            kind = self._types.BehaviourTree
            publisher = (
                known.publisher if known else self._node.publisher(kind, topic, 1, "latched")
            )
            self._streams[topic] = _Stream(publisher, request.parameters)
        except (InvalidTopicNameException, RuntimeError):
            response.topic_name = ""  # The service has no other way to refuse.
        return response

    def _close(self, request: Any, response: Any) -> Any:
        if stream := self._streams.pop(request.topic_name, None):
            self._node.handle.destroy_publisher(stream.publisher)
        response.result = stream is not None
        return response

    def _reconfigure(self, request: Any, response: Any) -> Any:
        if stream := self._streams.get(request.topic_name):
            stream.parameters, stream.sent = request.parameters, None
        response.result = stream is not None
        return response

    def _message(self, snapshot: Snapshot, changed: bool, with_blackboard: bool) -> Any:
        types, visited = self._types, set(snapshot.visited)
        keys = {key for place in visited for key in self._nodes[place].access}
        return types.BehaviourTree(
            behaviours=[self._behaviour(i, snapshot, visited) for i in range(len(self._nodes))],
            changed=changed,
            blackboard_on_visited_path=[
                self._pair(key=key, value=snapshot.blackboard.get(key, "-"))
                for key in (sorted(keys) if with_blackboard else ())
            ],
            statistics=types.Statistics(
                count=snapshot.tick, stamp=as_message(round(snapshot.time * NANO))
            ),
        )

    def _behaviour(self, place: int, snapshot: Snapshot, visited: set[int]) -> Any:
        kind, node, path = self._types.Behaviour, self._nodes[place], [place]
        while ticked := [child for child in self._nodes[path[-1]].children if child in visited]:
            path.append(ticked[-1])
        below = [self._ids[each] for each in path[1:]] or [UUID()]
        return kind(
            name=node.name,
            class_name=node.class_name,
            own_id=self._ids[place],
            parent_id=self._ids[self._parents[place]] if place else UUID(),
            child_ids=[self._ids[child] for child in node.children],
            current_child_id=below[0],
            tip_id=below[-1],
            type=getattr(kind, node.kind),
            additional_detail=node.detail,
            blackbox_level=kind.BLACKBOX_LEVEL_NOT_A_BLACKBOX,
            status=getattr(kind, snapshot.statuses[place]),
            message=snapshot.feedback[place],
            is_active=place in visited,
            blackboard_access=[
                self._types.KeyValue(key=k, value=v) for k, v in node.access.items()
            ],
        )
