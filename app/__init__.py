"""Run or plan a task, or verify a recording, from Python."""

from .api import plan, run, verify
from .task_source import load_task

__all__ = ["load_task", "plan", "run", "verify"]
