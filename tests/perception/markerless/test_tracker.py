"""The tracker on synthetic frames, whose true nodes are known."""

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

from tautband.app.evaluation.bench import synthetic_frames as synthetic
from tautband.app.evaluation.bench.synthetic_frames import COLOUR, LENS, RATE, rope_depth
from tautband.drivers.cameras.faults import CameraFaults
from tautband.model import BadInput
from tautband.model.task.obstacles import Box
from tautband.model.task.sensing import SimulatedCamera
from tautband.perception.markerless import Tracker
from tautband.perception.markerless.segmentation import colour_mask
from tautband.planning.scene import build_scene

CLOTH, GRID = (0.5, 0.4), (11, 9)
NOTHING = np.full(synthetic.SHAPE, np.inf)


def errors(state, truth):
    return np.linalg.norm(state.points - truth, axis=1)


def rope_tracker(length=1.0, **options):
    return Tracker((length,), (35,), LENS, **{"colour": COLOUR} | options)


def evenly(line):
    """Give 35 nodes along a dense line, and its length."""
    along = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    places = np.linspace(0, along[-1], 35)
    return np.column_stack([np.interp(places, along, x) for x in line.T]), along[-1]


def straight(start, end):
    return np.linspace((*start, 1.2), (*end, 1.2), 35)


def cloth_depth(time, size=CLOTH, shift=0):
    return synthetic.points_depth(
        synthetic.waving_cloth(time, size, (400, 330)).reshape(-1, 3) + shift
    )


@pytest.fixture(scope="module")
def swing():
    return synthetic.swung_rope(7, 24)


@pytest.fixture
def expose():
    return synthetic.camera(0)


@pytest.mark.parametrize(("hidden", "limit"), [(0, 0.005), (0.2, 0.008)])
def test_a_swung_rope_is_followed_node_by_node(swing, expose, hidden, limit):
    columns = LENS.project(swing.reshape(-1, 3))[:, 0]
    bar = slice(*np.quantile(columns, [0.45, 0.45 + hidden]).astype(int))
    tracker, found = rope_tracker(), []
    for index, truth in enumerate(swing):
        time = index / RATE
        state = tracker.track(time, *expose(rope_depth(truth), bar), grippers=truth[[0, -1]])
        found.append(errors(state, truth))
        assert (state.trouble, state.time) == (None, time)
        assert (found[-1] < state.uncertainty).all()
        assert np.linalg.norm(np.diff(state.points, axis=0), axis=1).sum() == pytest.approx(1, 0.01)
        u, seen = LENS.project(truth)[:, 0], state.observed_at == time
        assert not seen[(u > bar.start + 4) & (u < bar.stop - 4)].any()
        assert seen[(u < bar.start - 4) | (u > bar.stop + 4)].all()
        assert (state.uncertainty[~seen] > state.uncertainty[seen].max()).all()
    assert np.mean(found) < limit


def test_a_real_cameras_faults_do_not_lose_the_rope(swing, expose):
    flaws = SimulatedCamera(
        pixel_noise=4, range_noise=0.001, holes=0.1, flying_pixels=0.3, uneven_light=0.3
    )
    faults, tracker = CameraFaults(flaws, synthetic.SHAPE[::-1], 0), rope_tracker()
    for index, truth in enumerate(swing[:6]):
        depth, colour = expose(rope_depth(truth))
        spoilt = faults.depth(depth.astype(float)), faults.picture(colour.astype(float))
        state = tracker.track(index / RATE, *spoilt, grippers=truth[[0, -1]])
        assert state.trouble is None
        assert errors(state, truth).mean() < 0.005


def test_strands_that_touch_at_a_sliding_crossing_are_told_apart(expose):
    turn, tracker = np.linspace(-3.6, 3.6, 500), None
    for index in range(12):
        loop = [0.05 * turn - (0.11 + 0.003 * index) * np.sin(turn), -0.1 * np.cos(turn)]
        line = np.column_stack([*loop, 0.0026 * turn])
        scale = 0.9 / evenly(line)[1]
        truth = evenly(scale * line + (0.008 * index, 0.005 * index, 1.1))[0]
        tracker = tracker or rope_tracker(0.9)
        state = tracker.track(index / RATE, *expose(rope_depth(truth)))
        assert state.trouble is None
        assert errors(state, truth).max() < 0.01


@pytest.mark.parametrize("held", [True, False])
def test_a_lost_rope_is_reported_and_found_again_elsewhere(swing, expose, held):
    tracker, moved = rope_tracker(), swing[20] + (0.1, 0.12, 0.2)

    def step(time, truth, surface):
        return tracker.track(time, *expose(surface), grippers=truth[[0, -1]] if held else None)

    assert step(0.0, swing[0], rope_depth(swing[0])).trouble is None
    gone = step(0.1, swing[0], NOTHING)
    assert gone.trouble == "the object is lost: only 0% of it is seen where it should be"
    assert gone.time == gone.observed_at.max() == 0
    assert np.isinf(gone.uncertainty).all()
    back = step(0.2, moved, rope_depth(moved))
    assert (back.trouble, back.time) == (None, 0.2)
    assert errors(back, moved).mean() < 0.008


def test_a_rope_that_jumps_in_full_view_is_found_at_once(swing, expose):
    tracker, moved = rope_tracker(), swing[20] + (0.2, 0.1, -0.2)
    tracker.track(0, *expose(rope_depth(swing[0])))
    assert errors(tracker.track(0.1, *expose(rope_depth(moved))), moved).mean() < 0.008


def test_a_rope_that_leaves_a_gripper_is_not_reported_as_held(expose):
    tracker, rope = rope_tracker(), straight((-0.5, 0), (0.5, 0))
    frame = expose(rope_depth(rope))
    assert tracker.track(0, *frame, grippers=rope[[0, -1]]).trouble is None
    state = tracker.track(0.1, *frame, grippers=rope[[0, -1]] + [(0, 0, 0), (0.25, 0, 0)])
    assert "out of a gripper" in state.trouble


def test_the_grippers_decide_which_end_is_first_and_which_rope_is_meant(expose):
    held, other = straight((0.5, 0), (-0.5, 0)), straight((-0.5, 0.3), (0.5, 0.3))
    frame = expose(np.minimum(rope_depth(held), rope_depth(other)))
    assert errors(rope_tracker().track(0, *frame, grippers=held[[0, -1]]), held).max() < 0.003


def test_the_colour_and_the_radius_need_not_be_given(expose):
    rope = straight((-0.5, 0), (0.5, 0.01))
    frame = expose(rope_depth(rope, radius=0.012))
    tracker = rope_tracker(colour=None)
    for time in (0, 0.1):  # The surface is 12 mm before the centre line.
        assert abs(tracker.track(time, *frame).points[:, 2] - 1.2).max() < 0.002


def test_a_first_mask_teaches_the_colour(swing, expose):
    tracker, first = rope_tracker(colour=None), rope_depth(swing[0])
    tracker.track(0, *expose(first), mask=np.isfinite(first), grippers=swing[0, [0, -1]])
    state = tracker.track(0.03, *expose(rope_depth(swing[1])), grippers=swing[1, [0, -1]])
    assert (state.observed_at == 0.03).all()


def test_hidden_nodes_stay_out_of_obstacles_in_the_worlds_frame(expose):
    pose = RigidTransform.from_components((1, 2, 3), Rotation.from_euler("x", 180, degrees=True))
    rope = straight((-0.5, 0), (0.5, 0))
    frame, truth = expose(rope_depth(rope), slice(380, 470)), pose.apply(rope)
    scene = build_scene([Box(type="box", center=(1, 2.04, 1.8), size=(0.06, 0.1, 0.2))])
    for obstacles, is_clear in [(None, False), (scene, True)]:
        tracker = rope_tracker(camera_to_world=pose, obstacles=obstacles)
        state = tracker.track(0, *frame, grippers=truth[[0, -1]])
        assert errors(state, truth).max() < 0.015
        assert (scene.distance(state.points).min() >= 0) == is_clear


@pytest.mark.parametrize(
    ("ropes", "reason"),
    [
        ([], "no pixel"),
        ([((-0.3, 0), (0.3, 0))], "is 0.60 m long, not 1 m"),
        ([((-0.7, 0), (0.7, 0))], "m long, not 1 m"),
        ([((-0.5, 0), (0.5, 0)), ((-0.5, 0.2), (0.5, 0.2))], "more than one rope"),
        ([((-0.5, 0), (-0.1, 0)), ((0.1, 0), (0.5, 0))], "more than one rope"),
        ([((-0.5, -0.1), (0.5, 0.1)), ((-0.5, 0.1), (0.5, -0.1))], "more than one rope"),
        ([((-0.5, 0), (0.5, 0)), ((0, 0), (0.1, 0.15))], "has branches"),
    ],
)
def test_what_is_not_one_rope_is_refused(expose, ropes, reason):
    depth = np.min([NOTHING, *(rope_depth(straight(*ends)) for ends in ropes)], axis=0)
    state = rope_tracker().track(0, *expose(depth))
    assert reason in state.trouble
    assert np.isnan(state.points).all()


def test_a_cloth_is_followed_behind_a_bar_and_found_again(expose):
    tracker = Tracker(CLOTH, GRID, LENS, colour=COLOUR)
    for index in [*range(8), 20, 30]:
        time = index / RATE
        surface = NOTHING if index == 20 else cloth_depth(time)
        state = tracker.track(time, *expose(surface, slice(400, 460)))
        assert (state.trouble is not None) == (index == 20)
        if index != 20:
            assert (
                errors(state, synthetic.waving_cloth(time, CLOTH, GRID).reshape(-1, 3)).mean()
                < 0.008
            )
            assert 0.6 < np.mean(state.observed_at == time) < 0.9


def test_a_cloths_first_row_runs_from_gripper_to_gripper(expose):
    tracker = Tracker(CLOTH, GRID, LENS, colour=COLOUR)
    for time in (0, 0.03):
        truth = synthetic.waving_cloth(time, CLOTH, GRID)[::-1, ::-1]
        state = tracker.track(time, *expose(cloth_depth(time)), grippers=truth[0, [0, -1]])
        assert errors(state, truth.reshape(-1, 3)).mean() < 0.008


def test_what_is_not_one_cloth_is_refused(expose):
    two = np.minimum(cloth_depth(0, shift=(-0.3, 0, 0)), cloth_depth(0, shift=(0.3, 0, 0)))
    for surface, reason in [
        (two, "more than one cloth"),
        (cloth_depth(0, (0.7, 0.55)), "more than the cloth"),
        (cloth_depth(0, (0.25, 0.2)), "makes up only"),
        (rope_depth(straight((-0.2, 0), (0.2, 0))), "makes up only"),
    ]:
        assert (
            reason in Tracker(CLOTH, GRID, LENS, colour=COLOUR).track(0, *expose(surface)).trouble
        )
    assert "too wide" in rope_tracker().track(0, *expose(cloth_depth(0))).trouble


@pytest.mark.parametrize("kind", ["rope", "cloth"])
def test_unregistered_depth_is_refused_with_its_shift(swing, expose, kind):
    depth, colour = expose(rope_depth(swing[0]) if kind == "rope" else cloth_depth(0))
    tracker = rope_tracker() if kind == "rope" else Tracker(CLOTH, GRID, LENS, colour=COLOUR)
    with pytest.raises(BadInput, match="20 pixels left and 0 down"):
        tracker.track(0, np.roll(depth, -20, axis=1), colour)
    with pytest.raises(BadInput, match="424 × 240 pixels but the colour picture is 848 × 480"):
        tracker.track(1, depth[::2, ::2], colour)


def test_a_colour_is_found_in_the_shade_and_nowhere_else():
    colours = [(200, 30, 36), (30, 60, 200), (40, 170, 60), (230, 220, 40), (240,) * 3, (15,) * 3]
    picture = (np.array(colours) * np.array([1, 0.8])[:, None, None]).astype(np.uint8)
    for index, colour in enumerate(colours):
        assert (colour_mask(picture, colour) > 0).tolist() == [[i == index for i in range(6)]] * 2
    assert colour_mask(np.array([[(200, 36, 30)]], np.uint8), colours[0]).all()  # Across hue 0.
