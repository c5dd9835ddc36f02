"""The tree's leaves. Each reads the board, makes one call, and writes the board."""

from .board import Board, Condition, Failure, Leaf
from .safety.nodes import SafetyStopped
from .team import Team
from .worker import Worker

__all__ = ["Board", "Condition", "Failure", "Leaf", "SafetyStopped", "Team", "Worker"]
