"""Arms with little room: the plans, judged by PyBullet, and the end of a task that has none."""

from contextlib import closing

import numpy as np
import pytest

from tautband.app import run
from tautband.app.evaluation.bench.hard_queries import FAMILIES, IMPOSSIBLE, hard_query
from tautband.app.tasks.first_plan import first_plan
from tautband.drivers.bullet.arms import SimulatedArms
from tautband.model import Box, Cylinder
from tautband.model.task.fields import Bounds
from tautband.planning import TaskModel, build_scene
from tautband.planning.search.loops import Post, crossed_post, find_posts


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != IMPOSSIBLE])
def test_a_hard_query_is_solved_soon_and_no_tick_of_its_plan_collides(family):
    model = TaskModel(task := hard_query(family, seed=0))
    plan = first_plan(model, seed=0)
    assert plan.statistics.solved
    assert plan.statistics.samples < 6000
    ticks = np.vstack([model.kinematics.start, plan.trajectory])
    tips = np.array([model.tips(configuration) for configuration in ticks])
    assert np.linalg.norm(np.diff(tips, axis=0), axis=2).max() < 1.01 * model.kinematics.max_step
    assert np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1).max() < model.object.span + 0.002
    assert np.abs(tips[-1] - model.targets[[0, -1]])[:, :2].max() < 0.02
    pairs = model.kinematics.geometry.checked_pairs()
    with closing(SimulatedArms(task.robot, task.obstacles, pairs)) as bullet:
        for configuration in ticks:
            bullet.place(configuration)
            assert bullet.collision() is None


def test_a_post_that_would_end_up_between_the_arms_is_named():
    result = run(hard_query(IMPOSSIBLE, seed=0))
    assert result.status == 1
    assert "closed loop, and no way was found to take it past 'post'" in result.reason
    assert 0 < sum(plan["samples"] for plan in result.as_json()["plans"]) <= 30_000


@pytest.mark.parametrize(
    ("bottom", "top", "is_post"), [(0, 1, True), (0, 0.4, False), (0.2, 1, False), (-1, 1, True)]
)
def test_only_what_the_tips_can_pass_neither_over_nor_under_is_a_post(bottom, top, is_post):
    obstacles = [
        Box(type="box", center=(0, 0, -0.05), size=(2, 2, 0.1)),
        Cylinder(
            type="cylinder", center=(0.3, 0.1, (bottom + top) / 2), radius=0.02, height=top - bottom
        ),
    ]
    posts = find_posts(
        obstacles, build_scene(obstacles), Bounds(min=(-1, -1, -0.3), max=(1, 1, 0.5))
    )
    assert [post.place for post in posts] == pytest.approx([0.3 + 0.1j] * is_post)


def test_a_loop_crosses_a_post_only_by_taking_it_in_or_letting_it_out():
    square, posts = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), [Post("p", 0.5 + 0.5j)]
    assert crossed_post(posts, square, square + 0.4) is None
    assert crossed_post(posts, square + 0.6, square - 0.6) is None
    assert crossed_post(posts, square, square + 0.6) == posts[0]
