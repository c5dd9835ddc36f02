"""The choice of a grasp, against what a person would take, at random headings."""

import numpy as np
from hypothesis import given, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from tautband.app import plan
from tautband.app.evaluation.generator import generate_job, generate_regrasp
from tautband.model.task.objects import Cloth
from tautband.planning import Planner, TaskModel
from tautband.planning.grasping import GraspPlanner, gaps_to_object, has_better_grasp
from tautband.planning.grasping.candidates import ranked_pairs

QUICK = settings(max_examples=4, deadline=None, database=None)
ROUNDS = st.integers(0, 10_000)
ANGLE = st.floats(-np.pi, np.pi)


def best_pair(model):
    return ranked_pairs(model, model.object.mesh.initial, model.tips(model.kinematics.start))[0]


@seeded(1)
@QUICK
@given(ROUNDS)
def test_a_fold_is_taken_by_the_corners_that_move_farthest(turn):
    model = TaskModel(generate_job(4 * turn + 2).task())
    ways = np.linalg.norm(model.object.mesh.initial[model.matched] - model.targets, axis=1)
    farthest = model.matched[ways > ways.max() - 1e-3]
    assert sorted(best_pair(model)) == [farthest.min(), farthest.max()]


@seeded(2)
@QUICK
@given(ROUNDS)
def test_a_cable_is_taken_by_its_ends_from_above_and_not_swept(turn):
    model = TaskModel(generate_job(4 * turn).task())
    kinematics, points, robot = model.kinematics, model.object.mesh.initial, model.task.robot
    found = GraspPlanner(model, Planner(model), kinematics.start, points).plan()
    assert sorted(found.nodes) == [0, len(points) - 1] and found.has_goal
    motion = np.vstack([kinematics.start, found.approach, found.lift])
    tips = motion.reshape(-1, 2, 7)[..., :3]
    assert np.linalg.norm(np.diff(tips, axis=0), axis=2).max() <= 1.001 * kinematics.max_step
    assert tips[..., 2].min() >= robot.radius
    for side, node in enumerate(found.nodes):
        way = tips[: len(found.approach) + 1, side]
        assert np.linalg.norm(way[-1] - points[node]) < robot.grasp_radius
        near = cdist(way, points).min(axis=1) < robot.radius + 0.005
        assert np.abs(way[near, :2] - points[node, :2]).max(initial=0) < 0.01
        closing = Rotation.from_quat(found.approach[-1].reshape(2, 7)[side, 3:]).apply((0, 1, 0))
        along = points[node] - points[1 if node == 0 else -2]
        assert abs(closing @ along) < 0.3 * np.linalg.norm(along)


@seeded(3)
@QUICK
@given(ROUNDS)
def test_a_wrong_grasp_is_known_to_be_wrong(seed):
    assert has_better_grasp(TaskModel(generate_regrasp(seed).task()))


def test_a_right_grasp_is_kept(bench, tiny_task_file):
    assert not has_better_grasp(bench(tiny_task_file).model)


@seeded(4)
@settings(max_examples=30, deadline=None, database=None)
@given(st.tuples(ANGLE, ANGLE, ANGLE), st.integers(0, 1000))
def test_the_gap_to_a_cloth_is_never_overstated(rpy, seed):
    shape = {"type": "cloth", "center": (0, 0, 0), "size": (0.3, 0.2), "max_stretch": 1.1}
    coarse, fine = (Cloth(nodes=nodes, rpy=rpy, **shape).mesh() for nodes in ((4, 5), (91, 61)))
    tips = np.random.default_rng(seed).uniform(-0.15, 0.15, (20, 3))
    assert (gaps_to_object(coarse, coarse.initial, tips) <= cdist(tips, fine.initial).min(1)).all()
    assert np.allclose(cdist(coarse.rest, coarse.rest), cdist(coarse.initial, coarse.initial))
    assert np.ptp(coarse.rest[:, 2]) < 1e-9


def test_a_small_towel_is_laid_across_a_thin_rail_and_not_along_it():
    task = generate_job(11).task()
    rail, found = task.obstacles[-1], plan(task)
    first, second = found.request.goal.waypoints[-1]
    along = rail.rotation.apply((0, 0, 1))
    assert abs((second - first) @ along) > 0.99 * np.linalg.norm(second - first)
