from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_plan, first_request
from tautband.planning import Band, Planner, TaskModel
from tautband.planning._native import Query, Search, SearchSettings
from tautband.planning.goals.clusters import assign, two_means

seeds = st.integers(0, 2**32 - 1)


def retuned(model, **values):
    return TaskModel(
        model.task.model_copy(update={"planner": model.task.planner.model_copy(update=values)})
    )


def bands_along(model, plan):
    ends = np.array([model.tips(configuration).ravel() for configuration in plan.trajectory])
    bands = model.band(model.kinematics.start, model.object.mesh.rest).dragged_along(ends)
    assert len(bands) == len(ends)
    return bands


def evenly(points, count):
    walked = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    return np.column_stack(
        [np.interp(np.linspace(0, walked[-1], count), walked, x) for x in points.T]
    )


@settings(max_examples=12)
@given(seeds, st.sampled_from([0, 1e-6, 1e-2]), st.sampled_from([0.001, 0.15]))
def test_best_nearest_equals_brute_force(pillar, seed, weight, radius):
    request, bounds = first_request(pillar), pillar.task.planner.bounds
    low, high = np.array(bounds.min), np.array(bounds.max)
    start, never = request.space.start_repair[-1], np.full((1, 6), 9.0)
    query = Query(
        request.space.robot,
        start,
        request.band,
        never,
        0.01,
        None,
        [],
        0.01,
        0.7,
        0.02,
        0.02,
        np.empty((0, 4)),
    )
    search = Search(query, SearchSettings(weight, 8, radius, low, high, 0.1, False), seed)
    search.grow(80)
    configs, parents = search.configs(), search.parents()
    bands = np.array([evenly(search.band(node).points, 8) for node in range(len(configs))])
    costs = np.zeros(len(configs))
    for node in range(1, len(configs)):
        costs[node] = costs[parents[node]] + np.linalg.norm(configs[node] - configs[parents[node]])
    assert len(configs) > 200

    random = np.random.default_rng(seed)
    for config in configs[random.choice(len(configs), 30)] + random.normal(0, 0.05, (30, 6)):
        band = random.uniform(low, high, (8, 3))
        squared = ((configs - config) ** 2).sum(axis=1) + weight * ((bands - band) ** 2).sum(
            axis=(1, 2)
        )
        near = np.flatnonzero(squared <= radius**2)
        cheapest = near[np.isclose(costs[near], costs[near].min(initial=np.inf), rtol=1e-12)]
        assert search.best_nearest(config, band) in (cheapest if len(near) else [squared.argmin()])


@pytest.mark.parametrize("name", ["pillar", "blocks"])
@pytest.mark.parametrize("seed", range(4))
def test_a_plan_holds_up_when_checked_at_every_tick(name, seed, request):
    model = request.getfixturevalue(name)
    plan, task = first_plan(model, seed), model.task
    tips = np.array([model.tips(each) for each in [model.kinematics.start, *plan.trajectory]])
    assert np.linalg.norm(np.diff(tips, axis=0), axis=2).max() <= 0.002 + 1e-12
    assert model.scene.distance(tips.reshape(-1, 3)).min() > task.planner.clearance - 0.002
    longest = max(band.length for band in bands_along(model, plan))
    assert longest < model.object.span * task.planner.max_stretch + 0.002
    assert tips[-1] == pytest.approx(plan.request.goal.waypoints[-1])
    assert plan.statistics.length < np.linalg.norm(np.diff(plan.path, axis=0), axis=1).sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_rope_is_threaded_between_the_blocks_as_its_targets_are(blocks, seed):
    final = evenly(bands_along(blocks, first_plan(blocks, seed))[-1].points, len(blocks.targets))
    assert np.linalg.norm(final - blocks.targets, axis=1).max() < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_goal_rules_out_the_blacklisted_side_of_the_pillar(pillar, seed):
    model = TaskModel(pillar.task.as_in_paper())
    model = retuned(model, max_stretch=3.0)  # Long enough to reach the goal round the pillar.
    plan = first_plan(model, seed)
    assert plan.request.goal.waypoints[0, :, 1] == pytest.approx([-0.125, 0.125], abs=0.01)
    snagged = plan.request.band.dragged(plan.request.goal.waypoints[0])
    assert snagged.in_contact
    assert not bands_along(model, plan)[-1].is_similar(snagged, 0.01)


def test_the_seed_decides_the_plan(pillar):
    first, again, other = (first_plan(pillar, seed).smoothed for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_restarts_stay_within_the_budget(pillar):
    model = retuned(pillar, restart_samples=100, max_samples=700)
    request = first_request(model)
    ends = request.goal.waypoints[0]
    too_long = Band(model.scene, np.array([ends[0], [0.2, 0, 0.3], ends[1]]))
    found = Planner(model).search(replace(request, goal=replace(request.goal, band=too_long)))
    assert found.path is None
    assert (found.statistics.solved, found.statistics.samples, found.statistics.restarts) == (
        False,
        700,
        4,
    )


def test_a_search_can_be_cancelled(pillar):
    found = Planner(pillar).search(first_request(pillar), cancelled=lambda: True)
    assert (found.statistics.solved, found.statistics.samples) == (False, 0)


def test_two_means_and_their_assignment():
    points = np.array([[0, 0, 0], [0, 1, 0], [9, 0, 0], [9, 3, 0]], dtype=float)
    assert sorted(two_means(points)[0].tolist()) == [[0, 0.5, 0], [9, 1.5, 0]]
    nearer_crossed = np.array([[2.0, 1], [1, 2]])
    assert assign(np.array([[5, 1], [0, 2]]), nearer_crossed) == [0, 1]
    assert assign(np.array([[1, 5], [0, 0]]), 1 / nearer_crossed) == [1, 0]
    assert assign(np.zeros((2, 2), dtype=int), nearer_crossed) == [1, 0]


def test_a_slit_with_millimetres_to_spare_is_found_with_room_for_the_held_nodes():
    model = TaskModel(load_task("double_slit"))
    lever = np.hypot(0.025, 0.015)  # The farthest held node; the slit's half width is 35 mm.
    for seed in range(20):
        plan = first_plan(model, seed)
        tips = plan.trajectory.reshape(-1, 7)[:, :3]
        assert model.scene.distance(tips[np.abs(tips[:, 0]) < 0.04]).min() > lever


def test_the_grippers_of_a_cloth_pass_neither_under_nor_round_each_other():
    model = TaskModel(load_task("double_slit"))
    for seed in range(40):
        ticks = first_plan(model, seed).trajectory
        x, y, z = (ticks[:, 7:10] - ticks[:, :3]).T
        assert (np.abs(z) < np.hypot(x, y)).all()
        assert np.unwrap(np.arctan2(x, y))[-1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("radius", "yaw"), [(0.01, 0), (0.15, np.pi)])
def test_grippers_yaw_as_they_circle_each_other_unless_one_is_over_the_other(pillar, radius, yaw):
    angles = np.linspace(0, 2 * np.pi, 40)
    circle = np.column_stack([radius * np.sin(angles), radius * np.cos(angles), 0.1 + 0 * angles])
    second = np.vstack([(0, 0.3, 0), circle, (0, 0.3, 0)])
    space = pillar.kinematics.planning_space(pillar.kinematics.start)
    path = np.hstack([0 * second, second])
    ticks = space.trajectory(path, path[:0], Rotation.identity())
    assert Rotation.from_quat(ticks[:, 3:7]).magnitude().max() == pytest.approx(yaw, abs=0.02)
