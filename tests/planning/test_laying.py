import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tautband.model import Grasp, Objective, Task
from tautband.model.task.objects import Cloth
from tautband.planning import Planner, TaskModel
from tautband.planning.goals.layout import bends_cloth, layouts
from tautband.planning.goals.placing import Placer

CLOTH = {"type": "cloth", "center": (0, 0, 0.006), "size": (0.4, 0.3), "nodes": (21, 16)}
MESH = Cloth.model_validate(CLOTH | {"max_stretch": 1.17}).mesh()
GRASP = Grasp.of(MESH, MESH.rest[[20, 335]], 0.025)
FLOOR = {"type": "box", "center": (0, 0, -0.05), "size": (4, 4, 0.1)}
PEG = {"type": "cylinder", "center": (0.195, 0, 0.03), "radius": 0.01, "height": 0.06}
X, Y, Z = MESH.rest.T
FOLDED = np.column_stack([-np.abs(X), Y, Z])
yaws = st.floats(-np.pi, np.pi)


def objective(targets, matched=()):
    return Objective(targets, np.array(matched, dtype=np.int64), 0.02, 0.025, 0.05)


def model_of(thing, tips, goal, obstacles=()):
    tolerances = {"radial_tolerance": 0.02, "vertical_tolerance": 0.025, "max_error": 0.05}
    robot = {"type": "grippers", "radius": 0.018, "max_speed": 0.2, "period": 0.01}
    task = {
        "format": 1,
        "obstacles": [FLOOR, *obstacles],
        "workspace": {"min": (-0.5, -0.4, 0), "max": (0.5, 0.4, 0.7), "resolution": 0.05},
        "object": thing | {"max_stretch": 1.17},
        "robot": robot | {"positions": tips, "grasp_radius": 0.025},
        "goal": goal | tolerances,
    }
    return TaskModel(Task.model_validate(task))


def planned(model):
    start, points, planner = model.kinematics.start, model.object.mesh.rest, Planner(model)
    request = planner.choose_goal(start, model.band(start, points), model.error.correspond(points))
    return planner.smooth(planner.search(request))


@settings(max_examples=10)
@given(yaws, st.floats(-0.5, 0.5), st.floats(-0.5, 0.5))
def test_a_few_matched_nodes_place_the_whole_cloth_on_any_slope(yaw, pitch, roll):
    truth = Rotation.from_euler("xyz", (roll, pitch, yaw)).apply(MESH.rest)
    nodes = [3, 17, 170, 330]
    (layout,) = layouts(GRASP, objective(truth[nodes], nodes))
    assert layout.places == pytest.approx(truth, abs=0.002)
    assert not bends_cloth(GRASP, objective(truth[nodes], nodes))


@settings(max_examples=10)
@given(yaws, st.floats(0, 0.08))
def test_the_crease_of_a_fold_is_found_between_the_matched_nodes(yaw, crease):
    turn = Rotation.from_euler("z", yaw)
    truth = turn.apply(np.column_stack([crease - np.abs(X - crease), Y, Z]))
    nodes = [0, 5, 17, 20, 315, 320, 332, 335]
    (layout,) = layouts(GRASP, objective(truth[nodes], nodes))
    assert layout.places == pytest.approx(truth, abs=0.002)
    assert layout.turn.apply((0, 0, 1))[2] < -0.9
    assert bends_cloth(GRASP, objective(truth[nodes], nodes))


@settings(max_examples=10)
@given(yaws, st.floats(0.06, 0.3))
def test_a_cloth_covers_a_cylinder_unstretched(yaw, radius):
    angles, across = np.meshgrid(np.linspace(-1, 1, 15) * min(0.17 / radius, 1.5), (-0.1, 0, 0.1))
    arch = np.stack([radius * np.sin(angles), across, radius * np.cos(angles)], axis=-1)
    targets = Rotation.from_euler("z", yaw).apply(arch.reshape(-1, 3))
    options = layouts(GRASP, objective(targets))
    assert options
    for layout in options:
        gaps = np.linalg.norm(layout.places - targets[:, None], axis=2).min(axis=1)
        assert np.quantile(gaps, 0.9) < 0.03
        links = np.linalg.norm(np.subtract(*layout.places[MESH.links.T]), axis=1)
        assert links == pytest.approx(0.02, rel=0.05)


@pytest.fixture(scope="module")
def fold():
    nodes = [0, 5, 15, 20, 315, 320, 330, 335]
    goal = {"type": "match", "nodes": nodes, "points": FOLDED[nodes].tolist()}
    model = model_of(CLOTH, [(0.2, -0.15, 0.025), (0.2, 0.15, 0.025)], goal)
    return model, planned(model)


def test_a_fold_leaves_the_lower_half_where_it_lies(fold):
    _, plan = fold
    stroke = plan.trajectory[-plan.placing :, :3]
    assert stroke[0] == pytest.approx((0, -0.15, 0.2), abs=0.025)
    assert stroke[-1] == pytest.approx((-0.2, -0.15, 0.025), abs=0.025)
    assert np.linalg.norm(stroke - (0, -0.15, 0.025), axis=1).max() < 0.21


def stroke_over_a_rail(at):
    rail = {"type": "cylinder", "center": (at, 0, 0.4), "radius": 0.02, "height": 0.8}
    section = [(-0.026, 0.3), (-0.026, 0.38), (0, 0.426), (0.026, 0.38), (0.026, 0.3)]
    goal = {"type": "cover", "points": [(at + x, y, z) for x, z in section for y in (-0.1, 0.1)]}
    tips = [(0.2, -0.15, 0.025), (0.2, 0.15, 0.025)]
    plan = planned(model_of(CLOTH, tips, goal, [rail | {"rpy": (np.pi / 2, 0, 0)}]))
    return plan.trajectory[-plan.placing :, :3]


def test_a_towel_goes_over_its_rail_and_down_the_far_side():
    x, _, z = stroke_over_a_rail(0.3).T
    assert x[0] < 0.28
    assert z[np.abs(x - 0.3) < 0.02].min() > 0.55
    assert (x[-1], z[-1]) == pytest.approx((0.326, 0.24), abs=0.015)


def test_a_towel_beyond_its_rail_is_drawn_right_off_it_before_it_is_hung():
    first, *_, last = stroke_over_a_rail(0.1)
    assert first[0] < 0.1 < last[0]
    assert np.hypot(first[0] - 0.1, first[2] - 0.42) > 0.39  # The towel is 0.4 m long.


@pytest.fixture(scope="module")
def bow():
    """A rope's model, and its plan to lie on a quarter of a circle round a peg."""
    angles = np.linspace(-np.pi / 4, np.pi / 4, 21)
    arc = 0.8 / np.pi * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    ends = [(0, -0.2, 0.1), (0, 0.2, 0.1)]
    rope = {"type": "rope", "start": ends[0], "end": ends[1], "nodes": 21, "radius": 0.005}
    model = model_of(
        rope, ends, {"type": "match", "points": np.add(arc, (0, 0, 0.005)).tolist()}, [PEG]
    )
    return model, planned(model)


def test_grippers_that_clamp_a_rope_each_end_up_along_its_targets(bow):
    model, plan = bow
    rest, targets = model.object.mesh.rest, model.objective.targets
    turns = model.kinematics.orientations(plan.trajectory[-1])
    for side, (end, beside) in enumerate([(0, 1), (20, 19)]):
        assert beside in model.object.held[side]
        held = turns[side].apply(rest[beside] - rest[end])
        assert held == pytest.approx(targets[beside] - targets[end], abs=5e-4)


def placed(model, plan, points, strokes=10):
    """Give the tips in each tick, if the object is seen at `points` throughout."""
    goal, stroke = plan.request.goal, plan.trajectory[-plan.placing :]
    placer, made = Placer(model, goal, goal.layout, stroke), [stroke[0]]
    sensed = points, model.error.correspond(points), goal.band
    while (path := placer.step(made[-1], *sensed)) is not None:
        assert model.kinematics.speed_ratio(made[-1], path[0])[0] < 1.01
        assert len(made) < strokes * len(stroke)
        made.append(path[0])
    tips = np.array([*map(model.kinematics.tips, made)])
    assert np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1).max() < model.object.span + 1e-3
    assert tips[-1] == pytest.approx(goal.waypoints[-1], abs=0.017)
    return tips


def test_the_grippers_steer_against_what_lands_to_one_side(bow):
    model, plan = bow
    exact = placed(model, plan, model.objective.targets)
    assert exact[:, 0] == pytest.approx(
        plan.trajectory[-plan.placing :, :3][: len(exact)], abs=1e-3
    )
    for side in (-0.01, 0.01):
        steered = placed(model, plan, np.add(model.objective.targets, (side, 0, 0)))
        heights = np.linspace(0.08, 0.1, 3)
        x, was = (np.interp(heights, at[::-1, 0, 2], at[::-1, 0, 0]) for at in (steered, exact))
        assert ((was - x) / side > 0.3).all()


def test_a_miss_near_an_end_is_lifted_until_that_is_in_vain_and_the_middle_stays_down(bow):
    model, plan = bow
    points = model.objective.targets.copy()
    points[1:3, 0] += 0.04
    heights = placed(model, plan, points)[:, 0, 2]
    down = heights < heights[-1] + 0.002
    assert np.count_nonzero(down[:-1] & ~down[1:]) == 2
    assert heights[down.argmax() :].max() < 0.7 * heights[0]


def test_a_mend_lifts_the_lower_half_of_a_fold_only_if_that_has_moved(fold):
    model, plan = fold
    lower, upper = (FOLDED + np.outer(half, (0, 0.04, 0)) for half in (X < -0.1, X > 0.15))
    assert placed(model, plan, lower, 20)[..., 2].max() > 0.39  # The cloth is 0.4 m long.
    assert placed(model, plan, upper)[..., 2].max() < 0.23


def test_later_tries_aim_off_against_a_miss_that_keeps_coming_back(bow):
    model, plan = bow
    goal, stroke = plan.request.goal, plan.trajectory[-plan.placing :]
    placer, here, passes = Placer(model, goal, goal.layout, stroke), stroke[0], []
    points = model.objective.targets.copy()
    points[1:4, 0] += 0.03
    while (
        path := placer.step(here, points, model.error.correspond(points), goal.band)
    ) is not None:
        if here[2] > 0.04 >= path[0, 2]:
            passes.append(here[[0, 7]])
            points[1:4, 0] += 0.005
        here = path[0]
    missing, hitting = np.diff(passes, axis=0).T
    assert len(missing) == 4 and missing[0] > -0.001 and (missing[1:] < -0.002).all()
    assert hitting == pytest.approx(0, abs=0.001)


def test_the_grippers_do_not_chase_what_still_hangs(bow):
    model, plan = bow
    exact = placed(model, plan, model.objective.targets)
    aloft = placed(model, plan, np.add(model.objective.targets, (0.01, 0, 0.05)))
    assert aloft[: plan.placing - 1] == pytest.approx(exact[: plan.placing - 1], abs=1e-3)
