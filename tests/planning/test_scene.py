import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from tautband.model.task.obstacles import Box, Cylinder, Sphere
from tautband.planning import build_scene

seeds = st.integers(0, 2**32 - 1)


def some_obstacles(random):
    def place():
        return {"center": random.uniform(-0.3, 0.3, 3), "rpy": random.uniform(-3, 3, 3)}

    return [
        Box(type="box", size=random.uniform(0.002, 0.3, 3), **place()),
        Cylinder(type="cylinder", radius=random.uniform(0.002, 0.2), height=0.3, **place()),
        Sphere(type="sphere", radius=random.uniform(0.002, 0.2), **place()),
    ]


def nearest_point(obstacle, point):
    local = obstacle.rotation.inv().apply(point - obstacle.center)
    if obstacle.type == "box":
        local = np.clip(local, *np.outer([-0.5, 0.5], obstacle.size))
    elif obstacle.type == "cylinder":
        local[:2] *= min(1, obstacle.radius / np.hypot(*local[:2]))
        local[2] = np.clip(local[2], -obstacle.height / 2, obstacle.height / 2)
    else:
        local *= min(1, obstacle.radius / np.linalg.norm(local))
    return obstacle.rotation.apply(local) + obstacle.center


@given(seeds)
def test_distance_and_normal_lead_to_the_nearest_point(seed):
    random = np.random.default_rng(seed)
    obstacles = some_obstacles(random)
    scene = build_scene(obstacles)
    for point in random.uniform(-0.5, 0.5, (5, 3)):
        nearest = min(
            (nearest_point(obstacle, point) for obstacle in obstacles),
            key=lambda near, point=point: np.linalg.norm(near - point),
        )
        distance, normal, _ = scene.proximity(point)
        assert scene.distance(point[None])[0] == distance
        assert point - max(distance, 0) * normal == pytest.approx(nearest, abs=1e-9)


@given(seeds)
def test_a_moving_ball_agrees_with_dense_sampling(seed):
    random = np.random.default_rng(seed)
    scene = build_scene(some_obstacles(random))
    for start, end in random.uniform(-0.4, 0.4, (10, 2, 3)):
        least = scene.distance(np.linspace(start, end, 4000)).min()
        if least > 0.0202 or least < 0.019:
            assert scene.ball_can_move(start, end, 0.02) == (least > 0.02)


@given(seeds)
def test_the_polyhedra_enclose_the_obstacles_closely(seed):
    random = np.random.default_rng(seed)
    for obstacle in some_obstacles(random):
        vertices = obstacle.surface().vertices
        assert build_scene([obstacle]).distance(vertices).max() < 0.0015
        on_surface = [nearest_point(obstacle, point) for point in random.normal(size=(5, 3))]
        planes = ConvexHull(vertices).equations
        assert (on_surface @ planes[:, :3].T + planes[:, 3]).max() < 1e-9


def test_push_out_leaves_a_corner_and_refuses_a_narrow_gap():
    floor = Box(type="box", center=(0, 0, -1), size=(4, 4, 2))
    wall = Box(type="box", center=(-1, 0, 0), size=(2, 4, 4))
    lid = Box(type="box", center=(0, 0, 1.03), size=(4, 4, 2))
    inside = np.array([-0.001, 0, -0.002])
    pushed = build_scene([floor, wall]).push_out(inside, 0.02)
    assert pushed == pytest.approx([0.02, 0, 0.02], abs=1e-5)
    assert build_scene([floor, lid]).push_out(inside, 0.02) is None
