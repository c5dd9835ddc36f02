import numpy as np
import pytest


@pytest.mark.parametrize("ticks", [1, 2, 30, 200])
def test_an_eased_trajectory_keeps_its_configurations_and_ends_slowly(pillar, ticks):
    trajectory = pillar.kinematics.start + np.outer(np.arange(ticks), 0.002 * np.eye(14)[0])
    along = pillar.kinematics.eased(trajectory)[:, 0]
    assert np.isin(trajectory[:, 0], along).all()
    steps = np.diff(along)
    assert (np.diff(steps) < 1e-12).all() and (steps > 0).all()
    assert steps[-1:] == pytest.approx([0.0005][: ticks - 1])


def test_a_quaternion_and_its_negative_are_no_turn(pillar):
    start, limits = pillar.kinematics.start, pillar.kinematics
    flipped = start * np.tile([1, 1, 1, -1, -1, -1, -1], 2)
    assert limits.speed_ratio(start, flipped)[0] == 0
    assert limits.interpolate(start, flipped, 0.5) == pytest.approx(start)
