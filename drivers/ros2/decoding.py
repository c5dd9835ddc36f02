"""Decoding sensor_msgs' images, intrinsics and point clouds."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import convolve1d

from ...model import BadInput
from ...model.arrays import Array
from ...model.camera import Grey, Intrinsics, white_level
from ..cameras import grey
from ..cameras.colour import LAYOUTS, to_rgb

_ALIASES = {
    **{"8UC1": "mono8", "8UC3": "bgr8", "8UC4": "bgra8", "16UC1": "mono16"},
    **{"yuv422": "uyvy", "yuv422_yuy2": "yuyv"},
    **dict.fromkeys(("nv12", "nv21", "nv24"), "mono8"),  # Their first plane is the brightness.
}
_COLOURS = re.compile(r"(mono|rgba?|bgra?|bayer_[rgb]{4})(8|16)")
_FORMATS = ("JPEG", "PNG", "TIFF")
_LENS_MODELS = ("plumb_bob", "rational_polynomial", "")
_FLOATS = {7: "f4", 8: "f8"}  # By PointField's datatype.


def brightness(image: Any) -> Grey:
    """Decode an Image to grey (H, W)."""
    encoding: str = _ALIASES.get(image.encoding) or image.encoding
    if encoding in ("uyvy", "yuyv"):
        return _pixels(image, "u1", 2)[..., encoding.index("y")].copy()
    if not (parts := _COLOURS.fullmatch(encoding)):
        raise BadInput(
            f"the encoding {image.encoding!r} is not one that tautband reads. "
            "Publish mono, rgb, bgr, Bayer or YUV."
        )
    layout, kind = parts[1], f"u{int(parts[2]) // 8}"
    if layout == "mono":
        return _eight_bits(_pixels(image, kind, 1)[..., 0])
    if layout.startswith("bayer"):
        mixed = _eight_bits(_pixels(image, kind, 1)[..., 0]).astype(np.float32)
        for axis in (0, 1):  # Mixes red, green and blue 1:2:1 everywhere, and shifts nothing.
            mixed = convolve1d(mixed, [0.25, 0.5, 0.25], axis, mode="mirror")
        return mixed.round().astype(np.uint8)
    return grey.from_channels(_eight_bits(_pixels(image, kind, len(layout))), layout)


def compressed_brightness(image: Any) -> Grey | None:
    """Decode a CompressedImage to grey (H, W), or to None if it is torn."""
    try:
        picture = Image.open(io.BytesIO(image.data), formats=_FORMATS)
        if picture.mode.startswith("I"):
            return _eight_bits(np.asarray(picture).astype(np.uint16))
        return grey.from_picture(picture)
    except (OSError, ValueError, Image.DecompressionBombError):
        return None


def colour(image: Any) -> Grey:
    """Decode an Image to red, green and blue (H, W, 3)."""
    encoding: str = image.encoding
    if encoding in ("nv12", "nv21") and not (image.height % 2 or image.width % 2):
        shape = (image.height * 3 // 2, image.width)
        return to_rgb(_view(image.data, shape, "u1", 0, (image.step, 1)), encoding)
    encoding = _ALIASES.get(encoding) or encoding
    if encoding in ("uyvy", "yuyv") and not image.width % 2:
        return to_rgb(_pixels(image, "u1", 2), encoding)
    parts = _COLOURS.fullmatch(encoding)
    if not (parts and parts[1] in LAYOUTS):
        raise BadInput(
            f"the encoding {image.encoding!r} has no colours that tautband reads, and "
            "[sensing.markerless] needs them. Publish rgb, bgr, Bayer, YUV 4:2:2, NV12 or NV21."
        )
    channels = 1 if parts[1].startswith("bayer") else len(parts[1])
    return to_rgb(_eight_bits(_pixels(image, f"u{int(parts[2]) // 8}", channels)), parts[1])


def compressed_colour(image: Any) -> Grey | None:
    """Decode a CompressedImage to red, green and blue (H, W, 3), or to None if it is torn."""
    try:
        picture = Image.open(io.BytesIO(image.data), formats=_FORMATS)
        if len(picture.getbands()) >= 3 or picture.mode == "P":
            return np.asarray(picture.convert("RGB"))
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
    raise BadInput("its images are grey, and [sensing.markerless] needs colour.")


def metres(depth: Any) -> NDArray[np.float32]:
    """Decode a depth Image (H, W) [m]. Its floats are metres, and its integers millimetres."""
    if depth.encoding == "32FC1":
        return _pixels(depth, "f4", 1)[..., 0].astype(np.float32)
    if depth.encoding in ("16UC1", "mono16"):
        return _pixels(depth, "u2", 1)[..., 0] * np.float32(0.001)
    raise BadInput(f"the encoding {depth.encoding!r} is no depth. Publish 16UC1 or 32FC1.")


def lens(info: Any, shape: tuple[int, ...], rectified: bool) -> Intrinsics:
    """Decode a CameraInfo, for the images of `shape` (H, W) that its camera now gives."""
    matrix = np.reshape(info.p, (3, 4)) if rectified else np.reshape(info.k, (3, 3))
    if not (np.isfinite(matrix).all() and min(matrix[0, 0], matrix[1, 1]) > 0):
        raise BadInput(
            "the lens is not calibrated. Calibrate it, or set sensing.camera.intrinsics."
        )
    distortion = () if rectified else tuple(info.d)
    if not rectified and (info.distortion_model not in _LENS_MODELS or any(distortion[8:])):
        raise BadInput(
            f"the lens model {info.distortion_model!r} with {len(distortion)} coefficients is not "
            "one that tautband reads. Set ros2.image to a rectified topic, named image_rect."
        )
    binning = np.maximum([info.binning_x, info.binning_y], 1)
    width, height = (info.roi.width or info.width, info.roi.height or info.height) // binning
    if (height, width) != shape:
        raise BadInput(
            f"the lens is for {width} × {height} pixels, but the images have "
            f"{shape[1]} × {shape[0]}. Use the camera_info that belongs to them."
        )
    fx, fy = matrix.diagonal()[:2] / binning
    cx, cy = (matrix[:2, 2] - (info.roi.x_offset, info.roi.y_offset) + 0.5) / binning - 0.5
    return Intrinsics(float(fx), float(fy), float(cx), float(cy), distortion[:8])


def positions(cloud: Any) -> Array:
    """Decode a PointCloud2's x, y and z (N, 3), row by row."""
    if cloud.width * cloud.height == 0:
        return np.empty((0, 3))
    fields = {field.name: field for field in cloud.fields if field.datatype in _FLOATS}
    if not fields.keys() >= set("xyz"):
        raise BadInput("the cloud needs the fields x, y and z, as FLOAT32 or FLOAT64.")
    order, shape = "<>"[cloud.is_bigendian], (cloud.height, cloud.width)
    steps = (cloud.row_step or cloud.width * cloud.point_step, cloud.point_step)
    axes = [
        _view(cloud.data, shape, order + _FLOATS[field.datatype], field.offset, steps).ravel()
        for field in (fields[axis] for axis in "xyz")
    ]
    return np.column_stack(axes).astype(float)


def _pixels(image: Any, kind: str, channels: int) -> NDArray[Any]:
    """View an Image's data as (H, W, channels). A row may be padded."""
    size, order = np.dtype(kind).itemsize, "<>"[bool(image.is_bigendian)]
    shape, steps = (image.height, image.width, channels), (image.step, size * channels, size)
    if image.step < image.width * size * channels:
        raise BadInput(f"a step of {image.step} bytes cannot hold a row. Mend the publisher.")
    return _view(image.data, shape, order + kind, 0, steps)


def _view(
    data: Any, shape: tuple[int, ...], kind: str, offset: int, steps: tuple[int, ...]
) -> NDArray[Any]:
    try:
        return np.ndarray(shape, kind, data, offset, steps)
    except (TypeError, ValueError):
        raise BadInput("a message is shorter than it claims. Mend the publisher.") from None


def _eight_bits(pixels: NDArray[Any]) -> Grey:
    """Keep the top 8 bits that are in use: sensors of 10 or 12 leave the top of 16 empty."""
    if pixels.itemsize == 1:
        return pixels
    shift = max(int(white_level(pixels)).bit_length() - 8, 0)
    return np.minimum(pixels >> shift, 255).astype(np.uint8)
