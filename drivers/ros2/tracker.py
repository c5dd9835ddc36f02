"""The user's own tracker, as an `ObjectSensor`."""

from dataclasses import replace
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2

from ...model import ObjectState
from ...model.arrays import Array
from ...model.errors import BadInput, within
from ...model.task.ros2 import Ros2Settings
from .clock import Clock
from .decoding import positions
from .node import Node
from .transforms import Transforms


class Ros2Tracker:
    """A subscriber to clouds with a point for each of the nodes `initial` (P, 3) [m], in order.

    A tracker that has lost the object falls silent, or sends no points, or some that are NaN.
    """

    def __init__(
        self,
        node: Node,
        clock: Clock,
        transforms: Transforms,
        settings: Ros2Settings,
        initial: Array,
    ) -> None:
        self._node, self._clock, self._settings = node, clock, settings
        self._transforms = transforms
        self._clouds = node.subscribe(PointCloud2, settings.points, 1, settings.sensor_qos)
        self._state = ObjectState(-np.inf, initial)

    def sense(self) -> ObjectState:
        for cloud in self._clouds.take():
            with within(self._settings.points):
                self._state = self._state_from(cloud)
        if self._state.time == -np.inf and not self._state.trouble:
            silence = self._node.why_silent(self._settings.points, PointCloud2)
            return replace(self._state, trouble=silence)
        return self._state

    def _state_from(self, cloud: Any) -> ObjectState:
        frame, nodes, points = cloud.header.frame_id, len(self._state.points), positions(cloud)
        if len(points) not in (0, nodes):
            raise BadInput(
                f"a cloud has {len(points)} points, and the object has {nodes} nodes. "
                "Publish one for each, in order, or change object.nodes."
            )
        if (seen := np.isfinite(points).all(axis=1).sum()) < nodes:
            return replace(self._state, trouble=f"the tracker sees {seen} of {nodes} points")
        if frame != self._settings.frame:
            with within(f"the points are in the frame {frame!r}, which is not ros2.frame"):
                pose = self._transforms.pose_of(frame)
            if pose is None:
                return replace(self._state, trouble=self._transforms.why_unknown(frame))
            points = pose.apply(points)
        return ObjectState(self._clock.read(cloud.header.stamp, self._settings.points), points)
