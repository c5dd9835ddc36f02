"""The object is stretched no more than its targets need, and its held nodes touch nothing."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_plan
from tautband.model import Task
from tautband.planning import LocalController, TaskModel

LENGTH = 0.4
ENDS = np.array([[-0.2, 0, 0.2], [0.2, 0, 0.2]])


def rope_task(targets, obstacles=(), nodes=None, grasp_radius=0.005, **planner):
    rope = {"type": "rope", "nodes": 21, "radius": 0.005, "max_stretch": 1.15}
    robot = {"type": "grippers", "radius": 0.018, "max_speed": 0.2, "period": 0.01}
    goal = {"type": "match", "radial_tolerance": 0.01, "vertical_tolerance": 0.01, "max_error": 0.1}
    task = {
        "format": 1,
        "obstacles": obstacles,
        "workspace": {"min": [-0.6, -0.6, 0], "max": [0.6, 0.6, 0.4], "resolution": 0.04},
        "object": rope | {"start": ENDS[0].tolist(), "end": ENDS[1].tolist()},
        "robot": robot | {"positions": ENDS.tolist(), "grasp_radius": grasp_radius},
        "goal": goal
        | {"points": np.asarray(targets).tolist()}
        | ({"nodes": nodes} if nodes else {}),
        "planner": planner,
    }
    return TaskModel(Task.model_validate(task))


def controlled(model, ticks, shape=lambda tips: np.linspace(*tips, 21)):
    """The configurations under the controller, with the object's nodes at `shape(tips)`."""
    controller, configurations = LocalController(model), [model.kinematics.start]
    for _ in range(ticks):
        now = configurations[-1]
        configurations.append(controller.step(now, shape(model.tips(now))))
    return configurations


def separations(model, configurations):
    return np.array([np.linalg.norm(np.subtract(*model.tips(each))) for each in configurations])


def held_nodes(model, configurations):
    poses = np.array([model.kinematics.poses(each) for each in configurations])
    start = model.kinematics.poses(model.kinematics.start)
    nodes = []
    for side, held in enumerate(model.object.held):
        turns = Rotation.from_quat(poses[:, side, 3:]) * Rotation.from_quat(start[side, 3:]).inv()
        offsets = model.object.mesh.rest[held] - start[side, :3]
        nodes += [poses[:, side, :3] + turns.apply(offset) for offset in offsets]
    return np.vstack(nodes)


def test_the_controller_slides_along_the_relaxed_length():
    """One end's target is far off, and nothing pulls on the other."""
    model = rope_task([[0.5, 0.2, 0.2]], nodes=[20])
    configurations = controlled(model, 300)
    assert separations(model, configurations).max() < LENGTH + 0.0005
    assert model.tips(configurations[-1])[1] == pytest.approx([0.5, 0.2, 0.2], abs=0.015)


def test_the_controller_gives_way_where_an_obstacle_parts_the_grippers():
    post = {"type": "cylinder", "center": [0.17, 0.08, 0.0], "radius": 0.04, "height": 0.38}
    model = rope_task(np.linspace(*ENDS + np.array([0, 0.3, 0]), 21), [post])
    configurations = controlled(model, 220)
    assert separations(model, configurations).max() < LENGTH + 0.0005
    assert model.tips(configurations[-1])[:, 1].min() > 0.25


def test_the_controller_does_not_stretch_the_object_round_a_post():
    post = {"type": "cylinder", "center": [0, 0.05, 0.2], "radius": 0.02, "height": 1.0}
    model = rope_task([[0.3, 0.3, 0.2]], [post], nodes=[20])
    band = model.band(model.kinematics.start, model.object.mesh.rest)
    bands = [band]

    def taut_rope(tips):
        bands.append(bands[-1].dragged(tips))
        corners = bands[-1].points
        walked = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
        return np.column_stack(
            [np.interp(np.linspace(0, walked[-1], 21), walked, x) for x in corners.T]
        )

    controlled(model, 200, taut_rope)
    assert any(each.in_contact for each in bands)
    assert max(each.length for each in bands) < LENGTH + 0.001


@pytest.mark.parametrize(("apart", "widest"), [(0.405, 0.4), (0.43, 0.42), (0.6, 0.442)])
def test_the_controller_stretches_only_as_far_as_the_targets_need(apart, widest):
    model = rope_task(np.linspace([-apart / 2, 0.03, 0.2], [apart / 2, 0.03, 0.2], 21))
    reached = separations(model, controlled(model, 80)).max()
    assert widest - 0.008 < reached < widest + 0.0005


def test_arms_slide_along_the_relaxed_length_too():
    task = load_task("placemat")
    grip = TaskModel(task).object.grips[0]
    away = grip + 0.06 * np.sign(grip - TaskModel(task).object.grips[1]) * (0, 1, 0)
    goal = task.goal.model_copy(update={"nodes": (35,), "points": (tuple(away),)})
    model = TaskModel(task.model_copy(update={"goal": goal}))
    rest, grips = model.object.mesh.rest, model.object.grips
    configurations = controlled(model, 40, lambda tips: rest + tips[0] - grips[0])
    assert separations(model, configurations).max() < model.object.span + 0.0005
    assert np.linalg.norm(model.tips(configurations[-1])[0] - grip) > 0.035


def test_the_controller_keeps_the_held_nodes_out_of_a_wall():
    """The first gripper holds 40 mm of rope, and is pulled so that those lead."""
    wall = {"type": "box", "center": [-0.1, 0, 0.2], "size": [0.02, 2, 2]}
    model = rope_task([[-0.125, 0, 0.2]], [wall], nodes=[0], grasp_radius=0.045)
    gaps = model.scene.distance(held_nodes(model, controlled(model, 60)))
    assert 0.004 < gaps.min() < 0.008


@pytest.mark.parametrize("name", ["single_pillar", "double_slit", "rope_maze"])
def test_plans_neither_stretch_the_object_nor_scrape_its_held_nodes(name):
    model = TaskModel(load_task(name))
    for seed in range(3):
        plan = first_plan(model, seed)
        bands = plan.request.band.dragged_along(plan.trajectory[:, [0, 1, 2, 7, 8, 9]])
        assert max(band.length for band in bands) < model.object.span + 0.001
        assert model.scene.distance(held_nodes(model, plan.trajectory)).min() > 0.002


def test_a_way_too_narrow_for_the_held_nodes_is_still_taken_if_it_is_the_only_one():
    walls = [{"type": "box", "center": [0, 0.2, z], "size": [2, 0.02, 1]} for z in (-0.335, 0.735)]
    targets = np.linspace(*ENDS + np.array([0, 0.4, 0]), 21)
    model = rope_task(targets, walls, grasp_radius=0.045, clearance=0.02, max_samples=2000)
    assert first_plan(model, 0).statistics.solved
