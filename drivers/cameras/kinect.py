"""The Azure Kinect through pyk4a, live and from a recording.

Depth stays in its own sensor's image, with that sensor's lens and pose. The SDK's reprojection
needs a GPU, and for tags only a few pixels are ever read.
"""

import io
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from PIL import Image
from scipy.spatial.transform import RigidTransform, Rotation

from ...model.camera import Depth, Frame, Grey, Intrinsics
from ...model.errors import BadInput, DriverFault, needs_extra
from ...model.task.sensing import CameraSettings
from . import grey
from .colour import to_rgb

# The SDK logs to standard output, which belongs to `--json`.
os.environ.setdefault("K4A_ENABLE_LOG_TO_STDOUT", "0")

with needs_extra("kinect", "The Azure Kinect"):
    import pyk4a
    from pyk4a import FPS, CalibrationType, ColorResolution, ImageFormat

_log = logging.getLogger(__name__)
_RATES = {5: FPS.FPS_5, 15: FPS.FPS_15, 30: FPS.FPS_30}
_RESOLUTIONS = {
    (1280, 720): ColorResolution.RES_720P,
    (1920, 1080): ColorResolution.RES_1080P,
    (2560, 1440): ColorResolution.RES_1440P,
    (2048, 1536): ColorResolution.RES_1536P,
    (3840, 2160): ColorResolution.RES_2160P,
}


class KinectCamera:
    """An attached Kinect as a `Camera` on the clock `now` [s], within a `with` block.

    Args:
        in_colour: Whether frames have their colour, which takes longer to decode.
        needs_depth: Whether it is a fault if there is none.
        number: Which one it is, from 0, in the SDK's order.
    """

    def __init__(
        self,
        settings: CameraSettings,
        now: Callable[[], float],
        in_colour: bool = False,
        needs_depth: bool = False,
        number: int = 0,
    ) -> None:
        self._settings, self._in_colour, self._needs_depth = settings, in_colour, needs_depth
        self._now, self._number = now, number
        self._latest: Frame | None = None
        self._colour = {
            "color_resolution": _choose("resolution", settings.resolution, _RESOLUTIONS),
            "camera_fps": _choose("rate", settings.rate, _RATES),
            "color_format": ImageFormat.COLOR_MJPG,
        }

    def __enter__(self) -> Self:
        if not self._start():
            if not self._start(depth_mode=pyk4a.DepthMode.OFF, synchronized_images_only=False):
                raise DriverFault(
                    "cannot start the Azure Kinect. Check its power and its USB 3 cable, that no "
                    "other program has it open, and that the SDK's udev rules are installed."
                )
            no_depth = (
                "the Azure Kinect gives colour only. Its depth engine did not start; "
                "that needs OpenGL 4.4 and a display, which a session over ssh lacks."
            )
            if self._needs_depth:
                self.__exit__()
                raise DriverFault(no_depth)
            _log.warning("warning: %s", no_depth)
        self._decoder = _Decoder(self._device.calibration, ImageFormat.COLOR_MJPG, self._in_colour)
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(pyk4a.K4AException):  # It may have been unplugged.
            self._device.stop()

    def _start(self, **changes: Any) -> bool:
        config = pyk4a.Config(**self._colour, **changes)
        # To pyk4a, "thread safe" means holding the GIL in every call, which would stall the tick.
        self._device = pyk4a.PyK4A(config, self._number, thread_safe=False)
        try:
            self._device.start()
        except pyk4a.K4AException:
            with suppress(pyk4a.K4AException):  # It stays open if only its cameras failed.
                self._device.close()
            return False
        return True

    def latest(self) -> Frame | None:
        capture = None
        try:
            while True:  # The SDK queues captures, oldest first.
                capture = self._device.get_capture(timeout=0)
        except pyk4a.K4ATimeoutException:
            pass
        except pyk4a.K4AException:
            raise DriverFault("the Azure Kinect stopped. Check its power and its cable.") from None
        if capture is not None:
            # The stamp is the host's monotonic clock when the image's last USB packet came.
            age = time.monotonic() - capture.color_system_timestamp_nsec * 1e-9
            exposed = self._now() - age - self._settings.delay
            self._latest = (
                self._decoder.frame(capture, exposed, self._settings.lens()) or self._latest
            )
        return self._latest


def read_recording(
    path: Path, lens: Intrinsics | None = None, in_colour: bool = False
) -> Iterator[Frame]:
    """Read the frames of an .mkv, timed by the device's clock. `lens` replaces the factory's."""
    try:
        with pyk4a.PyK4APlayback(path, thread_safe=False) as playback:
            if not playback.configuration["color_track_enabled"]:
                raise BadInput(f"{path} has no colour track. Record again with colour on.")
            decoder = _Decoder(
                playback.calibration, playback.configuration["color_format"], in_colour
            )
            while True:
                capture = playback.get_next_capture()
                if frame := decoder.frame(capture, capture.color_timestamp_usec * 1e-6, lens):
                    yield frame
    except EOFError:
        return
    except pyk4a.K4AException:
        raise BadInput(
            f"{path} is damaged, or is not an Azure Kinect recording. Make one with k4arecorder."
        ) from None


class _Decoder:
    """A converter from the captures of one device to frames."""

    def __init__(
        self, calibration: pyk4a.Calibration, colour_format: ImageFormat, in_colour: bool
    ) -> None:
        def lens(camera: CalibrationType) -> Intrinsics:
            (fx, _, cx), (_, fy, cy), _ = calibration.get_camera_matrix(camera).tolist()
            distortion = calibration.get_distortion_coefficients(camera).tolist()
            return Intrinsics(fx, fy, cx, cy, tuple(distortion))

        self._format, self._in_colour = colour_format, in_colour
        self._lens = lens(CalibrationType.COLOR)
        self._depth_sensor: tuple[Intrinsics, RigidTransform] | None = None
        if calibration.depth_mode != pyk4a.DepthMode.OFF:
            turn, shift = calibration.get_extrinsic_parameters(
                CalibrationType.DEPTH, CalibrationType.COLOR
            )
            pose = RigidTransform.from_components(shift[0], Rotation.from_matrix(turn))
            self._depth_sensor = lens(CalibrationType.DEPTH), pose

    def frame(
        self, capture: pyk4a.PyK4ACapture, at: float, lens: Intrinsics | None
    ) -> Frame | None:
        """Decode a capture, or give None if USB has lost or torn its colour image."""
        if capture.color is None:
            return None
        try:
            rgb = _rgb(capture.color, self._format) if self._in_colour else None
            image = (
                _brightness(capture.color, self._format)
                if rgb is None
                else grey.from_channels(rgb, "rgb")
            )
        except OSError:
            return None
        depth = None
        if self._depth_sensor and capture.depth is not None:
            depth = Depth(capture.depth.astype(np.float32) / 1000, *self._depth_sensor)
        return Frame(at, image, lens or self._lens, depth, rgb)


def _brightness(colour: Grey, colour_format: ImageFormat) -> Grey:
    match colour_format:
        case ImageFormat.COLOR_MJPG:
            return grey.from_picture(Image.open(io.BytesIO(colour.tobytes())))
        case ImageFormat.COLOR_BGRA32:
            return grey.from_channels(colour, "bgra")
        case ImageFormat.COLOR_NV12:
            return colour[: len(colour) * 2 // 3, :, 0].copy()
        case _:  # YUY2
            return colour[..., 0].copy()


def _rgb(colour: Grey, colour_format: ImageFormat) -> Grey:
    match colour_format:
        case ImageFormat.COLOR_MJPG:
            return np.asarray(Image.open(io.BytesIO(colour.tobytes())).convert("RGB"))
        case ImageFormat.COLOR_BGRA32:
            return to_rgb(colour, "bgra")
        case ImageFormat.COLOR_NV12:
            return to_rgb(colour, "nv12")
        case _:
            return to_rgb(colour, "yuyv")


def _choose(key: str, wanted: Any, offered: dict[Any, Any]) -> Any:
    if wanted not in offered:
        choices = ", ".join(map(str, offered))
        raise BadInput(f"sensing.camera.{key}: the Azure Kinect has no {wanted}; use {choices}")
    return offered[wanted]
