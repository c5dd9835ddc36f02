"""A recording as standard ROS 2 messages, for Foxglove, Lichtblick, RViz and `ros2 bag`."""

from .bag import export

__all__ = ["export"]
