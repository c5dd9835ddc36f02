"""Where tf has a frame that stays put, such as a camera's."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from ...model import BadInput
from .interfaces import load
from .node import Node, Subscription

_QUEUE = 100  # As in tf2's own listener.
_SHIFT, _TURN = 0.002, math.radians(0.2)  # m and rad, beyond which a frame has moved


class Transforms:
    """The newest transforms, seen from the frame `world`. It subscribes when first asked."""

    def __init__(self, node: Node, world: str) -> None:
        self._node, self._world = node, world.lstrip("/")
        self._subscriptions: list[Subscription] = []
        self._edges: dict[str, Any] = {}  # The TransformStamped of each child.
        self._poses: dict[str, RigidTransform] = {}

    def pose_of(self, frame: str) -> RigidTransform | None:
        """Give the map from `frame` to the world as first heard, or None if tf has none so far."""
        if not self._subscriptions:
            kind = load("tf2_msgs.msg").TFMessage
            self._subscriptions = [
                self._node.subscribe(kind, "/tf_static", _QUEUE, "latched"),
                self._node.subscribe(kind, "/tf", _QUEUE, "best_effort"),
            ]
        if frame not in self._poses:
            self._take()
            if (pose := self._look_up(frame)) is not None:
                self._poses[frame] = pose
        return self._poses.get(frame)

    def why_unknown(self, frame: str) -> str:
        parents = (each.header.frame_id.lstrip("/") for each in self._edges.values())
        known = ", ".join(sorted({*self._edges, *parents})) or "no frames"
        return f"tf does not join '{frame}' to '{self._world}' (ros2.frame); it has {known}"

    def fault(self) -> str | None:
        """Name a frame that has moved since `pose_of` gave its pose."""
        for frame, first in self._poses.items() if self._take() else ():
            if (pose := self._look_up(frame)) is None:
                return self.why_unknown(frame)
            change = first.inv() * pose
            shift, turn = np.linalg.norm(change.translation), change.rotation.magnitude()
            if shift > _SHIFT or turn > _TURN:
                return (
                    f"tf has moved the frame '{frame}' by {1000 * shift:.0f} mm and "
                    f"{math.degrees(turn):.1f}°, and it must stay put"
                )
        return None

    def _take(self) -> bool:
        """Take the new messages, and say whether they change the way to a frame asked for."""
        before = self._ways()
        for subscription in self._subscriptions:
            for message in subscription.take():
                self._edges |= {e.child_frame_id.lstrip("/"): e for e in message.transforms}
        return self._ways() != before

    def _ways(self) -> list[Any]:
        frames = (self._world, *self._poses)
        return [edge.transform for frame in frames for edge in self._to_root(frame)[1]]

    def _to_root(self, frame: str) -> tuple[str, list[Any]]:
        frame, edges = frame.lstrip("/"), []
        while frame in self._edges and len(edges) <= len(self._edges):
            edges.append(self._edges[frame])
            frame = edges[-1].header.frame_id.lstrip("/")
        if frame in self._edges:
            raise BadInput(f"tf has a loop through '{frame}'. Give each frame one parent.")
        return frame, edges

    def _look_up(self, frame: str) -> RigidTransform | None:
        (root, own), (worlds_root, worlds) = self._to_root(frame), self._to_root(self._world)
        return _composed(worlds).inv() * _composed(own) if root == worlds_root else None


def _composed(edges: list[Any]) -> RigidTransform:
    pose = RigidTransform.identity()
    for edge in edges:
        at, turn = edge.transform.translation, edge.transform.rotation
        position, quaternion = [at.x, at.y, at.z], [turn.x, turn.y, turn.z, turn.w]
        if not (np.isfinite(position).all() and abs(math.hypot(*quaternion) - 1) < 0.01):
            raise BadInput(
                f"tf's transform of '{edge.child_frame_id}' is no pose. "
                "Publish a finite position and a unit quaternion."
            )
        pose = RigidTransform.from_components(position, Rotation.from_quat(quaternion)) * pose
    return pose
