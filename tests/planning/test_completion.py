import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from tautband.planning.monitors.completion import farthest_within


@settings(max_examples=50, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(1, 20))
def test_no_tethered_point_is_further_from_its_guess_than_the_bound(seed, count):
    random = np.random.default_rng(seed)
    anchors, truth, guesses = (random.normal(size=(rows, 3)) for rows in (count, 30, 30))
    tethers = cdist(truth, anchors) * random.uniform(1, 1.2, (30, count))
    bound = farthest_within(guesses, anchors, tethers)
    assert (np.linalg.norm(truth - guesses, axis=1) <= bound + 1e-9).all()


def test_a_point_between_two_anchors_can_only_bulge():
    anchors = np.array([[-0.4, 0, 0], [0.4, 0, 0]])
    assert farthest_within(np.zeros((1, 3)), anchors, np.full((1, 2), 0.5)) == pytest.approx([0.3])
