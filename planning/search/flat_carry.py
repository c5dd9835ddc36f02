"""`planner.keep_flat`: plans that keep a stiff mat spread, and all of it clear of obstacles."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from ...model.arrays import Array
from .._native import FlatCarry, Footprint
from ..robots.interface import PlanningSpace
from ..task_model import TaskModel

_LEAST_SPREAD = 0.95  # of the span; any less and the mat buckles
_SWING = 0.25  # rad beyond the turn that it must make; swung further, it gets pushed and folds


def footprint(model: TaskModel) -> Footprint:
    """The object as it lies at rest, on whichever side of the grippers most of it is."""
    first, second = model.object.grips
    along = (second - first) / model.object.span
    offsets = model.object.mesh.rest - (first + second) / 2
    leftwards = offsets @ np.cross((0, 0, 1), along)
    overhang = np.abs(offsets @ along).max() - model.object.span / 2
    return Footprint(model.scene, leftwards[np.abs(leftwards).argmax()], max(overhang, 0))


def ways_to_carry(model: TaskModel, space: PlanningSpace, goal: Array) -> Iterator[PlanningSpace]:
    """Flat, if that is asked for and the start and the config `goal` allow it; then anyhow."""
    if model.task.planner.keep_flat:
        tips = space.robot.tips(np.array([space.escape[-1], goal])).reshape(2, 2, 3)
        if all(map((outline := footprint(model)).is_clear, tips)):
            lines = (tips[:, 1] - tips[:, 0]) @ (1, 1j, 0)  # Seen from above, as complex numbers.
            least = min(_LEAST_SPREAD * model.object.span, 0.99 * np.abs(lines).min())
            half_turn = np.angle(lines[1] * lines[0].conjugate()) / 2
            middle = np.angle(lines[0]) + half_turn
            across = np.array([np.cos(middle), np.sin(middle)])
            flat = copy(space)
            flat.robot = FlatCarry(space.robot, outline, least, across, abs(half_turn) + _SWING)
            yield flat
    yield space
