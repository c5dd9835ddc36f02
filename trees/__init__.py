"""The leaves, composed into trees."""

from .job import job, let_go, pick_up, put_down
from .main_loop import controller_alone, main_loop, planner_alone

__all__ = ["controller_alone", "job", "let_go", "main_loop", "pick_up", "planner_alone", "put_down"]
