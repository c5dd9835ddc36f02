"""PyBullet's CPU renderer as a camera with a rate, a latency and noise."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array
from ...model.camera import Depth, Frame, Intrinsics
from ...model.task.sensing import CameraSettings, SimulatedCamera
from .client import Client

_NEAR, _FAR = 0.05, 10.0  # [m]
_LUMA = np.array([0.299, 0.587, 0.114], dtype=np.float32)
_FOCAL_LENGTH = 0.478  # In image widths: the Azure Kinect's colour camera.
_UNRENDERED = 128
_CLOCK_ROUNDING = 1e-9  # [s]
_CAMERA_TO_OPENGL = np.diag([1.0, -1.0, -1.0, 1.0])


class RenderedCamera:
    """A pinhole `Camera` whose clock moves only when `advance` is called, so a seed fixes it."""

    def __init__(
        self,
        bullet: Client,
        camera_to_world: RigidTransform,
        settings: CameraSettings,
        flaws: SimulatedCamera,
        seed: int = 0,
    ) -> None:
        self._bullet = bullet
        self._world_to_camera = camera_to_world.inv()
        self._size = width, height = settings.resolution
        usual = (_FOCAL_LENGTH * width, _FOCAL_LENGTH * width, (width - 1) / 2, (height - 1) / 2)
        self._lens = Intrinsics(*(settings.intrinsics or usual))
        self._rate = settings.rate
        self._flaws = flaws
        self._random = np.random.default_rng(seed)
        self._next_exposure = -np.inf
        self._in_transit: deque[Frame] = deque()
        self._latest: Frame | None = None

    def latest(self) -> Frame | None:
        return self._latest

    def advance(self, now: float, subject: Array | None = None) -> None:
        """Expose a frame if one is due at `now` [s], and deliver those whose latency is over.

        Rendering costs by the pixel. With `crop` set, only the rectangle around the points
        `subject` (N, 3) [m] is rendered, with whatever hides them, and the rest is left grey.
        """
        reached = now + _CLOCK_ROUNDING
        if reached >= self._next_exposure:
            self._next_exposure = (np.floor(reached * self._rate) + 1) / self._rate
            self._in_transit.append(self._expose(now, *self._window(subject)))
        while self._in_transit and self._in_transit[0].time + self._flaws.latency <= reached:
            self._latest = self._in_transit.popleft()

    def _window(self, subject: Array | None) -> tuple[int, int, int, int]:
        """Left, top, right and bottom [px]."""
        if subject is not None and self._flaws.crop:
            points = self._world_to_camera.apply(subject)
            if (points[:, 2] > _NEAR).all():
                pixels = self._lens.project(points)
                low = np.clip(pixels.min(axis=0) - 2, 0, np.subtract(self._size, 1)).astype(int)
                high = np.clip(pixels.max(axis=0) + 4, low + 1, self._size).astype(int)
                return (*low.tolist(), *high.tolist())
        return (0, 0, *self._size)

    def _expose(self, time: float, left: int, top: int, right: int, bottom: int) -> Frame:
        bullet, flaws = self._bullet, self._flaws
        lens = replace(self._lens, cx=self._lens.cx - left, cy=self._lens.cy - top)
        width, height = right - left, bottom - top
        _, _, colour, z_buffer, _ = bullet.getCameraImage(
            width,
            height,
            viewMatrix=(_CAMERA_TO_OPENGL @ self._world_to_camera.as_matrix()).T.ravel().tolist(),
            projectionMatrix=_projection(lens, width, height).T.ravel().tolist(),
            renderer=bullet.ER_TINY_RENDERER,
            flags=bullet.ER_NO_SEGMENTATION_MASK,
        )
        grey = np.reshape(colour, (height, width, 4))[..., :3] @ _LUMA
        image = np.full(self._size[::-1], _UNRENDERED, np.uint8)
        image[top:bottom, left:right] = self._noisy(grey, flaws.pixel_noise).round().clip(0, 255)
        if not flaws.depth:
            return Frame(time, image, self._lens)
        z_buffer = np.reshape(z_buffer, (height, width))
        z = self._noisy(_FAR * _NEAR / (_FAR - (_FAR - _NEAR) * z_buffer), flaws.depth_noise)
        z[z_buffer >= 1 - 1e-6] = 0
        return Frame(
            time, image, self._lens, Depth(z.astype(np.float32), lens, RigidTransform.identity())
        )

    def _noisy(self, image: Array, spread: float) -> Array:
        if not spread:
            return image
        return image + spread * self._random.standard_normal(image.shape, dtype=np.float32)


def _projection(lens: Intrinsics, width: int, height: int) -> Array:
    """OpenGL's matrix (4, 4). This renderer samples a pixel at its bottom left, not its centre."""
    return np.array(
        [
            [2 * lens.fx / width, 0, 1 - 2 * lens.cx / width, 0],
            [0, 2 * lens.fy / height, 2 * (lens.cy + 1) / height - 1, 0],
            [0, 0, (_FAR + _NEAR) / (_NEAR - _FAR), 2 * _FAR * _NEAR / (_NEAR - _FAR)],
            [0, 0, -1, 0],
        ]
    )
