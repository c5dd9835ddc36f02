"""The tree's leaves. Each reads the board, makes one call, and writes the board."""

from .async_action import Worker
from .board import Board, Condition, Failure, Leaf
from .safety.nodes import SafetyStopped
from .team import Team

__all__ = ["Board", "Condition", "Failure", "Leaf", "SafetyStopped", "Team", "Worker"]
