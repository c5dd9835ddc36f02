"""`planner.keep_flat`: plans that keep a stiff mat spread, and all of it clear of obstacles."""

from copy import copy

import numpy as np

from ...model import Grasp
from ...model.arrays import Array
from .._native import FlatCarry, Footprint, Scene
from ..robots.interface import PlanningSpace

_LEAST_SPREAD = 0.95  # of the span; any less and the mat buckles
_SWING = 0.25  # rad beyond the turn that it must make; swung further, it gets pushed and folds


def footprint(grasp: Grasp, scene: Scene) -> Footprint:
    """Outline the relaxed object, on whichever side of the grippers most of it is."""
    first, second = grasp.grips
    along = (second - first) / grasp.span
    offsets = grasp.mesh.rest - (first + second) / 2
    leftwards = offsets @ np.cross((0, 0, 1), along)
    overhang = np.abs(offsets @ along).max() - grasp.span / 2
    return Footprint(scene, leftwards[np.abs(leftwards).argmax()], max(overhang, 0))


def carried_flat(
    grasp: Grasp, scene: Scene, space: PlanningSpace, goal: Array
) -> PlanningSpace | None:
    """Constrain `space` to keep the object flat; None unless its start and the state `goal` do."""
    tips = space.robot.tips(np.array([space.start_repair[-1], goal])).reshape(2, 2, 3)
    if not all(map((outline := footprint(grasp, scene)).is_clear, tips)):
        return None
    lines = (tips[:, 1] - tips[:, 0]) @ (1, 1j, 0)  # Seen from above, as complex numbers.
    least = min(_LEAST_SPREAD * grasp.span, 0.99 * np.abs(lines).min())
    half_turn = np.angle(lines[1] * lines[0].conjugate()) / 2
    middle = np.angle(lines[0]) + half_turn
    across = np.array([np.cos(middle), np.sin(middle)])
    flat = copy(space)
    flat.robot = FlatCarry(space.robot, outline, least, across, abs(half_turn) + _SWING)
    return flat
