"""What each tick of a recording becomes. docs/viewer.md lists the topics.

All but `/tf` are under `/tautband/`, and the frames under `tautband/`, so that a bag which is
played beside a robot is never taken for that robot's own messages.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....model.arrays import Array
from .. import messages as m
from ..reader import Recording
from . import ros_types as ros
from .ros_types import LINE_STRIP, SPHERE_LIST, TRIANGLE_LIST, marker, new

_SCENE_PERIOD = 1 / 30  # s
_SCENERY_PERIOD = 2.0  # s; it is repeated for whoever subscribes late, or seeks
_LINE, _DOT = 0.004, 0.008  # m
_GREY, _STEEL, _BLUE = (0.6, 0.6, 0.6, 0.7), (0.75, 0.78, 0.82, 1.0), (0.2, 0.45, 0.85, 1.0)
_GREEN, _ORANGE, _VIOLET = (0.2, 0.7, 0.3, 1.0), (0.95, 0.55, 0.1, 1.0), (0.6, 0.3, 0.8, 1.0)

Message = tuple[str, Any]  # A topic, and what goes on it.


class Topics:
    """Converts a recording's ticks, which must be asked for in order."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._setup = recording, recording.setup
        self._frame = (self._setup.task.get("ros2") or {}).get("frame", "world")
        self._joints = self._setup.task.get("robot", {}).get("joints")
        self._scenery, self._path = self._setup.scenery, np.empty((0, 6))
        self._scene_at = self._scenery_at = -math.inf

    def at(self, tick: int, stamp: int) -> Iterator[Message]:
        """Give the messages of a tick that was at `stamp` [ns]."""
        recording, head = self._recording, ros.header(stamp, self._frame)
        seen, figures = recording.require(m.Observation, tick), recording.require(m.Tick, tick)
        geometry, is_last = recording.require(m.Geometry, tick), tick == len(recording) - 1
        if scenery := recording.at(m.Scenery, tick):
            self._scenery, self._scenery_at = scenery, -math.inf
        if plan := recording.at(m.Plan, tick):
            self._path = (plan.smoothed if len(plan.smoothed) else plan.path).reshape(-1, 6)

        yield "/tf", new("tf2_msgs/TFMessage", list(self._transforms(head, seen, geometry)))
        if self._joints:
            rows = seen.configuration, np.empty(0), np.empty(0)
            yield "/tautband/joint_states", new("sensor_msgs/JointState", head, self._joints, *rows)
        yield "/tautband/object_points", ros.cloud(head, seen.points)
        if seen.now >= self._scenery_at + _SCENERY_PERIOD:
            self._scenery_at = seen.now
            yield "/tautband/scenery", _markers(self._still(head, stamp))
        if seen.now >= self._scene_at + _SCENE_PERIOD or is_last:
            self._scene_at = seen.now
            yield "/tautband/scene", _markers(self._moving(head, seen, geometry))
        if camera := recording.at(m.Camera, tick):
            view = ros.picture(ros.header(stamp, "tautband/camera"), camera.jpeg)
            yield "/tautband/camera/compressed", view
        for name in ("error", "stretch", "band_length"):
            if (value := getattr(figures, name)) is not None:
                yield f"/tautband/{name}", new("std_msgs/Float64", value)
        yield "/tautband/active", new("std_msgs/String", self._setup.nodes[figures.active].name)
        if is_last and (outcome := recording.outcome):
            yield "/tautband/outcome", new("std_msgs/String", outcome.reason)

    def _transforms(self, head: Any, seen: m.Observation, geometry: m.Geometry) -> Iterator[Any]:
        if self._joints:  # An arm's tip is recorded as a point.
            grippers = [(*tip, *ros.ORIGIN[3:]) for tip in geometry.grippers.tolist()]
        else:
            grippers = seen.configuration.reshape(-1, 7).tolist()
        links = [] if geometry.links is None else geometry.links.tolist()
        for name, poses in (("gripper", grippers), ("solid", links)):
            for number, pose in enumerate(poses):
                if np.isfinite(pose).all():
                    yield ros.transform(head, f"tautband/{name}_{number}", pose)

    def _still(self, head: Any, stamp: int) -> Iterator[Any]:
        """Draw the obstacles and the targets, and each solid of the arms in a frame of its own."""
        for number, solid in enumerate(self._scenery.obstacles):
            yield marker(head, "obstacles", number, TRIANGLE_LIST, _corners(solid), _GREY)
        for number, solid in enumerate(self._scenery.links):
            own = ros.header(stamp, f"tautband/solid_{number}")
            yield marker(own, "arms", number, TRIANGLE_LIST, _corners(solid), _STEEL)
        yield marker(head, "targets", 0, SPHERE_LIST, self._scenery.targets, _GREEN, _DOT)

    def _moving(self, head: Any, seen: m.Observation, geometry: m.Geometry) -> Iterator[Any]:
        if triangles := self._scenery.triangles:
            corners = _corners(m.Solid(seen.points, triangles))
            yield marker(head, "object", 0, TRIANGLE_LIST, corners, _BLUE)
        else:
            yield marker(head, "object", 0, LINE_STRIP, seen.points, _BLUE, _DOT)
        width = 2 * self._scenery.gripper_radius
        yield marker(head, "grippers", 0, SPHERE_LIST, geometry.grippers, _STEEL, width)
        yield marker(head, "band", 0, LINE_STRIP, geometry.band, _ORANGE, _LINE)
        for side, path in enumerate(np.hsplit(self._path, 2)):
            yield marker(head, "path", side, LINE_STRIP, path, _VIOLET, _LINE)


def _corners(solid: m.Solid) -> Array:
    return solid.vertices[np.array(solid.triangles, int).ravel()]


def _markers(markers: Iterator[Any]) -> Any:
    return new("visualization_msgs/MarkerArray", list(markers))
