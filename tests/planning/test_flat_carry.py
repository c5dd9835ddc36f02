import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_plan
from tautband.planning import TaskModel

POLE, POLE_RADIUS = np.array([-0.127, 0.076]), 0.016


def least_gap_and_spread(keep_flat, seed):
    """From the pole to the mat, were it rigid and level [m]; and the least spread of the tips."""
    task = load_task("placemat")
    planner = task.planner.model_copy(update={"keep_flat": keep_flat})
    model = TaskModel(task.model_copy(update={"planner": planner}))
    tips = np.array([model.tips(each) for each in first_plan(model, seed).trajectory]) @ (1, 1j, 0)
    grips, rest = model.object.grips @ (1, 1j, 0), model.object.mesh.rest @ (1, 1j, 0)
    behind = rest[rest.real <= grips.real.max()] - grips.mean()
    turns = np.exp(1j * np.angle(np.diff(tips) / np.diff(grips)))
    mat = tips.mean(axis=1, keepdims=True) + turns * behind
    gap = np.abs(mat - POLE @ (1, 1j)).min() - POLE_RADIUS
    return gap, np.abs(np.diff(tips)).min() / model.object.span


@pytest.mark.parametrize("seed", range(2))
def test_a_flat_carry_keeps_the_whole_mat_spread_and_off_the_pole(seed):
    gap, spread = least_gap_and_spread(True, seed)
    assert gap > 0
    assert spread > 0.94


def test_the_band_alone_would_drag_it_over_the_pole():
    assert least_gap_and_spread(False, 0)[0] < 0


def test_it_is_the_default_for_a_cloth_with_tags_alone():
    flat = [load_task(name).planner.keep_flat for name in ("placemat", "cloth_from_camera", "fold")]
    assert flat == [True, False, False]
