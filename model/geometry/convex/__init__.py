"""Cutting a triangle mesh into convex pieces.

The band, the simulator and the pictures all work on convex solids. PyBullet leaves no choice: to
a cloth, each triangle of a concave mesh would be 12 cm thick.
"""

from .decomposition import Decomposition, decompose

__all__ = ["Decomposition", "decompose"]
