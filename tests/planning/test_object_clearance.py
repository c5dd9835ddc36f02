"""The links are kept off the object. The left gantry carries a paddle, which a rope could meet."""

from pathlib import Path

import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_plan
from tautband.planning import LocalController, TaskModel

GANTRIES = Path(__file__).parents[1] / "app" / "robot" / "rope.toml"
ROBOT = Path(__file__).parents[1] / "data" / "cases" / "axis-not-unit" / "r.urdf"


@pytest.fixture
def with_paddle(edited_task, tmp_path):
    """The rope is to swing about the left tip, from 45° on one side of +x to 45° on the other."""

    def make(center, size):
        box = '<origin xyz="{} {} {}"/><geometry><box size="{} {} {}"/></geometry>'
        link = (
            f'<link name="left_z_link"><collision>{box.format(*center, *size)}</collision></link>'
        )
        robot = ROBOT.read_text().replace('<link name="left_z_link"/>', link)
        (tmp_path / "r.urdf").write_text(robot.replace('xyz="0 1 1"', 'xyz="0 0 1"'))
        edits = {
            "gantries.urdf.xacro": "r.urdf",
            "center = [0.1, 0.0, 0.1]": "center = [2.0, 0.0, 0.1]",
            "end = [-0.1, 0.1, 0.1]": "end = [0.04, 0.04, 0.1]",
            "0.0, -0.1, 0.1, 0.1, 0.0": "0.0, 0.04, 0.04, 0.1, 0.0",
            "[[0.22, -0.09, 0.1], [0.22, 0.0, 0.08], [0.22, 0.09, 0.1]]": (
                "[[-0.1, -0.1, 0.1], [-0.03, -0.17, 0.1], [0.04, -0.24, 0.1]]"
            ),
            "period": "max_tip_turn = 3.0\nperiod",
        }
        return TaskModel(load_task(edited_task(edits, of=GANTRIES)))

    return make


def least_gap(model, configurations, center, size, sag=0.0):
    """From the paddle to the line between the tips, lowered by up to `sag` [m]."""
    tips = np.array([model.tips(each) for each in configurations])
    line = np.linspace(0, tips[:, 1] - tips[:, 0], 100)
    sheet = line[..., None, :] - np.outer(np.linspace(0, sag, 10), [0, 0, 1])
    return np.linalg.norm((np.abs(sheet - center) - np.divide(size, 2)).clip(0), axis=-1).min()


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_takes_the_rope_round_a_link_and_not_through_it(with_paddle, seed):
    paddle = (0.09, 0, 0), (0.08, 0.01, 0.12)
    model = with_paddle(*paddle)
    plan = first_plan(model, seed)
    start, end = model.kinematics.start, plan.trajectory[-1]
    assert least_gap(model, np.linspace(start, end, 50), *paddle) == 0
    assert least_gap(model, plan.trajectory, *paddle) > 0.002


def test_a_plan_keeps_the_slack_off_a_link_that_the_band_would_clear(with_paddle):
    paddle = (0.07, 0, -0.05), (0.04, 0.01, 0.04)
    model = with_paddle(*paddle)
    trajectory = first_plan(model, seed=0).trajectory
    straight = np.linspace(trajectory[0], trajectory[-1], 50)
    assert least_gap(model, straight, *paddle) > 0.02

    def gap_to_slack(configuration):
        apart = np.linalg.norm(np.subtract(*model.tips(configuration)))
        sag = np.sqrt(max(model.object.span**2 - apart**2, 0)) / 2
        return least_gap(model, [configuration], *paddle, sag)

    assert min(map(gap_to_slack, straight)) == 0
    assert min(map(gap_to_slack, trajectory)) > 0.002


def test_the_controller_stops_the_rope_short_of_a_link(with_paddle):
    paddle = (0.09, 0, 0), (0.08, 0.01, 0.12)
    model = with_paddle(*paddle)
    controller, way = LocalController(model), [model.kinematics.start]
    for _ in range(80):
        way.append(controller.step(way[-1], np.linspace(*model.tips(way[-1]), 5)))
    assert 0.002 < least_gap(model, way, *paddle) < 0.02
