from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from tautband.model import BadInput, RobotState
from tautband.model.camera import Frame
from tautband.model.grasp import Grasp
from tautband.model.task.objects import Cloth, Rope
from tautband.model.task.sensing import EstimatorSettings, Sensing
from tautband.perception import TagObservations, TagSensor
from tautband.perception.estimation.distance_projection import DistanceProjection
from tautband.perception.estimation.estimator import Estimator
from tautband.planning.control.qp import ClarabelSolver, NormConstraint, Problem

MAT = Cloth(type="cloth", center=(0, 0, 0), size=(0.33, 0.46), nodes=(3, 3), max_stretch=1.1).mesh()
FINE = Cloth(
    type="cloth", center=(0, 0, 0), size=(0.32, 0.32), nodes=(9, 9), max_stretch=1.1
).mesh()
ON_FINE = {"mesh": FINE, "held": (8, 80), "nodes": (0, 4, 36, 40, 44, 72, 76)}
ROPE = Rope(
    type="rope", start=(0, 0, 0), end=(0.8, 0, 0), nodes=9, radius=0.01, max_stretch=1.1
).mesh()


@pytest.mark.parametrize("rest", [MAT.rest, ROPE.rest], ids=["cloth", "rope"])
@pytest.mark.parametrize("noise", [0.002, 0.02, 0.2])
def test_the_bounded_points_are_as_near_as_a_conic_solvers(rest, noise):
    random, same, solver = np.random.default_rng(0), np.eye(9), DistanceProjection(9)
    bounds = 1.00005 * pdist(rest)
    spans = [np.kron(same[i] - same[j], np.eye(3)) for i, j in combinations(range(9), 2)]
    for _ in range(10):
        weights = 10 ** random.uniform(-2, 1, 9)
        wanted = rest * random.uniform(0.9, 1.2) + random.normal(0, noise, rest.shape)
        hessian = np.diag(weights.repeat(3))
        problem = Problem(
            hessian, hessian @ wanted.ravel(), tuple(map(NormConstraint, spans, bounds))
        )
        expected = ClarabelSolver().solve(problem).reshape(9, 3)
        points = solver.nearest(wanted, weights, bounds)
        ours, theirs = (weights @ ((p - wanted) ** 2).sum(axis=1) for p in (points, expected))
        assert ours == pytest.approx(theirs, rel=0.005, abs=1e-7)
        assert (pdist(points) < bounds + 2e-6).all()


def test_the_older_of_two_conflicting_sightings_gives_way_as_in_the_paper():
    rest = np.array([(0.5, 10, 0), (0, 0, 0), (1, 0, 0)], dtype=float)
    estimator = Estimator(rest, np.array([0]), EstimatorSettings(predict=False, elastic=False))
    estimator.add_grip(0, rest[:1] / 2)
    estimator.add_frame(0, np.array([1]), rest[[1]], np.zeros(1) + 0.003)
    estimator.add_frame(1, np.array([2]), 1.1 * rest[[2]], np.zeros(1) + 0.003)
    excess, old = 1.1 - np.sqrt(1.0001), np.exp(-1.5)
    expected = excess / (1 + old), 1.1 - excess * old / (1 + old)
    np.testing.assert_allclose(estimator.estimate(1)[1:, 0], expected, atol=2e-5)


class Scene:
    """An object in a scripted motion, seen at 10 Hz and a tenth of a second late."""

    def __init__(self, motion, mesh=MAT, held=(2, 8), nodes=(0, 1, 3, 4, 5, 6, 7), **estimator):
        self.motion, self.held, self.nodes = motion, list(held), np.array(nodes)
        self.carried = motion  # Where the grippers would have it.
        self.time, self.view, self.ticks = 0.0, None, 0
        self.sensing = sensing = Sensing(
            camera={"pose": {"position": (0, 1, 1), "look_at": (0, 0, 0)}},
            tags={"size": 0.05, "ids": nodes, "nodes": nodes},
            estimator=estimator,
        )
        self.start = self.grippers()[1]
        grasp = Grasp.of(replace(mesh, max_stretch=1.2), mesh.initial[self.held], 1e-6)
        self.sensor = TagSensor(sensing, grasp, self, self, lambda: self.view)

    def state(self):
        return RobotState(*self.grippers())

    def poses(self, configuration):
        return configuration

    def grippers(self):
        return self.time, np.hstack([self.carried(self.time)[self.held], [(0, 0, 0, 1)] * 2])

    def run(self, seconds, visible=slice(None), camera=True):
        for _ in range(round(100 * seconds)):
            self.ticks += 1
            self.time = self.ticks / 100
            if camera and self.ticks % 10 == 0:
                tags, then = np.arange(len(self.nodes))[visible], self.time - 0.1
                places, sigmas = self.motion(then)[self.nodes[tags]], np.full(len(tags), 0.003)
                self.view = TagObservations(
                    Frame(then, None, None), [], tags, places, sigmas, {}, None
                )
            state = self.sensor.sense()
        return state

    def error(self, state):
        return np.linalg.norm(state.points - self.motion(self.time), axis=1).max()


@pytest.mark.parametrize("behind_arms", [True, False])
def test_tags_that_the_arms_hide_are_not_missed_while_the_object_is_let_go(behind_arms):
    scene = Scene(lambda time: MAT.rest)
    hides = lambda _, points: np.full(len(points), behind_arms)  # noqa: E731
    scene.sensor = TagSensor(
        scene.sensing, Grasp.open(MAT), scene, scene, lambda: scene.view, hides=hides
    )
    assert scene.run(0.5, visible=slice(0)).trouble  # They must have been seen once.
    assert scene.run(0.5).trouble is None
    state = scene.run(1, visible=slice(0))
    assert (state.trouble is None) == behind_arms and state.observed_at.max() < 1
    assert scene.error(state) < 0.005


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


def test_the_time_is_that_of_the_frames_which_showed_enough_tags():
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
        (0.9, None),
        (0.9, "1 of 7 tags seen in the last 0.3 s"),
        (3.9, None),
        (3.9, "the camera's newest frame is 2.10 s old"),
    ]


def test_a_gripper_pose_that_is_not_finite_leaves_no_trace():
    scene = Scene(lambda time: MAT.rest * (np.nan if 1.01 < time < 1.09 else 1))
    before = scene.run(1.01)
    assert scene.run(0.07) is before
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


def test_a_node_is_seen_no_later_than_the_tags_that_it_rests_on():
    scene = Scene(lambda _: FINE.rest, **ON_FINE)
    scene.run(1, visible=slice(1, None))
    seen_at = scene.run(1, visible=slice(1, -1)).observed_at.reshape(9, 9)
    assert (seen_at[:2, :2] == -np.inf).all()  # Round node 0, which was never seen.
    np.testing.assert_allclose(seen_at[7:, 3:6], 0.9)  # Round node 76, hidden since.
    np.testing.assert_allclose(seen_at[:5, 4:], 1.9)


def test_uncertainty_grows_with_age_and_with_the_distance_from_the_tags():
    scene = Scene(lambda _: FINE.rest, **ON_FINE)
    fresh = scene.run(1).uncertainty
    np.testing.assert_allclose(fresh[scene.sensor.nodes], 0.007, atol=1e-4)
    assert fresh[40] < fresh[41] < fresh[42] < 0.015
    older, oldest = (scene.run(1, visible=slice(1, None)).uncertainty for _ in range(2))
    assert 2 * fresh[0] < older[0] < oldest[0]
    assert oldest[40] == pytest.approx(fresh[40], abs=1e-4)


def folded(profile):
    """FINE with its columns at the x and z of `profile` (9, 2), in cells of 4 cm from the first."""
    points = FINE.rest.copy()
    points[:, [0, 2]] = np.tile(0.04 * np.array(profile) - (0.16, 0), (9, 1))
    return points


FLAT = [(column, 0) for column in range(9)]


@pytest.mark.parametrize(
    ("profile", "nodes"),
    [
        ([(3, 0), (3.5, 0.8), (3.5, 1.8), (3.5, 0.8), *FLAT[4:]], ON_FINE["nodes"]),
        ([(2, 0), (1, 0.1), (1, 0), *FLAT[3:]], (3, 39, 44, 75)),
        ([(6, -0.1), (5, -0.1), (4, -0.1), (3, -0.1), *FLAT[4:]], (4, 40, 44, 76)),
    ],
    ids=["pleat between tags", "crumpled border", "border folded under"],
)
def test_uncertainty_covers_a_fold_that_hides_no_tag(profile, nodes):
    truth = folded(profile)
    state = Scene(lambda _: truth, **ON_FINE | {"nodes": nodes}).run(3)
    errors = np.linalg.norm(state.points - truth, axis=1)
    assert errors.max() > 0.06
    assert (errors <= state.uncertainty + 0.048).all()  # A tag's width is taken to be flat.
    assert state.uncertainty[errors.argmax()] > 0.06


@pytest.mark.parametrize("speed", [0.05, 0.3])
@pytest.mark.parametrize(
    "layout", [ON_FINE, {"mesh": ROPE, "held": (0, 8), "nodes": (2, 4, 6)}], ids=["cloth", "rope"]
)
def test_a_dropped_object_shows_as_out_of_the_grippers(layout, speed):
    rest = layout["mesh"].rest
    scene = Scene(lambda _: rest, **layout)
    assert scene.run(1).trouble is None
    scene.carried = lambda time: rest + np.array([min(speed * (time - 1), 0.1), 0, 0])
    state = scene.run(3)
    assert "out of a gripper" in state.trouble
    assert (
        np.linalg.norm(state.points[scene.held] - scene.grippers()[1][:, :3], axis=1).max() > 0.08
    )


def test_an_object_that_is_carried_fast_and_stretched_has_not_slipped():
    def swung(time):
        return FINE.rest * (1 + 0.15 * min(time, 1), 1, 1) + (0.1 * np.sin(3 * time), 0, 0)

    scene = Scene(swung, **ON_FINE)
    scene.run(0.1)
    assert {scene.run(0.01).trouble for _ in range(300)} == {None}


def test_a_held_back_cloth_shows_its_stretch_although_the_tags_between_are_hidden():
    def pulled(time):
        return (FINE.rest - FINE.rest[0]) * (1 + 0.2 * np.clip(time - 1, 0, 1), 1, 1) + FINE.rest[0]

    def tension(points):
        return (cdist(points, points[[8, 80]]).sum(axis=1) / reach).max()

    reach = cdist(FINE.rest, FINE.rest[[8, 80]]).sum(axis=1)
    scene = Scene(pulled, **ON_FINE)
    scene.run(1)
    state = scene.run(1.3, visible=[0, 2, 5])
    assert tension(state.points) == pytest.approx(tension(pulled(2)), abs=0.02)
