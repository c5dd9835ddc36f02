"""Tasks with arms, from their files to the audit, and what is said of files that are wrong."""

import json
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from tautband.app import load_task, plan, run
from tautband.app.runtime.factory import solver_for
from tautband.app.runtime.options import SolverName
from tautband.app.task_source import find_task
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Command, DriverFault
from tautband.model.errors import ExitStatus
from tautband.model.task.arms import Arms
from tautband.model.task.sensing import Sensing
from tautband.perception import TagDetector
from tautband.planning import LocalController, TaskModel

PLACEMAT = find_task("placemat")
PR2 = Path(__file__).with_name("pr2_rope.toml")
URDF = "package://tautband.app/examples/two_arms.urdf.xacro"


def test_the_placemat_passes_the_audit(placemat_run, audit):
    assert len(placemat_run.report["plans"]) >= 1
    assert audit(PLACEMAT, placemat_run.trace) == []
    with np.load(placemat_run.trace) as trace:
        joints, tracked = trace["joints"], trace["tracked"]
    assert joints.shape == (placemat_run.report["ticks"], 16)
    assert len(tracked) == 9
    for arm in (np.r_[:9], np.r_[:2, 9:16]):
        assert np.linalg.norm(np.diff(joints[:, arm], axis=0), axis=1).max() <= 1.5 * 0.01 + 1e-6


def test_a_pr2_carries_a_rope_over_a_mug(tmp_path, audit):
    result = run(PR2, trace=tmp_path / "trace.npz")
    assert result.success
    assert result.plans
    assert audit(PR2, tmp_path / "trace.npz") == []


def test_a_long_hand_draws_a_cloth_from_higher_up():
    found = plan(PR2.with_name("tiago_cloth.toml"))
    assert found.statistics.solved
    heights = found.tips(found.request.strokes[0])[-1, :, 2] - 0.6
    assert (heights > 0.07).all() and (heights < 0.15).all()


def test_the_docs_have_that_task_and_every_key():
    robot, reference, camera = (
        (PR2.parents[2] / "docs" / page).read_text(encoding="utf-8")
        for page in ("own-robot.md", "task-format.md", "perception.md")
    )
    assert PR2.read_text(encoding="utf-8") in robot
    table = reference.split("### `[robot]` with arms")[1].split("###")[0]
    assert [key for key in Arms.model_fields if f"`{key}`" not in table] == []
    for page in ("tracking.md", "scanning.md"):
        camera += (PR2.parents[2] / "docs" / page).read_text(encoding="utf-8")
    kinds = (field.annotation for field in Sensing.model_fields.values())
    tables = (next(iter(get_args(kind)), kind) for kind in kinds)  # Some are optional.
    keys = (key for table in tables for key in table.model_fields)
    assert [key for key in keys if f"`{key}`" not in camera] == []


def test_a_checked_task_is_printed_with_its_joints_and_no_path(tautband):
    printed = tautband("check", PR2, "--json").stdout
    assert len(json.loads(printed)["robot"]["joints"]) == 14
    assert "/" not in printed


@pytest.mark.parametrize("solver", ["clarabel", "gurobi"])
def test_the_controller_pressed_at_the_pole_keeps_every_limit(solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    model = TaskModel(load_task(PLACEMAT))
    controller, mesh = LocalController(model, solver_for(SolverName(solver))), model.object.mesh
    (lower, upper), joints = model.task.robot.limits(), model.kinematics.start
    weights = np.isin(np.arange(len(mesh.rest)), model.object.held[0]).astype(float)
    for _ in range(80):
        tips = model.tips(joints)
        points = mesh.rest + tips[0] - model.object.grips[0]
        motion = np.tile(np.subtract((-0.127, 0.076, 0.06), tips[0]), (len(points), 1))
        joints, before = controller.solve_motion(joints, points, motion, weights, 0.003), joints
        assert np.linalg.norm(model.tips(joints) - tips, axis=1).max() <= 0.003 * 1.01
        assert np.linalg.norm((joints - before)[:9]) <= 0.015 * 1.001
        assert ((lower <= joints) & (joints <= upper)).all()
        assert model.kinematics.clearance(joints) > 0.004
    assert model.kinematics.clearance(joints) < 0.01  # It did get there.


def test_pybullet_stops_a_run_whose_arm_touches_the_pole():
    with SimulatedWorld(load_task(PLACEMAT)) as world, pytest.raises(DriverFault, match="'pole'"):
        for _ in range(100):
            world.send(Command("path", world.state().configuration + 0.004 * np.eye(16)[0]))
            world.advance()


def test_targets_out_of_reach_end_the_run_saying_so(edited_task):
    far = {"max = [0.9,": "max = [1.3,", "[0.75, 0.2, 0.72]": "[1.24, 0.2, 0.72]"}
    far |= {f"[0.75, {y}, ": f"[1.24, {y}, " for y in (0.1, 0.0, -0.1, -0.2)}
    result = run(edited_task(far, of=PR2))
    assert result.status is ExitStatus.NOT_ACHIEVED
    assert "unreachable" in result.reason


@pytest.mark.parametrize(("frames", "status"), [(8, "goes on"), (10**6, "stops")])
def test_with_every_tag_hidden_the_robot_holds(monkeypatch, edited_task, tmp_path, frames, status):
    detect, looks = TagDetector.detect, iter(range(10**6))

    def behind_a_curtain(detector, image):
        return detect(detector, image * np.uint8(not 2 <= next(looks) < 2 + frames))

    monkeypatch.setattr(TagDetector, "detect", behind_a_curtain)
    limits = "[run]\ntime_limit = 0.9\nmax_hold = 0.5\n[goal]"
    result = run(edited_task({"[goal]": limits}, of=PLACEMAT), trace=tmp_path / "trace.npz")
    with np.load(tmp_path / "trace.npz") as trace:
        moved = np.diff(trace["joints"], axis=0).any(axis=1)
    assert moved[:10].all()
    assert not moved[40:65].any()
    if status == "goes on":
        assert moved[-5:].all()
        assert "time limit" in result.reason
    else:
        assert not moved[40:].any()
        assert result.status is ExitStatus.SAFETY_STOP
        assert "0 of 7 tags" in result.reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"left_tip"', '"left_tipp"', "no link 'left_tipp'. The nearest names are: left_tip,"),
        ("start =", 'joints = ["torso_trun"]\nstart =', "nearest names are: torso_turn,"),
        ("tautband.app/", "nowhere_description/", "package 'nowhere_description'. Looked in"),
        ("two_arms.urdf", "no_arms.urdf", "Looked for: .*no_arms.urdf.xacro"),
        ("-0.2905,", "-0.15,", r"link 'left_\w+' collides with obstacles\[1\] \(\"pole\"\)"),
        ("-0.2905,", "-2.0,", "puts 'torso_turn' at -2.0; keep it within its limits"),
        ("-0.2905,", "", "has 15 positions; give one for each of the 16 joints"),
    ],
)
def test_a_wrong_robot_is_refused_by_name(edited_task, old, new, message):
    with pytest.raises(BadInput, match=rf"task.toml:\d+: robot.*{message}"):
        load_task(edited_task({old: new}, of=PLACEMAT))
