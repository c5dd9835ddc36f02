"""The core's check of one arm state, beside PyBullet's on the same states and pairs of links.

The core stops at the first contact, while PyBullet lists them all, which favours the core.
"""

from collections.abc import Callable
from contextlib import closing
from statistics import median
from time import thread_time

import numpy as np

from ....model.arrays import Array
from ....planning import TaskModel
from ....planning.robots.arms import ArmKinematics
from ...runtime.engine import SimulatedArms

_STATES = 500
_ROUNDS = 7


def validity_figures(model: TaskModel) -> dict[str, float]:
    """Time each check from Python, on states drawn evenly: one a call, and ours all in one too."""
    arms, kinematics = model.task.robot, model.kinematics
    if arms.type != "urdf" or not isinstance(kinematics, ArmKinematics):
        return {}
    geometry = kinematics.geometry
    states = list(geometry.uniform_states(_STATES, seed=0))
    with closing(SimulatedArms(arms, model.task.obstacles, geometry.checked_pairs())) as bullet:

        def by_pybullet(state: Array) -> bool:
            bullet.place(state)
            return bullet.collision() is None

        checks = (geometry.collisions.is_free, by_pybullet)
        rounds = [
            [
                *(_seconds_each(check, states) for check in checks),
                _seconds_each(geometry.collisions.are_free, [np.array(states)]) / _STATES,
            ]
            for _ in range(_ROUNDS)
        ]
    ours, theirs, together = np.transpose(rounds)
    return {
        "validity_us": 1e6 * median(ours),
        "pybullet_validity_us": 1e6 * median(theirs),
        "pybullet_over_validity": median(theirs / ours),
        "batch_validity_us": 1e6 * median(together),
        "pybullet_over_batch_validity": median(theirs / together),
    }


def _seconds_each(check: Callable[[Array], object], states: list[Array]) -> float:
    began = thread_time()
    for state in states:
        check(state)
    return (thread_time() - began) / len(states)
