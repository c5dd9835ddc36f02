from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tautband.model import BadInput
from tautband.model.camera import Frame
from tautband.model.objects import Cloth, Rope
from tautband.model.sensing import EstimatorSettings, Sensing
from tautband.perception import TagSensor, View
from tautband.perception.bounds import DistanceBounds
from tautband.perception.estimator import Estimator
from tautband.planning.solver import Ball, ClarabelSolver, Problem

MAT = Cloth(type="cloth", center=(0, 0, 0), size=(0.33, 0.46), nodes=(3, 3), max_stretch=1.1).mesh()
ROPE = Rope(
    type="rope", start=(0, 0, 0), end=(0.8, 0, 0), nodes=9, radius=0.01, max_stretch=1.1
).mesh()


@pytest.mark.parametrize("rest", [MAT.rest, ROPE.rest], ids=["cloth", "rope"])
@pytest.mark.parametrize("noise", [0.002, 0.02, 0.2])
def test_the_bounded_points_are_as_near_as_a_conic_solvers(rest, noise):
    random, same, solver = np.random.default_rng(0), np.eye(9), DistanceBounds(9)
    bounds = 1.00005 * pdist(rest)
    spans = [np.kron(same[i] - same[j], np.eye(3)) for i, j in combinations(range(9), 2)]
    for _ in range(10):
        weights = 10 ** random.uniform(-2, 1, 9)
        wanted = rest * random.uniform(0.9, 1.2) + random.normal(0, noise, rest.shape)
        hessian = np.diag(weights.repeat(3))
        problem = Problem(hessian, hessian @ wanted.ravel(), tuple(map(Ball, spans, bounds)))
        expected = ClarabelSolver().solve(problem).reshape(9, 3)
        points = solver.nearest(wanted, weights, bounds)
        ours, theirs = (weights @ ((p - wanted) ** 2).sum(axis=1) for p in (points, expected))
        assert ours == pytest.approx(theirs, rel=0.005, abs=1e-7)
        assert (pdist(points) < bounds + 2e-6).all()


def test_the_older_of_two_conflicting_sightings_gives_way_as_in_the_paper():
    rest = np.array([(0.5, 10, 0), (0, 0, 0), (1, 0, 0)], dtype=float)
    estimator = Estimator(rest, np.array([0]), EstimatorSettings(predict=False, elastic=False))
    estimator.add_grip(0, rest[:1] / 2)
    estimator.add_sightings(0, np.array([1]), rest[[1]], np.zeros(1) + 0.003)
    estimator.add_sightings(1, np.array([2]), 1.1 * rest[[2]], np.zeros(1) + 0.003)
    excess, old = 1.1 - np.sqrt(1.0001), np.exp(-1.5)
    expected = excess / (1 + old), 1.1 - excess * old / (1 + old)
    np.testing.assert_allclose(estimator.estimate(1)[1:, 0], expected, atol=2e-5)


class Scene:
    """An object in a scripted motion, seen at 10 Hz and a tenth of a second late."""

    def __init__(self, motion, mesh=MAT, held=(2, 8), nodes=(0, 1, 3, 4, 5, 6, 7), **estimator):
        self.motion, self.held, self.nodes = motion, list(held), np.array(nodes)
        self.time, self.view, self.ticks = 0.0, None, 0
        sensing = Sensing(
            camera={"pose": {"position": (0, 1, 1), "look_at": (0, 0, 0)}},
            tags={"size": 0.05, "ids": nodes, "nodes": nodes},
            estimator=estimator,
        )
        self.sensor = TagSensor(sensing, mesh, self.grippers()[1], self.grippers, lambda: self.view)

    def grippers(self):
        return self.time, np.hstack([self.motion(self.time)[self.held], [(0, 0, 0, 1)] * 2])

    def run(self, seconds, visible=slice(None), camera=True):
        for _ in range(round(100 * seconds)):
            self.ticks += 1
            self.time = self.ticks / 100
            if camera and self.ticks % 10 == 0:
                tags, then = np.arange(len(self.nodes))[visible], self.time - 0.1
                places, spreads = self.motion(then)[self.nodes[tags]], np.full(len(tags), 0.003)
                self.view = View(Frame(then, None, None), [], tags, places, spreads, {}, None)
            state = self.sensor.sense()
        return state

    def error(self, state):
        return np.linalg.norm(state.points - self.motion(self.time), axis=1).max()


def test_prediction_makes_up_for_latency_and_a_hidden_tag():
    errors = {}
    for predict in (True, False):
        scene = Scene(lambda time: MAT.rest + np.array([0, 0.2 * time, 0]), predict=predict)
        scene.run(1)
        errors[predict] = scene.error(scene.run(1, visible=slice(1, None)))
    assert errors[True] < 0.008
    assert errors[False] > 0.03


@pytest.mark.parametrize(("elastic", "least", "most"), [(True, 1.09, 1.12), (False, 0.9, 1.001)])
def test_a_measured_stretch_shows_in_the_estimate(elastic, least, most):
    scene = Scene(lambda time: MAT.rest * (1 + 0.11 * min(time, 1), 1, 1), elastic=elastic)
    assert least < (pdist(scene.run(2).points) / pdist(MAT.rest)).max() < most


def test_a_ropes_untagged_nodes_lie_between_the_tagged():
    def bent(time):
        angle = 0.5 * min(time, 1)
        along = ROPE.rest[:, :1] - 0.4
        return np.hstack([0.4 + along * np.cos(angle), np.abs(along) * np.sin(angle), 0 * along])

    scene = Scene(bent, ROPE, held=(0, 8), nodes=(2, 4, 6))
    assert scene.error(scene.run(3)) < 0.008


def test_time_stands_still_while_tracking_is_lost():
    scene = Scene(lambda _: MAT.rest, min_tags=2)
    states = [
        scene.run(0.05),
        scene.run(0.95),
        scene.run(2, visible=[3]),
        scene.run(1),
        scene.run(2, camera=False),
    ]
    assert [(round(state.time, 6), state.trouble) for state in states] == [
        (-np.inf, "the camera has sent no frame yet"),
        (1.0, None),
        (1.2, "1 of 7 tags seen in the last 0.3 s"),
        (4.0, None),
        (4.2, "the camera's newest frame is 2.10 s old"),
    ]


def test_a_gripper_pose_that_is_not_finite_leaves_no_trace():
    scene = Scene(lambda time: MAT.rest * (np.nan if 1.01 < time < 1.09 else 1))
    assert scene.run(1.08).time == 1.01
    assert scene.error(scene.run(0.1)) < 1e-6


@pytest.mark.parametrize(("nodes", "message"), [((0, 9), "use 0 to 8"), ((5,), "spread them")])
def test_tags_that_cannot_describe_the_object_are_refused(nodes, message):
    with pytest.raises(BadInput, match=f"sensing.tags.nodes: .*{message}"):
        Scene(lambda _: MAT.rest, nodes=nodes)


def test_grippers_that_part_show_as_a_stretch_although_a_hidden_tag_lies_between_them():
    rest = np.array([(0, -0.15, 0), (0, 0.15, 0), (0, 0, 0), (-0.1, 0, 0)], float)
    estimator = Estimator(rest, np.array([0, 1]), EstimatorSettings())
    for tick in range(21):
        grips = rest[:2] * (1 + tick / 100)
        estimator.add_grip(tick / 100, grips)
    np.testing.assert_allclose(estimator.estimate(0.2)[:2], grips, atol=0.001)
