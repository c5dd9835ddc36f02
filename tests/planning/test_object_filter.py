"""Stretch from noisy nodes, against the true length of the line that they were taken from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tautband.model import Grasp, ObjectState
from tautband.model.task.objects import Cloth, Rope
from tautband.planning.monitors.object_filter import ObjectFilter

LENGTH, NOISE = 0.4, 0.003
TAUT, STOP, LIMIT = 1.105, 1.135, 1.15  # the defaults for a rope


def rope(nodes):
    ends = {"start": (0, 0, 0), "end": (LENGTH, 0, 0)}
    mesh = Rope(type="rope", **ends, nodes=nodes, radius=0.005, max_stretch=LIMIT).mesh()
    return Grasp.of(mesh, mesh.rest[[0, -1]], 1e-4)


def bent(nodes, stretch, turn, radius):
    """A line that turns by `turn` [rad] round a post in its middle, with each link as stretched."""
    middles = (np.arange(nodes - 1) + 0.5) / (nodes - 1) - 0.5
    headings = np.clip(middles * LENGTH / radius, -turn / 2, turn / 2)
    links = np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
    return np.vstack([np.zeros(3), np.cumsum(links * stretch * LENGTH / (nodes - 1), axis=0)])


SHAPES = st.tuples(
    st.sampled_from([2, 3, 5, 11, 21, 41, 81, 201]),
    st.floats(0, np.pi),
    st.floats(0.015, 0.2),
    st.sampled_from([0.01, 1 / 30]),
    st.integers(0, 2**32),
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(SHAPES)
def test_noise_raises_no_alarm_and_hides_no_overstretch_for_over_a_tenth_of_a_second(case):
    nodes, turn, radius, period, seed = case
    random, subject = np.random.default_rng(seed), ObjectFilter(rope(nodes))

    def sensed(time, stretch):
        points = bent(nodes, stretch, turn, radius) + random.normal(0, NOISE, (nodes, 3))
        return subject.update(ObjectState(time, points))

    calm = [sensed(time, 1.03) for time in np.arange(-1, 0, period)]
    assert max(max(each.stretch, each.tension.max()) for each in calm) < TAUT
    assert max(sensed(time, LIMIT + 0.015).stretch for time in np.arange(0, 0.1, period)) > STOP


@settings(max_examples=30, deadline=None, derandomize=True)
@given(SHAPES)
def test_an_exact_sensor_is_passed_through(case):
    nodes, turn, radius, period, _ = case
    nodes = max(nodes, 3)
    subject = ObjectFilter(rope(nodes))
    for tick, stretch in enumerate([1.0, 1.0, 1.2, 0.9]):
        points = bent(nodes, stretch, turn, radius)
        filtered = subject.update(ObjectState(tick * period, points))
        assert filtered.stretch == pytest.approx(stretch, abs=1e-3)
        assert np.array_equal(filtered.points, points)


@pytest.mark.parametrize("nodes", [(4, 6), (16, 26), (31, 51)])
def test_a_noisy_cloth_is_neither_taut_nor_further_off_than_its_uncertainty(nodes):
    cloth = Cloth(type="cloth", center=(0, 0, 0), size=(0.3, 0.5), nodes=nodes, max_stretch=1.17)
    mesh, random = cloth.mesh(), np.random.default_rng(0)
    subject = ObjectFilter(Grasp.of(mesh, mesh.rest[[0, -nodes[0]]], 1e-4))
    for tick in range(60):
        points = mesh.rest + random.normal(0, NOISE, mesh.rest.shape)
        filtered = subject.update(ObjectState(0.01 * tick, points))
        assert max(filtered.stretch, filtered.tension.max()) < 1.06
    assert (np.abs(filtered.points - mesh.rest) < filtered.uncertainty[:, None]).mean() > 0.98
