"""From any camera's frame to what the tracker takes: colour and depth through one pinhole."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform

from ...model.camera import Depth, Frame, Intrinsics
from ...model.errors import TautbandError
from .segmentation import Pixels

_UNIT_ERROR = 5  # A scene that seems this many times too near or too far is in another unit.
_ROOM = 8  # A picture that is rectified grows by its size over this on each side.


class BadFrame(TautbandError):
    """A frame that cannot be tracked in. The message says why."""


class Registered(NamedTuple):
    """A `colour` picture (H, W, 3) and its `depth` (H, W) [m], through one pinhole `lens`."""

    colour: Pixels
    depth: NDArray[np.float32]
    lens: Intrinsics

    def frame(self, time: float, second: Frame | None = None) -> Frame:
        grey = np.asarray(cv2.cvtColor(self.colour, cv2.COLOR_RGB2GRAY), np.uint8)
        depth = Depth(self.depth, self.lens, RigidTransform.identity())
        return Frame(time, grey, self.lens, depth, self.colour, second)


def registered(frame: Frame) -> Registered:
    """Remove the distortion from `frame`, and show its depth as the colour camera would see it.

    A picture that is finer than its depth is reduced to that.

    Raises:
        BadFrame: If it lacks colour, depth or a lens.
    """
    colour, depth, lens = frame.colour, frame.depth, frame.intrinsics
    if colour is None:
        raise BadFrame("the camera's frame has no colour")
    if lens is None:
        raise BadFrame("the camera does not know its lens; set sensing.camera.intrinsics")
    if depth is None:
        raise BadFrame("the camera's frame has no depth")
    image = np.nan_to_num(depth.image, posinf=0, neginf=0)
    if not (image > 0).any():
        raise BadFrame("no pixel of the camera's frame has a depth")
    height, width = colour.shape[:2]
    beside = not np.allclose(depth.sensor_to_camera.as_matrix(), np.eye(4))
    scale = min(1.0, depth.intrinsics.fx / lens.fx)
    cx, cy = scale * (lens.cx + 0.5) - 0.5, scale * (lens.cy + 0.5) - 0.5
    pinhole = Intrinsics(scale * lens.fx, scale * lens.fy, cx, cy)
    size = round(scale * width), round(scale * height)
    if scale < 1 or any(lens.distortion):
        colour = cv2.remap(colour, *_sources(lens, pinhole, size), cv2.INTER_LINEAR)
    if beside:
        image = _reprojected(replace(depth, image=image), pinhole, size)
    elif image.shape != (height, width) or scale < 1 or depth.intrinsics.distortion:
        image = _rectified(image, depth.intrinsics, pinhole, size)
    return Registered(np.asarray(colour, np.uint8), image, pinhole)


def unit_fault(depth: NDArray[np.float32], distance: float) -> str | None:
    """Say so if `depth` (H, W) cannot be metres, in a view of something at `distance` [m]."""
    near, far = np.quantile(depth[depth > 0], [0.05, 0.95])
    if far * _UNIT_ERROR > distance > near / _UNIT_ERROR:
        return None
    return (
        f"the depths are from {near:.3g} to {far:.3g} m, but the object should be {distance:.2f} m "
        "from the camera. Check their unit: integers must be millimetres, and floats metres"
    )


@lru_cache(maxsize=4)
def _sources(lens: Intrinsics, pinhole: Intrinsics, size: tuple[int, int]) -> tuple[Any, Any]:
    """Give the column and the row that `lens` has for each pixel of `pinhole`."""
    old, new = (np.array([[k.fx, 0, k.cx], [0, k.fy, k.cy], [0, 0, 1]]) for k in (lens, pinhole))
    distortion = np.array([*lens.distortion, *[0.0] * 8][:8])
    return cv2.initUndistortRectifyMap(old, distortion, np.eye(3), new, size, cv2.CV_32FC1)


def _rectified(
    depth: NDArray[np.float32], lens: Intrinsics, pinhole: Intrinsics, size: tuple[int, int]
) -> NDArray[np.float32]:
    # Any other interpolation would put points between an edge and what is behind it.
    return np.asarray(cv2.remap(depth, *_sources(lens, pinhole, size), cv2.INTER_NEAREST), "f4")


def _reprojected(depth: Depth, lens: Intrinsics, size: tuple[int, int]) -> NDArray[np.float32]:
    """Draw the points of a sensor beside the camera through `lens`, the nearest in each pixel."""
    own, (height, width) = depth.intrinsics, depth.image.shape
    left, top = width // _ROOM, height // _ROOM
    pinhole = Intrinsics(own.fx, own.fy, own.cx + left, own.cy + top)
    image = _rectified(depth.image, own, pinhole, (width + 2 * left, height + 2 * top))
    rows, columns = np.nonzero(image > 0)
    z = image[rows, columns]
    x, y = (columns - pinhole.cx) / pinhole.fx * z, (rows - pinhole.cy) / pinhole.fy * z
    pose = depth.sensor_to_camera.as_matrix()
    x, y, z = pose[:3, :3] @ np.stack([x, y, z]) + pose[:3, 3:]
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v = np.rint(lens.fx * x / z + lens.cx), np.rint(lens.fy * y / z + lens.cy)
    inside = (z > 0) & (u >= 0) & (u < size[0]) & (v >= 0) & (v < size[1])
    nearest = np.full(size[1] * size[0], np.inf, np.float32)
    np.minimum.at(nearest, (v * size[0] + u)[inside].astype(int), z[inside].astype(np.float32))
    nearest, square = nearest.reshape(size[::-1]), np.ones((3, 3), np.uint8)
    # The two grids do not line up, which leaves cracks of one pixel.
    drawn = np.isfinite(nearest)
    whole = cv2.morphologyEx(drawn.view(np.uint8), cv2.MORPH_CLOSE, square) > 0
    filled = np.where(drawn, nearest, cv2.erode(nearest, square))
    return np.where(whole, filled, 0).astype(np.float32)
