import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from tautband.model.geometry.shapes import RoundedHull
from tautband.model.geometry.spheres import enclosing_spheres

CUBE = np.array(list(np.ndindex(2, 2, 2)), dtype=float)
SHAPES = {
    "brick": CUBE * (0.3, 0.2, 0.1),
    "needle": CUBE * (1.0, 0.005, 0.005),
    "sheet": CUBE[::2] * 0.2,
    "pebble": np.random.default_rng(0).normal(size=(40, 3)) * (0.05, 0.1, 0.02) + 3,
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "tautband" / "spheres"


@pytest.mark.parametrize("corners", SHAPES.values(), ids=SHAPES)
def test_every_point_of_the_solid_and_its_skin_is_in_a_sphere(corners):
    spheres = enclosing_spheres(RoundedHull(corners, 0.001))
    # Small weights crowd the points onto faces and edges, where a gap would be.
    weights = np.random.default_rng(1).dirichlet(np.full(len(corners), 1.5 / len(corners)), 20_000)
    points = np.vstack([corners, weights @ corners])
    depth = (spheres[:, 3] - cdist(points, spheres[:, :3])).max(axis=1)
    assert depth.min() >= 0.001 - 1e-9


def test_spheres_stand_little_proud_of_the_solid():
    corners = SHAPES["brick"]
    spheres, faces = enclosing_spheres(RoundedHull(corners, 0.0)), ConvexHull(corners).equations
    proud = spheres[:, :3] @ faces[:, :3].T + faces[:, 3] + spheres[:, 3:]
    shares = proud.max(axis=1) / np.linalg.norm(corners[-1])
    assert np.median(shares) < 0.045
    assert shares.max() < 0.08


def test_the_cache_is_used_and_survives_damage(cache):
    solid = RoundedHull(SHAPES["brick"], 0.0)
    fitted = enclosing_spheres(solid)
    (file,) = cache.iterdir()
    np.savez(file, fitted[:1])
    assert len(enclosing_spheres(solid)) == 1
    for damaged in (file.read_bytes()[:-30], b"\x93NUM", b""):
        file.write_bytes(damaged)
        assert np.array_equal(enclosing_spheres(solid), fitted)
