import numpy as np
import pytest

from tautband.app import load_task
from tautband.planning import Planner, TaskModel
from tautband.planning.recovery import RecoveryState, Snag


@pytest.fixture(scope="module")
def hook():
    return TaskModel(load_task("hook"))


def tips_along_plan(model, lessons, seed):
    start, points = model.kinematics.start, model.object.mesh.rest
    planner, band = Planner(model, seed), model.band(start, points)
    request = planner.choose_goal(start, band, model.error.correspond(points), (), lessons)
    return planner.smooth(planner.search(request)).trajectory.reshape(-1, 2, 7)[..., :3]


@pytest.mark.parametrize("seed", range(5))
def test_no_part_of_the_rope_can_reach_a_remembered_snag(hook, seed):
    place, rope = np.array([0.0, 0.0, 0.2]), 0.76

    def shortest_way_through(lessons):
        tips = tips_along_plan(hook, lessons, seed)
        return np.linalg.norm(tips - place, axis=2).sum(axis=1).min()

    assert shortest_way_through(RecoveryState()) < rope
    assert shortest_way_through(RecoveryState(snags=(Snag(place, rope),))) > rope


def test_a_smaller_spread_holds_the_rope_slacker_at_its_goal(hook):
    last = tips_along_plan(hook, RecoveryState(separation=0.9), 0)[-1]
    assert 0.6 < np.linalg.norm(last[0] - last[1]) < 0.92 * 0.76


@pytest.mark.parametrize("seed", range(3))
def test_a_robot_within_reach_of_a_snag_leaves_it_for_good(hook, seed):
    start = hook.tips(hook.kinematics.start)
    snag = Snag(start.mean(axis=0) - (0.03, 0, 0), 0.76)
    tips = tips_along_plan(hook, RecoveryState(snags=(snag,)), seed)
    detours = np.linalg.norm(tips - snag.place, axis=2).sum(axis=1)
    assert detours[0] < 1.01 * snag.reach
    # Between two checks it may dip by a little.
    lost = np.minimum(np.maximum.accumulate(detours), 1.05 * snag.reach) - detours
    assert lost.max() < 0.01
