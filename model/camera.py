"""What a camera delivers, and the geometry of its lens.

A camera's frame has x to the right, y down and z forward. Pixel coordinates are OpenCV's, ROS's and
the Azure Kinect's: (0, 0) is the centre of the top left pixel.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .arrays import Array

if TYPE_CHECKING:
    from scipy.spatial.transform import RigidTransform

Grey = NDArray[np.uint8]

_NEWTON_STEPS = 20
_CONVERGED = 1e-10  # In units of the focal length, as is the next.
_NUDGE = 1e-7


def white_level(pixels: NDArray[Any]) -> float:
    """Find the brightest value in the finite `pixels` (H, W) or (H, W, C), hot pixels aside.

    A pixel is hot if it is over twice as bright as the brightest patch of 3 × 3.
    """
    patches = pixels
    if min(pixels.shape[:2]) >= 3:
        rows = np.minimum(np.minimum(pixels[:-2], pixels[1:-1]), pixels[2:])
        patches = np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
    limit = 2 * float(patches.max(initial=0)) or np.inf
    return float(pixels.max(initial=0, where=pixels <= limit))


@dataclass(frozen=True)
class Intrinsics:
    """A pinhole [px] behind a lens with OpenCV's rational distortion.

    Attributes:
        distortion: k1, k2, p1, p2, k3, k4, k5, k6, or the first few of them.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()

    def project(self, points: Array) -> Array:
        """Give the pixels (N, 2) at which `points` (N, 3) of the camera's frame appear."""
        distorted = self._distort(points[:, :2] / points[:, 2:])
        return distorted * (self.fx, self.fy) + (self.cx, self.cy)

    def rays(self, pixels: Array) -> Array:
        """Undistort `pixels` (N, 2) by Newton's method, to points (N, 3) with z = 1, or NaN."""
        seen = (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        ideal, miss = seen.copy(), seen
        for _ in range(_NEWTON_STEPS):
            distorted = self._distort(ideal)
            miss = seen - distorted
            if np.abs(miss).max() < _CONVERGED:
                break
            slopes = [self._distort(ideal + step) - distorted for step in _NUDGE * np.eye(2)]
            inverse = np.linalg.pinv(np.stack(slopes, axis=2) / _NUDGE)
            ideal += np.clip(np.einsum("nij,nj->ni", inverse, miss), -1, 1)
        else:
            ideal[np.abs(miss).max(axis=1) >= _CONVERGED] = np.nan
        return np.column_stack([ideal, np.ones(len(ideal))])

    def _distort(self, ideal: Array) -> Array:
        k1, k2, p1, p2, k3, k4, k5, k6 = self.distortion + (0.0,) * (8 - len(self.distortion))
        x, y = ideal.T
        r2 = x * x + y * y
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        u = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
        v = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
        return np.column_stack([u, v])


@dataclass(frozen=True, eq=False)
class Depth:
    """A depth image, from a sensor that may sit beside the camera and have a lens of its own.

    Attributes:
        image: z in the sensor's frame (H, W) [m]; zero or NaN where nothing was measured.
        sensor_to_camera: From the sensor's frame to the camera's.
    """

    image: NDArray[np.float32]
    intrinsics: Intrinsics
    sensor_to_camera: "RigidTransform"


@dataclass(frozen=True, eq=False)
class Frame:
    """One exposure.

    Attributes:
        time: When it was exposed, not when it arrived, on the robot's clock [s].
        image: Brightness (H, W).
        intrinsics: None if the source does not know them, as a photograph does not.
        colour: Red, green and blue (H, W, 3), if the source was asked for them.
        second: What a second camera showed at about that time, if there is one.
    """

    time: float
    image: Grey
    intrinsics: Intrinsics | None
    depth: Depth | None = None
    colour: NDArray[np.uint8] | None = None
    second: "Frame | None" = None

    def of_each_camera(self) -> tuple["Frame", ...]:
        return (self, self.second) if self.second else (self,)


class Camera(Protocol):
    def latest(self) -> Frame | None:
        """Give the newest frame, however old, or None before the first, which may take a second.

        It never waits for a frame, but may decode one: call it off the tick.
        """
        ...


class SteppedCamera(Camera, Protocol):
    def advance(self, now: float, subject: Array | None = None) -> None:
        """Expose a frame if one is due at `now` [s], and deliver those whose latency is over.

        Only the part of the image around the points `subject` (N, 3) [m] need be rendered.
        """
