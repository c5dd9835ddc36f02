"""ROS 2 messages from arrays, with no ROS installed. Lengths are in metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from ....model.arrays import Array

TYPES = get_typestore(Stores.ROS2_JAZZY)
NANO = 10**9
LINE_STRIP, SPHERE_LIST, TRIANGLE_LIST = 4, 7, 11
ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
Colour = tuple[float, float, float, float]

_ADD, _DELETE = 0, 2
_FLOAT32 = 7
_NO_BYTES = np.empty(0, np.uint8)


def new(kind: str, *values: Any, **fields: Any) -> Any:
    """Make a message of a `kind` such as "std_msgs/Float64"."""
    return TYPES.types[kind.replace("/", "/msg/")](*values, **fields)


def header(stamp: int, frame: str) -> Any:
    """Make a header, with its `stamp` in nanoseconds."""
    return new("std_msgs/Header", new("builtin_interfaces/Time", *divmod(stamp, NANO)), frame)


def transform(head: Any, child: str, pose: Sequence[float]) -> Any:
    """Make a TransformStamped of a position and a quaternion x, y, z, w."""
    turn = np.divide(pose[3:], np.linalg.norm(pose[3:]))  # It was rounded.
    parts = new("geometry_msgs/Vector3", *pose[:3]), new("geometry_msgs/Quaternion", *turn)
    return new(
        "geometry_msgs/TransformStamped", head, child, new("geometry_msgs/Transform", *parts)
    )


def cloud(head: Any, points: Array) -> Any:
    """Make a PointCloud2 of `points` (P, 3)."""
    fields = [new("sensor_msgs/PointField", a, 4 * i, _FLOAT32, 1) for i, a in enumerate("xyz")]
    return new(
        "sensor_msgs/PointCloud2",
        header=head,
        height=1,
        width=len(points),
        fields=fields,
        is_bigendian=False,
        point_step=12,
        row_step=12 * len(points),
        data=np.frombuffer(points.astype("<f4").tobytes(), np.uint8),
        is_dense=bool(np.isfinite(points).all()),
    )


def picture(head: Any, jpeg: bytes) -> Any:
    data = np.frombuffer(jpeg, np.uint8)
    return new("sensor_msgs/CompressedImage", head, "jpeg" if jpeg else "", data)


def marker(
    head: Any, name: str, number: int, kind: int, points: Array, colour: Colour, size: float = 1.0
) -> Any:
    """Make a marker through `points` (N, 3), which erases its namesake if there are none."""
    is_drawable = len(points) > (kind == LINE_STRIP) and np.isfinite(points).all()
    point = TYPES.types["geometry_msgs/msg/Point"]
    place = point(*ORIGIN[:3]), new("geometry_msgs/Quaternion", *ORIGIN[3:])
    return new(
        "visualization_msgs/Marker",
        header=head,
        ns=name,
        id=number,
        type=kind,
        action=_ADD if is_drawable else _DELETE,
        pose=new("geometry_msgs/Pose", *place),
        scale=new("geometry_msgs/Vector3", size, size, size),
        color=new("std_msgs/ColorRGBA", *colour),
        lifetime=new("builtin_interfaces/Duration", 0, 0),
        frame_locked=True,
        points=[point(*each) for each in points.tolist()] if is_drawable else [],
        colors=[],
        texture_resource="",
        texture=picture(header(0, ""), b""),
        uv_coordinates=[],
        text="",
        mesh_resource="",
        mesh_file=new("visualization_msgs/MeshFile", "", _NO_BYTES),
        mesh_use_embedded_materials=False,
    )
