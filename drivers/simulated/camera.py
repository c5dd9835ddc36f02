"""An engine's renderer as a camera with a rate, a latency and noise."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array
from ...model.camera import Depth, Frame, Intrinsics
from ...model.task.sensing import Sensing
from ..cameras.faults import CameraFaults
from ..cameras.grey import LUMA, from_channels

NEAR, FAR = 0.05, 10.0  # [m]
_FOCAL_LENGTH = 0.478  # In image widths: the Azure Kinect's colour camera.
_UNRENDERED = 128
_CLOCK_ROUNDING = 1e-9  # [s]
# [m] Rendered round an object without tags, so that its outline can be seen.
_MARGIN = 0.05 * np.vstack([np.eye(3), -np.eye(3)])

# Colours (H, W, 3) from 0 to 255, and OpenGL's z-buffer (H, W), from 0 at NEAR to 1 at FAR.
Rendering = tuple[NDArray[np.uint8], Array]
# It takes the transform from the world to the camera, the lens, and a width and a height [px].
Renderer = Callable[[RigidTransform, Intrinsics, int, int], Rendering]


class RenderedCamera:
    """A pinhole `SteppedCamera`. Rendering costs by the pixel, so `crop` leaves the rest grey."""

    def __init__(self, render: Renderer, sensing: Sensing, pose: RigidTransform, seed: int) -> None:
        self._render, self._world_to_camera = render, pose.inv()
        settings, self._flaws = sensing.camera, sensing.simulation
        self._size = width, height = settings.resolution
        usual = (_FOCAL_LENGTH * width, _FOCAL_LENGTH * width, (width - 1) / 2, (height - 1) / 2)
        self._pinhole = Intrinsics(*(settings.intrinsics or usual))
        self._rate, self._in_colour = settings.rate, sensing.markerless is not None
        self._crops = self._flaws.crop and not sensing.scan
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
        if subject is not None and self._crops:
            if self._in_colour:
                subject = (subject[:, None] + _MARGIN).reshape(-1, 3)
            points = self._world_to_camera.apply(subject)
            if (points[:, 2] > NEAR).all():
                pixels = self._pinhole.project(points)
                low = np.clip(pixels.min(axis=0) - 2, 0, np.subtract(self._size, 1)).astype(int)
                high = np.clip(pixels.max(axis=0) + 4, low + 1, self._size).astype(int)
                return (*low.tolist(), *high.tolist())
        return (0, 0, *self._size)

    def _expose(self, time: float, left: int, top: int, right: int, bottom: int) -> Frame:
        flaws = self._flaws
        window = replace(self._pinhole, cx=self._pinhole.cx - left, cy=self._pinhole.cy - top)
        colour, z_buffer = self._render(self._world_to_camera, window, right - left, bottom - top)
        image, rgb = np.full(self._size[::-1], _UNRENDERED, np.uint8), None
        if self._in_colour:
            rgb = np.full((*self._size[::-1], 3), _UNRENDERED, np.uint8)
            rgb[top:bottom, left:right] = self._faults.picture(colour.astype(float), left, top)
            image = from_channels(rgb, "rgb")
        else:
            image[top:bottom, left:right] = self._faults.picture(colour @ LUMA, left, top)
        depth = None
        if flaws.depth:
            z = FAR * NEAR / (FAR - (FAR - NEAR) * z_buffer)
            z[z_buffer >= 1 - 1e-6] = 0
            depth = Depth(self._faults.depth(z), window, RigidTransform.identity())
        return Frame(time, image, self._pinhole, depth, rgb)
