"""Finding AprilTags in an image, and drawing them."""

import weakref
from ctypes import POINTER, byref, c_uint8
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.camera import Grey
from ...model.errors import BadInput
from ...model.task.sensing import TagFamily
from .corners import refined
from .libapriltag import Image, create_family, destroy_family, library

_SMALLEST_IMAGE = 8  # [px] No tag fits in less, and the library reads past the end of one.
# Correcting more would find the short codes in any texture, or fill memory with the many long ones.
_CORRECTED_BITS = {"tag36h11": 2, "tag25h9": 1, "tag16h5": 0, "tagStandard41h12": 1}


class Detection(NamedTuple):
    """A tag in an image.

    Attributes:
        corners: Its bottom left, bottom right, top right and top left (4, 2) [px]. As in every
            AprilTag tool they are measured from the image's corner, not its first pixel's centre.
    """

    id: int
    corners: Array

    @property
    def pixels(self) -> Array:
        """The corners (4, 2) [px] in the coordinates that `Intrinsics` uses."""
        return self.corners - 0.5


class TagDetector:
    """Finds the tags of one family whose black and white differ by `min_contrast` grey levels.

    A threshold above the image's noise saves the time spent tracing outlines in that noise.
    One thread at a time may use a detector.
    """

    def __init__(self, family: TagFamily = "tag36h11", min_contrast: int = 20) -> None:
        codes = create_family(family)
        self._span: int = codes.contents.width_at_border
        self._detector = detector = library().apriltag_detector_create()
        library().apriltag_detector_add_family_bits(detector, codes, _CORRECTED_BITS[family])
        detector.contents.quad_decimate = 1  # Tags on a cloth are small in the image.
        detector.contents.refine_edges = False  # `refined` does better on small tags.
        detector.contents.min_white_black_diff = min_contrast

        def destroy() -> None:
            library().apriltag_detector_destroy(detector)
            destroy_family(family, codes)

        weakref.finalize(self, destroy).atexit = False  # A thread may still be detecting.

    def detect(self, image: Grey) -> list[Detection]:
        """The tags in `image` (H, W), by id."""
        if image.ndim != 2 or image.dtype != np.uint8:
            raise ValueError(f"image must be uint8 (H, W), got {image.dtype} {image.shape}")
        if min(image.shape) < _SMALLEST_IMAGE:
            return []
        pixels = np.ascontiguousarray(image)
        height, width = pixels.shape
        borrowed = Image(width, height, width, pixels.ctypes.data_as(POINTER(c_uint8)))
        found = library().apriltag_detector_detect(self._detector, byref(borrowed))
        tags = [found.contents.data[i].contents for i in range(found.contents.size)]
        detections = [Detection(t.id, refined(np.array(t.p), pixels, self._span)) for t in tags]
        library().apriltag_detections_destroy(found)
        return sorted(detections, key=lambda tag: (tag.id, *tag.corners[0]))


class Pattern(NamedTuple):
    """A tag as printed, one pixel a cell (N, N). Its size is that of the middle `span` cells."""

    cells: Grey
    span: int

    def width(self, size: float) -> float:
        """Return the width [m], border included, of a tag whose size is `size` [m]."""
        return size * len(self.cells) / self.span


def tag_pattern(family: TagFamily, tag_id: int) -> Pattern:
    codes = create_family(family)
    try:
        if not 0 <= tag_id < codes.contents.ncodes:
            raise BadInput(
                f"{family} has no tag {tag_id}; use ids from 0 to {codes.contents.ncodes - 1}"
            )
        drawn = library().apriltag_to_image(codes, tag_id)
        image = drawn.contents
        pattern = np.ctypeslib.as_array(image.buf, (image.height, image.stride))
        pattern = pattern[:, : image.width].copy()
        library().image_u8_destroy(drawn)
        return Pattern(pattern, codes.contents.width_at_border)
    finally:
        destroy_family(family, codes)
