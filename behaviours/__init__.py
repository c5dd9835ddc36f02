"""The tree's leaves. They talk to each other only through the blackboard."""

from .async_action import Worker
from .board import Board, Condition, Failure, Leaf
from .safety.nodes import SafetyStopped
from .team import Team
from .watch import WatchForObstacles

__all__ = [
    "Board",
    "Condition",
    "Failure",
    "Leaf",
    "SafetyStopped",
    "Team",
    "WatchForObstacles",
    "Worker",
]
