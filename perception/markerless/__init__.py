"""A rope or a cloth from colour and depth, with no markers (docs/tracking.md)."""

from .tracker import Tracker

__all__ = ["Tracker"]
