from dataclasses import replace

import numpy as np

from tautband.app import load_task
from tautband.planning import Band, Planner, TaskModel
from tautband.planning.goals import Goal
from tautband.planning.recovery import RecoveryState, Snag
from tautband.planning.robots.gripper_space import GripperSpace
from tautband.planning.search import planner


def chosen(model, **options):
    start, points = model.kinematics.start, model.object.mesh.rest
    band, pairs = model.band(start, points), model.error.correspond(points)
    return Planner(model).choose_goal(start, band, pairs, **options)


def test_a_stroke_that_avoids_a_snag_comes_before_one_that_does_not(pillar, monkeypatch):
    end = np.array([[0.2, -0.1, 0.1], [0.2, 0.1, 0.1]])
    starts = {"past the snag": end + np.array([0, 0, 0.28]), "clear": end + np.array([0.15, 0, 0])}
    goals = [
        Goal(name, np.array([start, end]), band=Band(pillar.scene, start))
        for name, start in starts.items()
    ]
    monkeypatch.setattr(planner, "propose_goals", lambda *_: iter(goals))
    lessons = RecoveryState(snags=(Snag(np.array([0.2, 0, 0.25]), 0.3),))
    assert chosen(pillar).goal.purpose == "past the snag"
    assert chosen(pillar, lessons=lessons).goal.purpose == "clear"
    assert chosen(pillar, lessons=lessons, skip=3).goal.purpose == "past the snag"


def test_a_stroke_is_refused_if_raising_it_catches_the_band(pillar, monkeypatch):
    """The space stands in for arms whose hands cannot get as low as the goal."""
    low = chosen(pillar).goal
    shelf = {"type": "box", "center": (-0.28, 0, 0.26), "size": (0.1, 0.1, 0.01)}
    task = pillar.task.model_dump()
    model = TaskModel(
        type(pillar.task).model_validate(task | {"obstacles": [*task["obstacles"], shelf]})
    )
    under = replace(low, waypoints=np.array([[(-0.3, -0.23, 0.226), (-0.3, 0.23, 0.226)]]))
    under = replace(under, band=Band(model.scene, under.waypoints[0]))
    monkeypatch.setattr(planner, "propose_goals", lambda *_: iter([under]))
    assert chosen(model) is not None
    raised = [(under.waypoints + np.array([0, 0, 0.12])).reshape(-1, 6)]
    monkeypatch.setattr(GripperSpace, "strokes", lambda *_: raised)
    assert chosen(model) is None


def test_inverse_kinematics_for_an_unreachable_goal_stops_when_cancelled():
    model = TaskModel(load_task("placemat"))
    space = model.kinematics.planning_space(model.kinematics.start)
    out_of_reach = np.array([[-5, 0, 0, -5, 0.3, 0.0]])
    asked = []
    assert not space.robot.strokes(
        out_of_reach, np.eye(3), 10**9, 1, 2.0, 0, lambda: asked.append(1) or len(asked) > 2
    )
    assert len(asked) == 3
    assert chosen(model) is not None
    assert chosen(model, cancelled=lambda: True) is None
