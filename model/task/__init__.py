"""The tables of a task file, as validated and immutable data."""

from .task import Task

__all__ = ["Task"]
