"""Any ROS camera, as a `Camera`."""

import math
from collections import deque
from typing import Any

from scipy.spatial.transform import RigidTransform
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from ...model.camera import Depth, Frame, Intrinsics
from ...model.errors import BadInput, within
from ...model.task.ros2 import Ros2Settings
from ...model.task.sensing import CameraSettings
from ..cameras import grey
from . import decoding
from .clock import Clock
from .node import NANO, Node, nanoseconds

_DEPTH_SKEW = 0.04  # s between an image and a depth image that still belongs to it
_SAME_EXPOSURE = 0.01  # s within which no later depth image can be nearer to an image
_DEPTHS_KEPT = 4


class Ros2Camera:
    """A `Camera` that pairs each image with the newest CameraInfo and the nearest depth image.

    Args:
        in_colour: Whether frames have their colour, which takes longer to decode.
        needs_depth: Whether an image waits for its depth, which often comes after it.
    """

    def __init__(
        self,
        node: Node,
        clock: Clock,
        topics: Ros2Settings,
        camera: CameraSettings,
        in_colour: bool = False,
        needs_depth: bool = False,
    ) -> None:
        if needs_depth and not topics.depth:
            raise BadInput(
                "ros2.depth: the task's [sensing] needs depth. Name the topic of the depth that "
                "is registered to the colour."
            )
        self._in_colour, self._needs_depth = in_colour, needs_depth
        self._waiting: deque[Any] = deque(maxlen=_DEPTHS_KEPT)
        self._node, self._clock, self._topics, self._camera = node, clock, topics, camera
        self._kind = CompressedImage if topics.image_is_compressed else Image
        qos, depth = topics.sensor_qos, topics.depth
        self._images = node.subscribe(self._kind, topics.image, 1, qos)
        self._infos = node.subscribe(CameraInfo, topics.camera_info, 1, "latched", "best_effort")
        self._new_depths = node.subscribe(Image, depth, _DEPTHS_KEPT, qos) if depth else None
        self._depths: deque[Any] = deque(maxlen=_DEPTHS_KEPT)
        self._had_depth = False
        self._info: Any = None
        self._image: Any = None
        self._latest: Frame | None = None
        self._tick: float | None = None
        self._caught_up_to = -math.inf

    def latest(self) -> Frame | None:
        if (tick := self._tick) is not None and self._caught_up_to >= tick:
            return self._latest
        self._waiting.extend(images := self._images.take())
        self._image = [self._image, *images][-1]
        self._info = [self._info, *self._infos.take()][-1]
        self._depths.extend(self._new_depths.take() if self._new_depths else ())
        if (image := self._newest_whole()) is None:
            self._caught_up_to = -math.inf if tick is None else tick
            return self._latest
        self._latest = self._frame(image) or self._latest
        return self._latest

    def is_caught_up(self, tick: float) -> bool:
        """Say whether the caller of `latest` has dealt with the newest image at `tick` [s].

        Once this has been asked, images are taken only at ticks, so that which of them are
        skipped does not depend on the timing of threads.
        """
        self._tick = tick
        return self._caught_up_to >= tick

    def why_no_frame(self) -> str | None:
        """Say why there has been no frame so far, if there has not."""
        if self._latest is not None:
            return None
        if self._image is None:
            return self._node.why_silent(self._topics.image, self._kind)
        if self._info is None and not self._camera.lens():
            return self._node.why_silent(self._topics.camera_info, CameraInfo)
        if self._needs_depth and (missing := self.why_no_depth()):
            return missing
        return f"the images on {self._topics.image} are neither JPEG, PNG nor TIFF"

    def why_no_depth(self) -> str | None:
        """Say why no frame has had depth so far, if the task asks for it."""
        if (topic := self._topics.depth) is None or self._had_depth:
            return None
        if not self._depths:
            return self._node.why_silent(topic, Image)
        return f"no image on {topic} is stamped within {1000 * _DEPTH_SKEW:g} ms of a colour image"

    def _newest_whole(self) -> Any:
        """Take the newest image that need not wait for depth, and drop those before it."""
        until = max(map(_stamp, self._depths), default=-math.inf) + _SAME_EXPOSURE
        newest = None
        while self._waiting and not (self._needs_depth and _stamp(self._waiting[0]) > until):
            newest = self._waiting.popleft()
        return newest

    def _frame(self, message: Any) -> Frame | None:
        topics, compressed, rgb = self._topics, self._kind is CompressedImage, None
        with within(topics.image):
            if self._in_colour:
                rgb = (decoding.compressed_colour if compressed else decoding.colour)(message)
                image = None if rgb is None else grey.from_channels(rgb, "rgb")
            else:
                decode = decoding.compressed_brightness if compressed else decoding.brightness
                image = decode(message)
        if image is None or not (self._camera.lens() or self._info):
            return None
        with within(topics.camera_info):
            rectified = "image_rect" in topics.image  # By image_pipeline's convention.
            lens = self._camera.lens() or decoding.lens(self._info, image.shape, rectified)
        exposed = self._clock.read(message.header.stamp, topics.image) - self._camera.delay
        with within(str(topics.depth)):
            return Frame(exposed, image, lens, self._depth(message, image.shape, lens), rgb)

    def _depth(self, image: Any, shape: tuple[int, ...], lens: Intrinsics) -> Depth | None:
        def skew(depth: Any) -> float:
            return abs(_stamp(depth) - _stamp(image))

        nearest = min(self._depths, key=skew, default=None)
        if nearest is None or skew(nearest) > _DEPTH_SKEW:
            return None
        if (nearest.height, nearest.width) != shape:
            raise BadInput("its size is not the image's. Use depth that is registered to colour.")
        own, colour = nearest.header.frame_id, image.header.frame_id
        if own and colour and own.lstrip("/") != colour.lstrip("/"):
            raise BadInput(
                f"it is in the frame {own!r}, and the image in {colour!r}. Use depth that is "
                "registered to colour, such as a RealSense's aligned_depth_to_color."
            )
        self._had_depth = True
        return Depth(decoding.metres(nearest), lens, RigidTransform.identity())


def _stamp(message: Any) -> float:
    return nanoseconds(message.header.stamp) / NANO
