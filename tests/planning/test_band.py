from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from tautband.model.task.obstacles import Box, Cylinder, Sphere
from tautband.planning import Band, build_scene

seeds = st.integers(0, 2**32 - 1)
PILLAR = Cylinder(type="cylinder", center=(0, 0, 0), radius=0.04, height=2.0)


def clutter(random):
    """Obstacles of each kind, some overlapping, some as thin as a sheet or a wire."""

    def place():
        return {"center": random.uniform(-0.3, 0.3, 3), "rpy": random.uniform(-3, 3, 3)}

    def size(*shape):
        return 10 ** random.uniform(-3, -0.5, *shape)

    boxes = [Box(type="box", size=size(3), **place()) for _ in range(5)]
    posts = [Cylinder(type="cylinder", radius=size() / 2, height=1.0, **place()) for _ in range(3)]
    return [*boxes, *posts, Sphere(type="sphere", radius=0.08, **place())]


def enters(obstacle, a, b):
    """Whether the segment a-b enters the true shape, by closed forms of the test's own."""
    a, b = obstacle.rotation.inv().apply(np.subtract([a, b], obstacle.center))
    way, low, high = b - a + 1e-300, 0.0, 1.0
    if obstacle.type == "box":
        slabs, round_axes = dict(enumerate(obstacle.size)), []
    elif obstacle.type == "cylinder":
        slabs, round_axes = {2: obstacle.height}, [0, 1]
    else:
        slabs, round_axes = {}, [0, 1, 2]
    for axis, size in slabs.items():
        first, last = sorted((np.array([-size, size]) / 2 - a[axis]) / way[axis])
        low, high = max(low, first), min(high, last)
    if low >= high or not round_axes:
        return low < high
    a, way = a[round_axes], way[round_axes]
    return np.linalg.norm(a + np.clip(-a @ way / (way @ way), low, high) * way) < obstacle.radius


def wander(scene, random, steps):
    """Bands whose ends take random steps, from a millimetre to the whole scene."""
    band = Band(scene, np.array([[0.9, 0.9, 0.9], [0.9, 0.8, 0.9]]))
    for _ in range(steps):
        ends = band.points[[0, -1]]
        aim = random.uniform(-0.4, 0.4, (2, 3))
        moved = band.dragged(ends + (aim - ends) * min(1, 10 ** random.uniform(-2, 1)))
        if moved is not None:
            yield (band := moved)


@given(seeds)
def test_the_band_never_enters_an_obstacle(seed):
    random = np.random.default_rng(seed)
    obstacles = clutter(random)
    for band in list(wander(build_scene(obstacles), random, 40))[::4]:
        for a, b in zip(band.points, band.points[1:], strict=False):
            assert not any(enters(obstacle, a, b) for obstacle in obstacles)


@given(seeds)
def test_the_band_never_jumps_a_wire_however_long_the_step(seed):
    """Seen from above, a band and the paths of its ends must not enclose an endless post."""
    random = np.random.default_rng(seed)
    posts = random.uniform(-0.3, 0.3, (4, 2))
    scene = build_scene(
        Cylinder(type="cylinder", center=(*post, 0), radius=0.0003, height=50.0) for post in posts
    )
    bands = list(wander(scene, random, 40))
    for before, after in pairwise(bands):
        loop = np.vstack([before.points, after.points[::-1], before.points[:1]])
        for post in posts:
            turned = np.unwrap(np.arctan2(*(loop[:, :2] - post).T))
            assert turned[-1] == pytest.approx(turned[0])


@given(seeds)
def test_the_same_motion_gives_the_same_band(seed):
    def final():
        random = np.random.default_rng(seed)
        return list(wander(build_scene(clutter(random)), random, 40))[-1].points

    assert np.array_equal(final(), final())


@given(st.floats(0.01, 0.3), st.floats(0.05, 0.5), st.floats(0.1, 9), st.floats(-0.4, 0.4))
def test_length_round_a_cylinder(radius, gap, wrap, rise):
    """Two tangents and an arc, unrolled; more than a whole turn too."""
    scene = build_scene([Cylinder(type="cylinder", center=(0, 0, 0), radius=radius, height=2.0)])
    far = radius + gap
    angles = np.linspace(0, wrap + 2 * np.arccos(radius / far), 60)
    heights = np.linspace(0, rise, 60)
    circle = np.column_stack([far * np.cos(angles), far * np.sin(angles), heights])
    walked = Band(scene, circle[:2]).dragged_along(np.hstack([circle[[0] * 60], circle]))[-1]
    exact = np.hypot(2 * np.sqrt(far**2 - radius**2) + radius * wrap, rise)
    for band in (walked, Band(scene, circle)):
        assert exact <= band.length <= exact + 0.0012 * (wrap + 1)
        level = (exact**2 - rise**2) ** 0.5 / exact  # A helix curves less than its plan.
        assert band.material(1) - band.length == pytest.approx(wrap * level, rel=0.02, abs=0.1)


@given(seeds)
def test_length_over_a_box_edge(seed):
    random = np.random.default_rng(seed)
    scene = build_scene([Box(type="box", center=(-1, 0, -1), size=(2, 4, 2))])
    above = random.uniform([-0.9, -1, 0.01], [-0.3, 1, 0.1])
    beside = random.uniform([0.01, -1, -0.9], [0.1, 1, -0.3])
    band = Band(scene, np.array([above, [0.5, random.uniform(-1, 1), 0.5], beside]))
    unfolded = np.hypot(*above[[0, 2]]) + np.hypot(*beside[[0, 2]])
    assert band.length == pytest.approx(np.hypot(unfolded, above[1] - beside[1]), abs=3e-4)


@given(seeds)
def test_the_band_finds_the_best_way_past_a_corner(seed):
    """From a box's top to its far side, across whichever edges make it shortest."""
    random = np.random.default_rng(seed)
    scene = build_scene([Box(type="box", center=(-1, -1, -1), size=(2, 2, 2))])
    above = np.array([-random.uniform(0.3, 0.9), -random.uniform(0.01, 0.5), 0.001])
    beside = np.array([0.001, -random.uniform(0.01, 0.5), -random.uniform(0.3, 0.9)])
    band = Band(scene, np.array([above, [0.5, -0.5, 0.5], beside]))

    def via_edge(y):
        return np.linalg.norm(above - (0, y, 0)) + np.linalg.norm(beside - (0, y, 0))

    assert band.length == pytest.approx(minimize_scalar(via_edge).fun, abs=3e-4)


def test_the_band_slips_over_a_low_post_when_lifted():
    scene = build_scene([Box(type="box", center=(0, 0, 0), size=(0.1, 0.1, 0.2))])
    caught = Band(scene, np.array([[0.2, -0.2, 0], [-0.2, 0, 0], [0.2, 0.2, 0]]))
    lifted = caught.dragged(np.array([[0.2, -0.2, 0.3], [0.2, 0.2, 0.3]]))
    assert caught.in_contact
    assert not lifted.in_contact
    assert lifted.length == pytest.approx(0.4)


def test_the_band_does_not_slip_between_touching_boxes():
    halves = [Box(type="box", center=(0, 0, z), size=(0.1, 0.1, 1)) for z in (-0.5, 0.5)]
    band = Band(build_scene(halves), np.array([[-0.2, -0.2, 0], [-0.2, 0.2, 0]]))
    past = band.dragged(np.array([[0.2, -0.2, 0], [0.2, 0.2, 0]]))
    assert past.length == pytest.approx(0.1 + 2 * np.hypot(0.25, 0.15), abs=5e-4)


@given(st.floats(0.06, 0.3), st.floats(0.06, 0.3), st.floats(-0.2, 0.2))
def test_the_two_sides_of_a_pillar_are_told_apart(left, right, height):
    scene = build_scene([PILLAR])

    def passing(x, z):
        return Band(scene, np.array([[0, -0.2, z], [x, 0, z], [0, 0.2, z]]))

    assert not passing(-left, 0).is_similar(passing(right, height), 0.01)
    assert passing(left, 0).is_similar(passing(right, height), 0.01)


def test_a_sensed_route_may_sink_into_an_obstacle():
    angles = np.linspace(-1.5, 1.5, 9)
    sunk = np.column_stack([0.035 * np.cos(angles), 0.035 * np.sin(angles), np.zeros(9)])
    band = Band(build_scene([PILLAR]), np.vstack([[-0.2, -0.1, 0], sunk, [-0.2, 0.1, 0]]))
    assert band.points[:, 0].max() == pytest.approx(0.04, abs=0.0012)


def test_an_end_cannot_be_dragged_through_an_obstacle():
    band = Band(build_scene([PILLAR]), np.array([[-0.2, 0, 0], [-0.2, 0.1, 0]]))
    assert band.dragged(np.array([[0.2, 0, 0], [-0.2, 0.1, 0]])) is None


@pytest.mark.parametrize(
    "route",
    [
        np.empty((0, 3)),
        np.ones((1, 3)),
        np.ones((4, 2)),
        np.ones(6),
        np.array([[1, 1, 1], [np.nan, 1, 1]]),
        np.array([[1, 1, 1], [np.inf, 1, 1]]),
        np.array([[1.0, 1, 1], [0, 0, 0]]),
    ],
)
def test_a_bad_route_raises(route):
    with pytest.raises((TypeError, ValueError)):
        Band(build_scene([PILLAR]), route)


@pytest.mark.parametrize("ends", [np.ones((3, 3)), np.ones((0, 3)), np.full((2, 3), np.nan)])
def test_bad_ends_raise(ends):
    with pytest.raises((TypeError, ValueError)):
        Band(build_scene([]), np.eye(3)).dragged(ends)


def straight(*corners):
    """Nodes about 20 mm apart."""
    legs = [
        np.linspace(a, b, round(np.linalg.norm(np.subtract(a, b)) / 0.02) + 1)
        for a, b in pairwise(corners)
    ]
    return np.vstack(legs)


@pytest.mark.parametrize("thickness", [0.002, 0.02, 0.1])
def test_a_route_through_a_wall_and_back_raises(thickness):
    scene = build_scene([Box(type="box", center=(0, 0, 0), size=(thickness, 2, 2))])
    with pytest.raises(ValueError, match="passes through"):
        Band(scene, straight((-0.2, -0.1, 0), (0.15, 0, 0), (-0.2, 0.1, 0)))


@given(st.floats(0.002, 0.1), st.floats(-0.05, 0.05), st.floats(0, 0.02), st.floats(0, 3))
def test_a_route_through_a_post_raises(radius, off_centre, phase, heading):
    scene = build_scene([Cylinder(type="cylinder", center=(0, 0, 0), radius=radius, height=2.0)])
    route = straight((-0.2, 0, 0), (0.2, 0, 0)) + np.array([phase, off_centre * radius, 0])
    with pytest.raises(ValueError, match="passes through"):
        Band(scene, Rotation.from_euler("z", heading).apply(route))


@pytest.mark.parametrize("radius", [0.016, 0.04])
def test_a_noisy_route_pressed_into_a_post_gives_the_band_round_it(radius):
    scene = build_scene([Cylinder(type="cylinder", center=(0, 0, 0), radius=radius, height=2.0)])
    angles = np.linspace(-np.pi / 2, np.pi / 2, round(np.pi * radius / 0.015) + 1)
    arc = (radius - 0.001) * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    back = (-0.2, 0, 0)
    route = np.vstack(
        [straight(arc[0] + back, arc[0]), arc[1:-1], straight(arc[-1], arc[-1] + back)]
    )
    for noise in np.random.default_rng(0).normal(0, 0.003, (200, len(route) - 2, 3)):
        band = Band(scene, route + np.pad(noise, ((1, 1), (0, 0))))
        assert band.length == pytest.approx(0.4 + np.pi * radius, abs=0.005)


@pytest.mark.parametrize("thickness", [0.002, 0.01, 0.05])
def test_a_noisy_route_on_a_thin_table_stays_above_it(thickness):
    scene = build_scene([Box(type="box", center=(0, 0, -thickness / 2), size=(1, 1, thickness))])
    route = straight((-0.22, 0, 0.02), (-0.2, 0, 0), (0.2, 0, 0), (0.22, 0, 0.02))
    for noise in np.random.default_rng(0).normal(0, 0.003, (200, len(route) - 2, 3)):
        assert Band(scene, route + np.pad(noise, ((1, 1), (0, 0)))).length == pytest.approx(0.44)
