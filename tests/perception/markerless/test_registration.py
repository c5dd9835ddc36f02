"""The core's registration, against independent answers."""

import igl
import numpy as np
import pytest

from tautband.model.task.objects import Cloth
from tautband.planning._native import Registration, RegistrationSettings, voxel_cloud

NO_POINTS = np.empty((0, 4))


def settings(**weights):
    names = ("stretch", "compression", "shear", "bending", "coherence", "rigidity")
    plain = {"reach": 0.05, "inertia": 1e-3, "rounds": 1} | dict.fromkeys(names, 0)
    return RegistrationSettings(**plain | weights)


def weighted(points, weight=1.0):
    return np.column_stack([points, np.broadcast_to(weight, len(points))])


@pytest.mark.parametrize("seed", range(3))
def test_a_voxel_has_the_mean_and_the_area_of_its_pixels(seed):
    random = np.random.default_rng(seed)
    depth = random.uniform(0.5, 0.6, (30, 40)).astype(np.float32)
    depth[0, :5] = 0, np.nan, np.inf, -1, 1e9
    mask = (random.random(depth.shape) < 0.7).astype(np.uint8)
    v, u = np.nonzero(mask & (depth > 0) & (depth < 1))
    z = depth[v, u].astype(float)
    points, areas = np.column_stack([(u - 20.3) * z / 90, (v - 9.6) * z / 80, z]), z * z / 7200
    voxel = np.unique(np.floor(points / 0.03), axis=0, return_inverse=True)[1].ravel()
    total = np.bincount(voxel, areas)
    means = np.column_stack([np.bincount(voxel, areas * x) / total for x in points.T])

    cloud = voxel_cloud(depth, mask, np.array([90, 80, 20.3, 9.6]), 0.03)

    expected = weighted(means, total)
    assert cloud[np.argsort(cloud[:, 0])] == pytest.approx(expected[np.argsort(means[:, 0])])


@pytest.mark.parametrize("seed", range(5))
def test_distances_to_a_tangled_rope_are_exact(seed):
    random = np.random.default_rng(seed)
    nodes, points = random.normal(0, 0.02, (40, 3)).cumsum(axis=0), random.normal(0, 0.1, (200, 3))
    index = np.arange(39)
    squared = igl.point_mesh_squared_distance(points, nodes, np.c_[index, index + 1, index + 1])[0]
    found = Registration(40, 1, np.ones(2), 0).distances(nodes, weighted(points))
    assert found == pytest.approx(np.sqrt(squared), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_distances_to_a_wrinkled_cloth_are_libigls(seed):
    random = np.random.default_rng(seed)
    mesh = Cloth(type="cloth", center=(0, 0, 0), size=(0.3, 0.2), nodes=(9, 7), max_stretch=2.0)
    mesh = mesh.mesh()
    nodes = mesh.rest + random.normal(0, 0.003, mesh.rest.shape)
    points = random.uniform(-1, 1, (300, 3)) * (0.2, 0.15, 0.02)
    squared = igl.point_mesh_squared_distance(points, nodes, mesh.triangles)[0]
    found = Registration(9, 7, np.ones(2), 0).distances(nodes, weighted(points))
    assert found == pytest.approx(np.sqrt(squared), abs=1e-6)


@pytest.mark.parametrize(("columns", "rows"), [(2, 1), (12, 1), (2, 2), (7, 5), (3, 9)])
def test_one_round_solves_the_linear_terms_as_dense_algebra_does(columns, rows):
    random, count = np.random.default_rng(columns), columns * rows
    start, predicted, targets = random.normal(size=(3, count, 3))
    pulls = random.random(count)

    def differences(order):
        along = np.kron(np.eye(rows), np.diff(np.eye(columns), order, axis=0))
        down = np.kron(np.diff(np.eye(rows), order, axis=0), np.eye(columns))
        return along.T @ along + down.T @ down

    prior = 0.1 * np.eye(count) + 0.3 * differences(1) + 0.5 * differences(2)
    expected = np.linalg.solve(
        prior + 0.7 * differences(2) + np.diag(pulls), prior @ predicted + pulls[:, None] * targets
    )
    weights = settings(inertia=0.1, rigidity=0.3, coherence=0.5, bending=0.7)
    registration = Registration(columns, rows, np.ones(2), 0)
    found = registration.fit(start, predicted, NO_POINTS, weighted(targets, pulls), weights)
    assert found == pytest.approx(expected)


def test_bad_arrays_are_refused():
    rope, nodes, anchors = Registration(3, 1, np.ones(2), 0), np.eye(3), np.zeros((3, 4))
    for arguments in [
        (nodes[:2], nodes, NO_POINTS, anchors),
        (nodes, nodes * np.nan, NO_POINTS, anchors),
        (nodes, nodes, weighted(nodes, -1), anchors),
        (nodes, nodes, NO_POINTS, anchors[:2]),
    ]:
        with pytest.raises(ValueError):
            rope.fit(*arguments, settings())
    with pytest.raises(ValueError, match="one size"):
        voxel_cloud(np.ones((2, 2), np.float32), np.ones((2, 3), np.uint8), np.ones(4), 0.1)
