import numpy as np
import pytest
from scipy import ndimage

from tautband.drivers.cameras.faults import CameraFaults
from tautband.model.task.sensing import SimulatedCamera

STEP = np.hstack([np.zeros((200, 10)), np.full((200, 95), 1.0), np.full((200, 95), 2.0)])


def faults(seed=0, depth_noise=0.0, **settings):
    return CameraFaults(SimulatedCamera(depth_noise=depth_noise, **settings), (200, 200), seed)


def test_by_default_only_the_depth_is_noisy():
    assert np.array_equal(faults().depth(STEP), STEP)
    assert np.array_equal(faults().picture(100 * STEP), 100 * STEP)


def test_noise_grows_with_the_square_of_the_range():
    error = faults(depth_noise=0.001, range_noise=0.002).depth(STEP) - STEP
    spreads = [error[depth == STEP].std() for depth in (0, 1, 2)]
    assert spreads == pytest.approx([0, 0.003, 0.009], rel=0.03)


def test_holes_are_patches_that_take_their_share():
    depth = faults(holes=0.1).depth(np.ones((200, 200)))
    assert (depth == 0).mean() == pytest.approx(0.1, abs=0.001)
    assert (depth == 0).sum() / ndimage.label(depth == 0)[1] > 10


def test_flying_pixels_lie_at_edges_and_between_the_surfaces():
    depth = faults(flying_pixels=0.5).depth(STEP)
    rows, columns = np.nonzero(depth != STEP)
    assert set(columns) == {104, 105} and 160 < len(rows) < 240
    assert (np.abs(depth[rows, columns] - 1.5) < 0.5).all() and depth[rows, columns].std() > 0.2


def test_uneven_light_is_smooth_and_the_same_in_a_window_and_in_colour():
    camera, white = faults(uneven_light=0.6), np.full((200, 200), 250.0)
    whole = camera.picture(white)
    assert (whole.min(), whole.max()) == pytest.approx((100, 250), abs=1)
    assert np.abs(np.diff(whole.astype(int))).max() <= 2
    window = camera.picture(np.full((20, 30, 3), 250.0), left=50, top=70)
    assert np.array_equal(window[..., 1], whole[70:90, 50:80])


def test_the_seed_decides_every_fault():
    every = {"range_noise": 0.001, "holes": 0.1, "flying_pixels": 0.5}
    first, again, other = (faults(seed, **every).depth(STEP) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
