"""The conversion from a camera's own layout of colours to red, green and blue."""

import numpy as np

from ...model.camera import Grey

# By ROS's names for the layouts. OpenCV names a Bayer pattern by its second row and column.
_CONVERSIONS = {
    "rgba": "RGBA2RGB",
    "bgr": "BGR2RGB",
    "bgra": "BGRA2RGB",
    "uyvy": "YUV2RGB_UYVY",
    "yuyv": "YUV2RGB_YUYV",
    "nv12": "YUV2RGB_NV12",
    "nv21": "YUV2RGB_NV21",
    "bayer_rggb": "BayerBG2RGB",
    "bayer_bggr": "BayerRG2RGB",
    "bayer_gbrg": "BayerGR2RGB",
    "bayer_grbg": "BayerGB2RGB",
}
LAYOUTS = ("rgb", *_CONVERSIONS)


def to_rgb(pixels: Grey, layout: str) -> Grey:
    """Convert `pixels` (H, W, C) to (H, W, 3). NV12 and NV21 come with 1.5 H rows."""
    if layout == "rgb":
        return pixels.copy()
    import cv2  # Slow to load, and not needed for tags.

    conversion = getattr(cv2, f"COLOR_{_CONVERSIONS[layout]}")
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), conversion), np.uint8)
