"""A simulated world in MuJoCo. docs/simulation.md gives its physics."""

from .world import MujocoWorld

__all__ = ["MujocoWorld"]
