"""The factory of simulations: the only place outside the drivers that names a physics engine."""

from contextlib import closing

from ...drivers.bullet import SimulatedArms, SimulatedWorld, TexturedQuad
from ...model import Simulator, Task

__all__ = ["SimulatedArms", "TexturedQuad", "open_simulator"]


def open_simulator(task: Task, seed: int = 0, gui: bool = False) -> closing[Simulator]:
    return closing(SimulatedWorld(task, seed, gui))
