"""From camera frames to the object's points. docs/perception.md follows a frame through."""

from .calibration import Calibration, GripperSighting, calibrate
from .camera_thread import Watcher
from .tags.detector import Detection, TagDetector, tag_pattern
from .tags.outliers import Screen, View
from .tags.position import Location, locate
from .tags.sensor import Grippers, TagSensor

__all__ = [
    "Calibration",
    "Detection",
    "GripperSighting",
    "Grippers",
    "Location",
    "Screen",
    "TagDetector",
    "TagSensor",
    "View",
    "Watcher",
    "calibrate",
    "locate",
    "tag_pattern",
]
