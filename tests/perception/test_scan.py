"""Scans of boxes on a floor, whose depth pictures are worked out here by the slab method."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from scipy.spatial.transform import RigidTransform

from tautband.drivers.cameras.faults import CameraFaults
from tautband.model import BadInput
from tautband.model.camera import Depth, Intrinsics
from tautband.model.task.fields import Bounds
from tautband.model.task.sensing import CameraPose, SimulatedCamera
from tautband.perception.obstacles.cover import convex_cover
from tautband.perception.obstacles.scan import Shot, pose_over_support, scan
from tautband.perception.obstacles.self_filter import SelfFilter
from tautband.planning.scene import build_scene

MEASURE = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "measure_scans.py"))
outside = MEASURE["outside"]

SIZE, LENS = (240, 180), Intrinsics(260, 260, 119.5, 89.5)
FRONT, BACK = (
    CameraPose(position=(0.05, y, 0.6), look_at=(0, 0, 0.03)).camera_to_world() for y in (-0.5, 0.5)
)
REGION = Bounds(min=(-0.25, -0.25, -0.04), max=(0.25, 0.3, 0.25))
FLOOR = ((-5, -5, -1), (5, 5, 0))
BLOCK = ((-0.05, -0.05, 0), (0.05, 0.0, 0.15))
BEHIND_THE_BLOCK = np.array([(0, 0.06, 0.03)])


def depth_of(boxes, pose=FRONT):
    columns, rows = np.meshgrid(*map(np.arange, SIZE))
    rays = np.dstack([(columns - LENS.cx) / LENS.fx, (rows - LENS.cy) / LENS.fy, 1 + 0 * rows])
    rays = rays @ pose.rotation.as_matrix().T
    depth = np.full(rows.shape, np.inf)
    for box in (FLOOR, *boxes):
        crossings = (np.array(box) - pose.translation)[:, None, None] / rays
        enters, leaves = crossings.min(axis=0).max(axis=2), crossings.max(axis=0).min(axis=2)
        depth = np.where((enters > 0) & (enters < leaves), np.minimum(depth, enters), depth)
    return depth


def shot(depth, pose=FRONT, mask=None):
    return Shot(Depth(depth.astype(np.float32), LENS, RigidTransform.identity()), pose, mask)


def scanned(*shots, **options):
    return scan(shots, region=REGION, **options).obstacles


def spoilt(depth, seed=0):
    return CameraFaults(SimulatedCamera(**MEASURE["FAULTS"]), SIZE, seed).depth(depth)


@pytest.mark.parametrize("seed", range(4))
def test_every_part_of_a_box_is_solid_and_what_was_seen_through_is_not(seed):
    random = np.random.default_rng(seed)
    lows = random.uniform((-0.18, -0.12, 0), (0.1, 0.1, 0), (3, 3))
    boxes = np.stack([lows, lows + random.uniform(0.03, (0.1, 0.1, 0.15), (3, 3))], axis=1)
    exact = depth_of(boxes)
    obstacles = scanned(shot(spoilt(exact, seed)))
    within = np.vstack([random.uniform(low, high, (500, 3)) for low, high in boxes])
    assert outside(obstacles, within).max() < 0.008
    assert sum(len(each.pieces) for each in obstacles) <= 10

    # Rays 4 cm from any outline, up to 4 cm from their ends.
    open_air = MEASURE["lifted"](ndimage.minimum_filter(exact, 31) - 0.04, LENS, FRONT, True)
    assert outside(obstacles, open_air).min() > 0


def test_nothing_passes_behind_or_under_what_stands_on_the_floor():
    scene = build_scene(scanned(shot(depth_of([BLOCK]))))
    for y, z in [(-0.03, 0.0002), (0.0, 0.1), (0.04, 0.05), (0.1, 0.0002)]:
        across = np.linspace((-0.2, y, z), (0.2, y, z), 400)
        assert scene.distance(across).min() < 0


def test_a_second_view_frees_what_it_sees():
    first, second = (shot(depth_of([BLOCK], pose), pose) for pose in (FRONT, BACK))
    assert outside(scanned(first), BEHIND_THE_BLOCK) < 0
    both = scanned(first, second)
    assert outside(both, BEHIND_THE_BLOCK) > 0.005
    np.testing.assert_allclose(np.ptp(both[1].pieces[0], axis=0), (0.1, 0.05, 0.15), atol=0.02)


def test_a_thin_rod_is_kept_and_the_way_under_it_stays_open():
    rod = ((-0.2, 0, 0.2), (0.2, 0.006, 0.206))
    obstacles = scanned(shot(depth_of([rod])))
    assert outside(obstacles, np.linspace((-0.19, 0.003, 0.203), (0.19, 0.003, 0.203))).max() < 0
    assert outside(obstacles, np.array([(0, 0, 0.1)])) > 0


@pytest.mark.parametrize("seed", range(3))
def test_noise_strays_and_small_holes_leave_a_bare_floor(seed):
    depth, random = spoilt(depth_of([]), seed), np.random.default_rng(seed)
    for row, column in random.integers((170, 230), size=(60, 2)):
        depth[row : row + 2, column : column + 3] = random.uniform(0.4, 0.7)
    (floor,) = scanned(shot(depth))
    assert floor.name == "scan support" and len(floor.pieces) == 1
    assert np.array(floor.pieces[0])[:, 2].max() == pytest.approx(0, abs=0.001)


def test_a_thing_that_gives_no_depth_is_not_taken_for_free_space():
    depth = depth_of([BLOCK])
    depth[depth < depth_of([])] = 0
    middle = np.mean([BLOCK], axis=1)
    assert outside(scanned(shot(depth)), middle) < 0
    assert outside(scanned(shot(depth), fill_unseen=False), middle) > 0


def test_the_workspace_is_solid_where_it_is_out_of_view():
    found = scan([shot(depth_of([]))], region=REGION, workspace=REGION)
    gaps = outside(found.obstacles, np.array([(-0.24, -0.24, 0.24), (0, 0, 0.1)]))
    assert gaps[0] < 0 < gaps[1] and 0.01 < found.unseen < 0.5


@pytest.mark.parametrize("by", ["spheres", "mask"])
def test_what_is_the_robots_is_left_out_and_makes_no_dent_in_the_floor(by):
    robot = ((0.1, -0.1, 0), (0.16, -0.04, 0.06))
    depth = depth_of([BLOCK, robot])
    own = np.array([(0.13, -0.07, 0.03, 0.052)]) if by == "spheres" else None
    mask = depth < depth_of([BLOCK]) if by == "mask" else None
    obstacles = scanned(shot(depth, mask=mask), own=own)
    assert [each.name for each in obstacles] == ["scan support", "scan 1"]
    gaps = outside(obstacles, np.array([(0.13, -0.07, -0.001), (0.13, -0.07, 0.03)]))
    assert gaps[0] < 0 < gaps[1]


def test_without_a_pose_the_floor_gives_the_cameras_height_and_tilt():
    pose = pose_over_support(shot(spoilt(depth_of([BLOCK]))).depth)
    np.testing.assert_allclose(pose.translation, (0, 0, 0.6), atol=0.002)
    up, true_up = (each.rotation.inv().apply((0, 0, 1)) for each in (pose, FRONT))
    np.testing.assert_allclose(up, true_up, atol=0.003)


def test_noise_alone_has_no_plane():
    noise = np.random.default_rng(0).uniform(0.5, 2.5, SIZE[::-1])
    with pytest.raises(BadInput, match="no table or floor"):
        pose_over_support(shot(noise).depth)


@pytest.mark.parametrize("seed", range(5))
def test_a_cover_has_every_cell_no_forbidden_one_and_no_crack(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(16, 16, 16)), 2.5)
    solid = field > np.median(field)
    forbidden = ~ndimage.binary_dilation(solid)
    pieces = [set(map(tuple, piece)) for piece in convex_cover(np.argwhere(solid), forbidden)]
    assert set.union(*pieces) == set(map(tuple, np.argwhere(solid)))
    for piece in pieces:
        cells = np.array([*piece])
        hull = Delaunay(np.vstack([cells + 0.01 * step for step in (0, *np.eye(3))]))
        assert (hull.find_simplex(np.argwhere(forbidden)) < 0).all()
    for step in np.eye(3, dtype=int):
        for cell in np.argwhere(solid[:-1, :-1, :-1]):
            pair = {tuple(cell), tuple(cell + step)}
            assert not solid[tuple(cell + step)] or any(pair <= piece for piece in pieces)


def test_the_self_filter_agrees_with_measuring_to_each_sphere():
    random = np.random.default_rng(0)
    spheres, points = (
        random.uniform(0, (1, 1, 1, 0.2), (40, 4)),
        random.uniform(-0.3, 1.3, (5000, 3)),
    )
    near = (cdist(points, spheres[:, :3]) < spheres[:, 3] + 0.03).any(axis=1)
    assert near.any() and np.array_equal(SelfFilter(spheres, 0.03).contains(points), near)


@pytest.mark.parametrize("name", ["bottles", "bin 1"])
def test_real_clutter_is_covered_and_seen_space_stays_free(outside_data, name):
    figures = MEASURE["clutter"](outside_data, name)
    assert figures["covered"] >= 0.99 and figures["free"] >= 0.98


def test_a_real_arm_is_no_obstacle_and_the_one_beside_it_is(outside_data):
    figures = MEASURE["arm"](outside_data, "lbr", 0)
    assert figures["taken"] < 0.005 and figures["inside"] < 0.005 and figures["second"] > 0.99


def test_a_sphere_of_any_radius_contains_its_centre():
    """Python's square of one number in two thousand is less than NumPy's."""
    radii = np.random.default_rng(0).uniform(0.03, 0.2, 20_000)
    for radius in [0.1, *(r for r, s in zip(radii, radii**2, strict=True) if float(r) ** 2 < s)]:
        assert SelfFilter(np.array([[0, 0, 0, radius]]), 0).contains(np.zeros((1, 3))).all()
