"""Each engine's cloth and rope against the closed forms of statics."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine
from tautband.app.task_source import load_task
from tautband.model import Command, Task
from tautband.model.arrays import polyline_length

G = 9.81


@pytest.fixture(params=Engine)
def hold(request, tiny_task_file):
    """Open a world in which the grippers hold an object, by default at a rope's ends."""

    def open_world(obj, grippers=None, grasp_radius=0.005, **tables):
        task = load_task(tiny_task_file).model_dump() | {"obstacles": ()} | tables
        task["object"] = {"max_stretch": 1.2, **obj}
        positions = grippers or [obj["start"], obj["end"]]
        task["robot"] |= {"positions": positions, "grasp_radius": grasp_radius}
        return open_simulator(Task.model_validate(task), engine=request.param)

    return open_world


def rope(length, nodes, axis=0, height=1.0, **material):
    start = np.array([0, 0, height])
    ends = {"start": start.tolist(), "end": (start + length * np.eye(3)[axis]).tolist()}
    return {"type": "rope", "nodes": nodes, "radius": 0.005, **ends, **material}


def carry(world, shifts, seconds):
    start = world.truth()[2]
    for share in np.linspace(0, 1, round(100 * seconds)):
        poses = start + share * np.pad(shifts, [(0, 0), (0, 4)])
        world.send(Command("path", poses.ravel()))
        world.advance()


def mean_shape(world, seconds):
    """The nodes' mean over a while, which is where they swing about."""
    return np.mean([world.advance() or world.truth()[1] for _ in range(round(100 * seconds))], 0)


def test_a_slack_rope_hangs_in_a_catenary(hold):
    length, span = 0.8, 0.6
    with hold(rope(length, 21)) as world:
        carry(world, [(length - span, 0, 0), (0, 0, 0)], 1)
        points = mean_shape(world, 1)
    a = brentq(lambda a: 2 * a * np.sinh(span / (2 * a)) - length, 0.05, 5)
    x = points[:, 0] - (length - span / 2)
    assert points[:, 2] == pytest.approx(
        1 + a * (np.cosh(x / a) - np.cosh(span / 2 / a)), abs=0.006
    )
    assert polyline_length(points) < 1.005 * length


@pytest.mark.parametrize("length", [0.4, 1.4])
def test_a_rope_held_straight_stretches_under_two_percent(hold, length):
    with hold(rope(length, 21)) as world:
        assert 1 < polyline_length(mean_shape(world, 0.3)) / length < 1.02


@pytest.mark.parametrize(("gravity", "density"), [(G, 0.06), (G, 0.12), (1.62, 0.24)])
def test_an_elastic_cord_stretches_by_its_weight_over_its_stiffness(hold, gravity, density):
    cord = rope(0.6, 21, axis=2, stiffness=8.0, density=density)
    with hold(cord, physics={"gravity": gravity}) as world:
        world.open_gripper(0)
        mean_shape(world, 0.6)
        strain = polyline_length(mean_shape(world, 0.6)) / 0.6 - 1
    assert strain == pytest.approx(density * gravity * 0.6 / (2 * 8.0), rel=0.3)


@pytest.mark.parametrize("length", [0.4, 1.5])
def test_a_cloth_held_by_two_corners_stretches_under_two_percent(hold, length):
    cloth = {"type": "cloth", "center": (0, 0, 2), "size": (length, length), "nodes": (11, 11)}
    corners = [(x, -length / 2, 2) for x in (-length / 2, length / 2)]
    with hold(cloth, corners, grasp_radius=0.12 * length) as world:
        grid = mean_shape(world, 0.3).reshape(11, 11, 3)
    assert grid[-1, :, 2].max() < 2 - 0.8 * length
    threads = np.array([polyline_length(thread) for thread in grid.swapaxes(0, 1)]) / length
    assert threads.mean() < 1.02
    assert threads[[0, -1]].min() > 1  # Those under the grippers bear the most.


def test_a_stiff_cable_droops_as_a_cantilever(hold):
    free, rigidity, density = 0.2, 5e-3, 0.06
    cable = rope(free + 0.04, 13, bending=rigidity, density=density)
    with hold(cable, grasp_radius=0.045) as world:
        world.open_gripper(1)
        mean_shape(world, 0.3)
        droop = 1 - mean_shape(world, 0.8)[-1, 2]
    assert droop == pytest.approx(density * G * free**4 / (8 * rigidity), rel=0.3)


@pytest.mark.parametrize("kind", ["rope", "cloth"])
@pytest.mark.parametrize(("friction", "slides"), [(0.4, False), (0.15, True)])
def test_it_stays_on_a_slope_that_its_friction_can_hold(hold, kind, friction, slides):
    """The slope is 0.26. The rope lies across it, so it would roll if it could."""
    slope = {"type": "box", "center": (0, 0, 0.92), "size": (1, 2, 0.1), "rpy": (0.25, 0, 0)}
    cloth = {"type": "cloth", "center": (0.05, 0, 1), "size": (0.1, 0.1), "nodes": (5, 5)}
    obj = (cloth if kind == "cloth" else rope(0.1, 6)) | {"friction": friction}
    with hold(obj, [(0, 0, 1), (0.1, 0, 1)], obstacles=[slope]) as world:
        world.open_gripper(0)
        world.open_gripper(1)
        mean_shape(world, 0.5)
        moved = mean_shape(world, 0.3)[:, 1].mean() - mean_shape(world, 0.3)[:, 1].mean()
    assert moved > 0.05 if slides else abs(moved) < 0.005  # Both engines let it creep.


def test_a_grasp_stays_shut_while_a_snag_stretches_the_rope(hold):
    with hold(rope(0.6, 31)) as world:
        world.grab(np.array([8]))
        carry(world, [(-0.06, 0, 0), (0, 0, 0)], 0.4)
        points, grippers = mean_shape(world, 0.2), world.truth()[2]
    assert np.linalg.norm(points[0] - grippers[0, :3]) < 0.002
    assert np.linalg.norm(np.diff(points[:9], axis=0), axis=1) == pytest.approx(0.0275, abs=0.006)
