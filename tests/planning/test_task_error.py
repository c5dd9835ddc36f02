from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from tautband.model.task.obstacles import Box
from tautband.planning import build_scene
from tautband.planning._native import TaskError

STEP = 0.1
NODES = np.array(list(product(range(9), range(9), range(3)))) * STEP
NO_TRIANGLES = np.empty((0, 3), dtype=np.int64)


def task_error(obstacles, targets, match=True):
    matched = np.arange(len(targets) if match else 0)
    scene = build_scene(obstacles)
    return TaskError(scene, NODES[0], NODES[-1], STEP, targets, 0.01, 0.01, matched, NO_TRIANGLES)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_distances_match_dijkstra_round_walls_thinner_than_a_cell(seed):
    random = np.random.default_rng(seed)
    walls = [(x, random.choice([0.125, 0.675])) for x in (0.25, 0.55)]
    obstacles = [Box(type="box", center=(x, y, 0), size=(0.004, 0.8, 1)) for x, y in walls]
    edges = cdist(NODES, NODES) * (cdist(NODES, NODES, "chebyshev") < 1.5 * STEP)
    for x, y in walls:
        side = NODES[:, 0] > x
        blocked = np.abs(np.add.outer(NODES[:, 1], NODES[:, 1]) / 2 - y) < 0.4
        edges[(side[:, None] != side) & blocked] = 0
    starts, ends = random.choice(len(NODES), (2, 40))
    exact = dijkstra(edges, indices=ends)

    matching = task_error(obstacles, NODES[ends]).correspond(NODES[starts])
    far = np.linalg.norm(NODES[starts] - NODES[ends], axis=1) > 1.5 * STEP
    assert matching.distances[far] == pytest.approx(exact[np.arange(40), starts][far], rel=1e-3)

    few = starts[:3]
    covering = task_error(obstacles, NODES[ends], match=False).correspond(NODES[few])
    far = cdist(NODES[ends], NODES[few]).min(axis=1) > 1.5 * STEP
    assert covering.distances[far] == pytest.approx(exact[:, few].min(axis=1)[far], rel=1e-3)


def test_the_rollout_goes_round_a_wall():
    wall = Box(type="box", center=(0.4, 0.2, 0), size=(0.04, 0.7, 1))
    target, start = np.array([[0.7, 0.1, 0.1]]), np.array([[0.1, 0.1, 0.1]])
    error = task_error([wall], target)
    way = np.concatenate(error.roll_out(start, error.correspond(start), 30))
    assert way[:, 1].max() > 0.55
    assert np.linalg.norm(way[-1] - target) < STEP


def test_covered_targets_add_nothing_and_others_their_whole_distance():
    targets = np.array([[0.1, 0.1, 0.1], [0.5, 0.5, 0.1]])
    error = task_error([], targets)
    points = targets + np.array([[0.009, 0, 0.009], [0.03, 0, 0.04]])
    pairs = error.correspond(points)
    assert pairs.covered.tolist() == [True, False]
    assert pairs.error == pytest.approx(0.05)
    motion, weights = error.correction(points, pairs)
    assert motion == pytest.approx(np.array([[0, 0, 0], [-0.03, 0, -0.04]]))
    assert weights == pytest.approx([0, 0.05])


def test_a_cloth_covers_with_its_surface(pillar):
    rest = pillar.object.mesh.rest
    laid = rest - rest.mean(axis=0) + pillar.targets.mean(axis=0)
    assert cdist(pillar.targets, laid).min(axis=1).max() > pillar.task.goal.radial_tolerance
    assert pillar.error.correspond(laid).covered.all()
    assert not pillar.error.correspond(laid + np.array([0, 0, 0.026])).covered.any()
    # Its edge now stops 17.5 mm short of the last row of targets, and 7.5 mm past the next.
    assert (~pillar.error.correspond(laid + np.array([0.08, 0, 0])).covered).sum() == 20


@pytest.mark.parametrize("points", [np.ones((5, 3)), np.ones((416, 2)), np.full((416, 3), np.nan)])
def test_bad_points_raise(pillar, points):
    with pytest.raises((TypeError, ValueError)):
        pillar.error.correspond(points)


@settings(max_examples=25, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.004, 0.015]))
def test_a_triangle_covers_what_dense_samples_of_it_do_however_it_may_be_off(seed, uncertainty):
    random = np.random.default_rng(seed)
    corners = 0.3 + random.uniform(-0.1, 0.1, (3, 3)) * (1, 1, random.choice([0.1, 1]))
    targets = random.dirichlet([1] * 3, 60) @ corners + random.normal(0, 0.012, (60, 3))
    bounds, triangle, cover = (np.zeros(3), np.full(3, 0.6)), np.array([[0, 1, 2]]), np.arange(0)
    error = TaskError(build_scene([]), *bounds, STEP, targets, 0.01, 0.03, cover, triangle)
    covered = error.correspond(corners, np.full(3, uncertainty)).covered
    weights = np.array([(i, j, 120 - i - j) for i in range(121) for j in range(121 - i)]) / 120

    def sampled(corners, slack):
        offsets = (weights @ corners)[:, None] - targets
        near = np.linalg.norm(offsets[..., :2], axis=2) < 0.01 + slack
        return (near & (np.abs(offsets[..., 2]) < 0.03 + slack)).any(axis=0)

    way = random.normal(size=3)
    assert sampled(corners + uncertainty * way / np.linalg.norm(way), 0.002)[covered].all()
    if uncertainty < 0.01:
        assert covered[sampled(corners, -uncertainty)].all()
