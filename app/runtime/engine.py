"""The factory of simulations: the only place outside the drivers that names a physics engine."""

import logging
from contextlib import closing

from ...drivers.bullet import SimulatedArms, SimulatedWorld, TexturedQuad
from ...model import BadInput, Simulator, Task
from ...model.errors import needs_extra
from .options import Engine

__all__ = ["SimulatedArms", "TexturedQuad", "open_simulator"]

log = logging.getLogger(__name__)


def open_simulator(
    task: Task, seed: int = 0, gui: bool = False, engine: Engine = Engine.BULLET
) -> closing[Simulator]:
    if engine is Engine.BULLET:
        if task.physics.fingers:
            log.warning("warning: PyBullet's grasp never slips. For that, use --engine mujoco.")
        return closing(SimulatedWorld(task, seed, gui))
    if gui:
        raise BadInput("--gui opens PyBullet's window. With --engine mujoco, use --view.")
    with needs_extra("mujoco", "--engine mujoco"):
        from ...drivers.mujoco import MujocoWorld
    return closing(MujocoWorld(task, seed))
