"""From camera frames to the object's points. docs/perception.md follows a frame through."""

from .calibration import Calibration, GripperObservation, calibrate
from .camera_thread import DetectorThread
from .tags.detector import Detection, TagDetector, tag_pattern
from .tags.outliers import OutlierFilter, TagObservations
from .tags.position import Location, locate
from .tags.sensor import TagSensor

__all__ = [
    "Calibration",
    "Detection",
    "DetectorThread",
    "GripperObservation",
    "Location",
    "OutlierFilter",
    "TagDetector",
    "TagObservations",
    "TagSensor",
    "calibrate",
    "locate",
    "tag_pattern",
]
