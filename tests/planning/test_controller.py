import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tautband.planning import LocalController, OverstretchPredictor
from tautband.planning.control.controller import diminishing_rigidity_jacobian
from tautband.planning.control.stretching import combine_terms, stretching_correction
from tautband.planning.monitors.prediction import ProgressMonitor, low_pass


def test_the_jacobian_matches_a_small_rigid_motion():
    random = np.random.default_rng(0)
    tips, points, rigidity = (
        random.normal(size=(2, 3)),
        random.normal(size=(5, 3)),
        random.random((5, 2)),
    )
    twists = random.normal(size=(2, 6)) * 1e-7
    moved = sum(
        share[:, None]
        * (Rotation.from_rotvec(twist[3:]).apply(points - tip) + tip + twist[:3] - points)
        for tip, twist, share in zip(tips, twists, rigidity.T, strict=True)
    )
    jacobian = diminishing_rigidity_jacobian(tips, points, rigidity)
    assert jacobian @ twists.ravel() == pytest.approx(moved.ravel(), abs=1e-12)


def test_only_a_stretched_link_is_drawn_in_and_that_comes_first():
    points = np.array([[0, 0, 0], [1.1, 0, 0], [2.6, 0, 0]])
    stretching = stretching_correction(points, np.array([[0, 1], [1, 2]]), np.ones(2), 1.2)
    motion, weights = combine_terms((np.ones((3, 3)), np.ones(3)), stretching, 10)
    assert motion == pytest.approx(np.array([[1, 1, 1], [0.375, 1, 1], [-0.375, 1, 1]]))
    assert weights == pytest.approx([1, 6, 6])


def test_the_grippers_go_towards_the_targets_at_the_speed_limit(pillar):
    start = pillar.kinematics.start
    shift = pillar.tips(LocalController(pillar).step(start, pillar.object.mesh.rest)) - pillar.tips(
        start
    )
    assert (shift[:, 0] < -0.001).all()
    assert (np.linalg.norm(shift, axis=1) <= 0.002 + 1e-12).all()


@pytest.mark.parametrize("reach", [0.002, 0.05])
def test_a_gripper_drawn_into_an_obstacle_stays_out(pillar, reach):
    controller, configuration = LocalController(pillar), pillar.kinematics.start
    points, gaps = pillar.object.mesh.rest, []
    for _ in range(round(0.4 / reach)):
        down = np.tile([0, 0, -0.1], (len(points), 1))
        configuration = controller.solve_motion(
            configuration, points, down, np.ones(len(points)), reach
        )
        gaps.append(pillar.kinematics.clearance(configuration))
    assert 0 < min(gaps) < 0.01


def test_the_snag_on_the_pillar_is_foreseen_and_a_way_round_it_is_not_one(pillar):
    predictor = OverstretchPredictor(pillar, LocalController(pillar))
    start, points = pillar.kinematics.start, pillar.object.mesh.rest
    band = pillar.band(start, points)
    assert predictor.under_control(start, points, pillar.error.correspond(points), band).overstretch

    def towards(first, second):
        return np.linspace(start, [*first, 0, 0, 0, 1, *second, 0, 0, 0, 1], 125)

    assert predictor.along_path(towards((-0.2, -0.235, 0.3), (-0.2, 0.235, 0.3)), band).overstretch
    assert not predictor.along_path(
        towards((0.3, -0.235, 0.3), (0.3, 0.235, 0.3)), band
    ).overstretch


def test_annealing():
    assert low_pass([1, 3, 3], 0.75) == pytest.approx([1, 1.5, 1.875])


@pytest.mark.parametrize(
    ("gain", "speed", "stuck"),
    [(0, 0, True), (0.02, 0, False), (0, 0.0003, False), (0.005, 0.0001, True)],
)
def test_progress_is_judged_over_a_whole_window(pillar, gain, speed, stuck):
    monitor, poses = ProgressMonitor(pillar.task.prediction), pillar.kinematics.start.reshape(2, 7)
    verdicts = [
        monitor.is_stuck(9 - gain * t, poses + np.eye(7)[0] * speed * t) for t in range(100)
    ]
    assert verdicts == [False] * 99 + [stuck]


def test_noise_is_not_corrected_as_stretch_but_real_stretch_still_is():
    line = np.outer(np.arange(50), [0.02, 0, 0])
    links, rest = np.column_stack([np.arange(49), np.arange(1, 50)]), np.full(49, 0.02)
    noise = np.random.default_rng(0).normal(0, 0.003, (200, 50, 3))

    def share_corrected(points, allowed_for):
        weights = [stretching_correction(points + n, links, rest, 1.15, allowed_for) for n in noise]
        return np.mean([each[1] > 0 for each in weights])

    assert share_corrected(line, 0.0) > 0.3
    assert share_corrected(line, 0.003) < 0.002
    assert share_corrected(2.2 * line, 0.003) > 0.95


def test_a_path_that_runs_into_an_obstacle_is_not_a_clear_way(pillar):
    predictor = OverstretchPredictor(pillar, LocalController(pillar))
    start = pillar.kinematics.start
    band = pillar.band(start, pillar.object.mesh.rest)
    into_the_pillar = np.linspace([0.075, 0, 0.3, *start[3:]], [-0.075, 0, 0.3, *start[3:]], 75)
    forecast = predictor.along_path(into_the_pillar, band)
    assert forecast.overstretch
    assert forecast.blocked
