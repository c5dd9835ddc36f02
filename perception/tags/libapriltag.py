"""The AprilTag 3.4 C library, as the `apriltag-python` package ships it.

That package's own binding is passed over for three reasons. While it detects, it resets SIGINT to
the default action, so Ctrl-C would kill a run without stopping the robot or saving the trace. It
prints to standard output on import. And it cannot draw a tag.

Each structure lists the leading fields of its namesake in apriltag.h, as far as they are used.
"""

import ctypes
from ctypes import POINTER, Structure, c_bool, c_double, c_float, c_int, c_uint8, c_void_p
from functools import cache
from importlib.metadata import files
from typing import Any

from ...model.task.sensing import TagFamily


class Image(Structure):
    _fields_ = (("width", c_int), ("height", c_int), ("stride", c_int), ("buf", POINTER(c_uint8)))


class Family(Structure):
    _fields_ = (("ncodes", c_int), ("codes", c_void_p), ("width_at_border", c_int))


class Detector(Structure):
    _fields_ = (
        ("nthreads", c_int),
        ("quad_decimate", c_float),
        ("quad_sigma", c_float),
        ("refine_edges", c_bool),
        ("decode_sharpening", c_double),
        ("debug", c_bool),
        ("min_cluster_pixels", c_int),
        ("max_nmaxima", c_int),
        ("critical_rad", c_float),
        ("cos_critical_rad", c_float),
        ("max_line_fit_mse", c_float),
        ("min_white_black_diff", c_int),
    )


class Detection(Structure):
    _fields_ = (
        ("family", c_void_p),
        ("id", c_int),
        ("hamming", c_int),
        ("decision_margin", c_float),
        ("H", c_void_p),
        ("c", c_double * 2),
        ("p", c_double * 2 * 4),
    )


class Detections(Structure):
    _fields_ = (
        ("el_sz", ctypes.c_size_t),
        ("size", c_int),
        ("alloc", c_int),
        ("data", POINTER(POINTER(Detection))),
    )


@cache
def library() -> ctypes.CDLL:
    """The loaded library. Its calls release the GIL."""
    path = next(
        file.locate()
        for file in files("apriltag-python") or ()
        if file.parent.name == "apriltag" and file.name.startswith("libapriltag.")
    )
    loaded = ctypes.CDLL(str(path))
    loaded.apriltag_detector_create.restype = POINTER(Detector)
    loaded.apriltag_detector_detect.restype = POINTER(Detections)
    loaded.apriltag_to_image.restype = POINTER(Image)
    return loaded


def create_family(name: TagFamily) -> Any:
    """A pointer to a new `Family`. A detector keeps its tables there, so none can be shared."""
    create = library()[f"{name}_create"]
    create.restype = POINTER(Family)
    return create()


def destroy_family(name: TagFamily, family: Any) -> None:
    library()[f"{name}_destroy"](family)
