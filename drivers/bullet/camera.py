"""PyBullet's CPU renderer as a camera with a rate, a latency and noise."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array
from ...model.camera import Depth, Frame, Intrinsics
from ...model.task.sensing import Sensing
from ..cameras.faults import CameraFaults
from ..cameras.grey import LUMA
from .client import Client

_NEAR, _FAR = 0.05, 10.0  # [m]
_FOCAL_LENGTH = 0.478  # In image widths: the Azure Kinect's colour camera.
_UNRENDERED = 128
_CLOCK_ROUNDING = 1e-9  # [s]
_CAMERA_TO_OPENGL = np.diag([1.0, -1.0, -1.0, 1.0])


class RenderedCamera:
    """A pinhole `SteppedCamera`. Rendering costs by the pixel, so `crop` leaves the rest grey."""

    def __init__(self, bullet: Client, sensing: Sensing, pose: RigidTransform, seed: int) -> None:
        self._bullet, self._world_to_camera = bullet, pose.inv()
        settings, self._flaws = sensing.camera, sensing.simulation
        self._size = width, height = settings.resolution
        usual = (_FOCAL_LENGTH * width, _FOCAL_LENGTH * width, (width - 1) / 2, (height - 1) / 2)
        self._pinhole = Intrinsics(*(settings.intrinsics or usual))
        self._rate, self._in_colour = settings.rate, sensing.markerless is not None
        self._faults = CameraFaults(self._flaws, self._size, seed)
        self._next_exposure = -np.inf
        self._in_transit: deque[Frame] = deque()
        self._latest: Frame | None = None

    def latest(self) -> Frame | None:
        return self._latest

    def advance(self, now: float, subject: Array | None = None) -> None:
        reached = now + _CLOCK_ROUNDING
        if reached >= self._next_exposure:
            self._next_exposure = (np.floor(reached * self._rate) + 1) / self._rate
            self._in_transit.append(self._expose(now, *self._window(subject)))
        while self._in_transit and self._in_transit[0].time + self._flaws.latency <= reached:
            self._latest = self._in_transit.popleft()

    def _window(self, subject: Array | None) -> tuple[int, int, int, int]:
        """Give the rectangle to render: its left, top, right and bottom [px]."""
        if subject is not None and self._flaws.crop:
            points = self._world_to_camera.apply(subject)
            if (points[:, 2] > _NEAR).all():
                pixels = self._pinhole.project(points)
                low = np.clip(pixels.min(axis=0) - 2, 0, np.subtract(self._size, 1)).astype(int)
                high = np.clip(pixels.max(axis=0) + 4, low + 1, self._size).astype(int)
                return (*low.tolist(), *high.tolist())
        return (0, 0, *self._size)

    def _expose(self, time: float, left: int, top: int, right: int, bottom: int) -> Frame:
        bullet, flaws = self._bullet, self._flaws
        window = replace(self._pinhole, cx=self._pinhole.cx - left, cy=self._pinhole.cy - top)
        width, height = right - left, bottom - top
        _, _, colour, z_buffer, _ = bullet.getCameraImage(
            width,
            height,
            viewMatrix=(_CAMERA_TO_OPENGL @ self._world_to_camera.as_matrix()).T.ravel().tolist(),
            projectionMatrix=_projection(window, width, height).T.ravel().tolist(),
            renderer=bullet.ER_TINY_RENDERER,
            flags=bullet.ER_NO_SEGMENTATION_MASK,
        )
        colour = np.reshape(colour, (height, width, 4))[..., :3]
        grey, rgb = colour @ LUMA, None
        if self._in_colour:
            rgb = np.full((*self._size[::-1], 3), _UNRENDERED, np.uint8)
            rgb[top:bottom, left:right] = self._faults.picture(colour.astype(float), left, top)
        image = np.full(self._size[::-1], _UNRENDERED, np.uint8)
        image[top:bottom, left:right] = self._faults.picture(grey, left, top)
        depth = None
        if flaws.depth:
            z_buffer = np.reshape(z_buffer, (height, width))
            z = _FAR * _NEAR / (_FAR - (_FAR - _NEAR) * z_buffer)
            z[z_buffer >= 1 - 1e-6] = 0
            depth = Depth(self._faults.depth(z), window, RigidTransform.identity())
        return Frame(time, image, self._pinhole, depth, rgb)


def _projection(pinhole: Intrinsics, width: int, height: int) -> Array:
    """Give OpenGL's projection (4, 4), for a renderer that samples a pixel at its bottom left."""
    return np.array(
        [
            [2 * pinhole.fx / width, 0, 1 - 2 * pinhole.cx / width, 0],
            [0, 2 * pinhole.fy / height, 2 * (pinhole.cy + 1) / height - 1, 0],
            [0, 0, (_FAR + _NEAR) / (_NEAR - _FAR), 2 * _FAR * _NEAR / (_NEAR - _FAR)],
            [0, 0, -1, 0],
        ]
    )
