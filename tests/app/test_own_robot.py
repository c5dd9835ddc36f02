"""From a URDF alone to a task: the tips, the start, the table, and what is out of reach."""

import re
import runpy
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from tautband.app import load_task, run
from tautband.app.cli import app
from tautband.app.tasks.lint import out_of_reach
from tautband.drivers.bullet.arms import SimulatedArms
from tautband.model import BadInput

DATA = Path(__file__).parents[1] / "data"
GANTRIES = DATA / "cases" / "axis-not-unit"
TIAGO = "package://example-robot-data/robots/tiago_description/robots/tiago_dual.urdf"
NO_START = {"start = [-0.1, -0.2,": "# "}


def tautband(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def true_tips(task):
    """PyBullet's poses of the tips at the start, where it must find nothing touching."""
    with closing(SimulatedArms(task.robot, task.obstacles)) as arms:
        assert arms.collision() is None
        return arms.tips()


@pytest.fixture
def gantries(edited_task, tmp_path):
    shutil.copy(GANTRIES / "r.urdf", tmp_path)
    return lambda edits: edited_task(edits, of=GANTRIES / "task.toml")


@pytest.fixture(scope="module")
def tiago(tmp_path_factory):
    file = tmp_path_factory.mktemp("tiago") / "job.toml"
    assert "'hand_left_grasping_frame' and" in tautband(
        "new", file, "--robot", TIAGO, "--object=rope"
    )
    return file


def test_a_start_is_found_in_which_the_hands_hold_the_rope(gantries):
    task = load_task(gantries(NO_START))
    ends = sorted(true_tips(task)[:, :3].tolist(), key=lambda tip: tip[1])
    np.testing.assert_allclose(ends, [task.object.start, task.object.end], atol=1e-3)
    assert run(task).success


def test_a_cloth_is_held_by_the_edge_that_is_nearest_its_targets(edited_task):
    file = Path(__file__).with_name("tiago_cloth.toml")
    start = re.findall(r"start = \[.*?]", file.read_text(), re.DOTALL)[0]
    tips = true_tips(load_task(edited_task({start: ""}, of=file)))
    np.testing.assert_allclose(tips[:, :3], [[0.5, 0.2, 0.8], [0.5, -0.2, 0.8]], atol=1e-3)


def test_a_rope_that_no_start_can_hold_is_refused(gantries):
    with pytest.raises(BadInput, match=r"task.toml:\d+: robot.start: .*out of reach"):
        load_task(gantries(NO_START | {"end = [-0.1,": "end = [-0.6,"}))


def test_a_new_task_has_empty_hands_that_point_down_above_the_table(tiago, caplog):
    assert "to be picked up" in tautband("check", tiago)
    assert caplog.text == ""
    task = load_task(tiago)
    left, right = tips = true_tips(task)
    assert left[1] > right[1]
    assert (tips[:, 2] > task.object.mesh().initial[:, 2].max() + 0.1).all()
    assert (Rotation.from_quat(tips[:, 3:]).apply([1, 0, 0])[:, 2] < -0.95).all()
    assert task.goal.release


def test_a_new_task_runs_to_its_end_and_the_arms_touch_nothing(tiago, tmp_path, audit):
    pytest.importorskip("pinocchio")
    task, trace = load_task(tiago), tmp_path / "trace.npz"
    assert run(task, trace=trace).success
    assert audit(tiago, trace) == []
    judge = runpy.run_path(str(DATA.with_name("arm_judge.py")))["ArmJudge"](task)
    assert judge.in_trace(trace, stride=0.05) == set()

    # The judge does find contacts, in states drawn at random and with a rope through the forearms.
    drawn = np.random.default_rng(0).uniform(*task.robot.limits(), (150, len(task.robot.joints)))
    rope = np.array([[0.3, -0.6, 0.8], [0.3, 0.6, 0.8]])
    assert {"scene", "object"} <= set().union(*(judge.contacts(each, rope) for each in drawn))


def test_check_says_how_to_move_a_tip_that_cannot_come_near_the_table(tiago, edited_task):
    offset = re.findall(r"xyz = (\[.*?])", tiago.read_text())[0]
    (warning,) = out_of_reach(load_task(edited_task({offset: "[0, 0, 0]"}, of=tiago)))
    assert warning.key == ("robot", "tips", 0)
    assert f"Add {offset}" in warning.message


def test_check_says_how_far_a_target_and_the_object_are_out_of_reach(gantries, caplog):
    """The slides end at x = ±0.5."""
    edits = {"min = [-0.2,": "min = [-0.9,", "max = [0.3,": "max = [0.9,"}
    edits |= {"[0.22, 0.0, 0.08]": "[0.62, 0.0, 0.08]", "period": "holding = false\nperiod"}
    edits |= {"start = [-0.1, -0.1,": "start = [-0.8, -0.1,", "end = [-0.1,": "end = [-0.7,"}
    tautband("check", gantries(edits))
    assert "[0.62, 0.0, 0.08] is out of reach: no tip comes within 0.12 m" in caplog.text
    assert re.search("the rope is out of reach: .* than 0.20 m", caplog.text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--robot", DATA / "lbr_med7.urdf"], "seems to have 1 arm of"),
        (["--robot", GANTRIES / "r.urdf", "--tip", "frame"], "give --tip twice"),
        (["--robot", GANTRIES / "r.urdf", "--tip=finger_link", "--tip=hand"], "no link 'hand'"),
        (["--robot", "nowhere.urdf"], "cannot find 'nowhere.urdf'"),
        (["--tip", "a"], "Add --robot"),
    ],
)
def test_new_refuses_what_it_cannot_use_and_writes_nothing(tmp_path, options, message):
    with pytest.raises(BadInput, match=message):
        tautband("new", tmp_path / "job.toml", *options)
    assert not list(tmp_path.iterdir())
