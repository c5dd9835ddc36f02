"""The paper's mathematics, for use with or without the tree and the simulator."""

from ._native import Band, Correspondences
from .control.controller import LocalController
from .monitors.prediction import Forecast, OverstretchPredictor
from .scene import build_scene
from .search.plan import Plan, PlanStatistics, Request
from .search.planner import Planner
from .task_model import TaskModel

__all__ = [
    "Band",
    "Correspondences",
    "Forecast",
    "LocalController",
    "OverstretchPredictor",
    "Plan",
    "PlanStatistics",
    "Planner",
    "Request",
    "TaskModel",
    "build_scene",
]
