"""A simulated world in PyBullet. docs/simulation.md gives its physics."""

from .arms import SimulatedArms
from .textures import TexturedQuad
from .world import SimulatedWorld

__all__ = ["SimulatedArms", "SimulatedWorld", "TexturedQuad"]
