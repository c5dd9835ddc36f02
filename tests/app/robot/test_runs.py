"""Whole runs against `sim-robot`, over real ROS 2 transport, judged by the simulator's trace."""

import os
import pty

import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.recording import messages
from tautband.app.recording.reader import open_recording

SEEDS = range(int(os.environ.get("TAUTBAND_ROBOT_RUNS", 1)))
QUIRKS = [f"--quirk={name}" for name in ("shuffled", "split", "late", "jitter")]
SLOW_PLAN = """
import time
from tautband.behaviours.async_action import Worker
from tautband.drivers.ros2.robot import Ros2Robot
from tautband.planning import Planner

Worker.is_idle = lambda self: True  # So the clock runs on while it plans, as a robot's does.
robots, connect, search = [], Ros2Robot.connect, Planner.search
Ros2Robot.connect = lambda self: (robots.append(self), connect(self))

def slow_search(self, request, cancelled):
    done = robots[0].now() + 10
    while robots[0].now() < done and not cancelled():
        time.sleep(0.02)
    Planner.search = search
    return search(self, request, cancelled)

Planner.search = slow_search
"""
STALLS = """
import random, time
from tautband.drivers.ros2.robot import Ros2Robot
from tautband.perception import TagDetector
from tautband.planning import Planner

def stall(owner, name, seconds):
    method = getattr(owner, name)
    setattr(owner, name, lambda *a, **k: (time.sleep(seconds()), method(*a, **k))[1])

stall(Ros2Robot, "connect", lambda: 0.3)
stall(Ros2Robot, "send", lambda: random.uniform(0, 0.01))
stall(TagDetector, "detect", lambda: random.uniform(0, 0.05))
pauses = [3.5]  # Longer than the simulator waits for a process that has died.
stall(Planner, "search", lambda: pauses.pop() if pauses else 0.1)
"""
TWO_CONTROLLERS = """
joint_states = ["/left/joint_states", "right/joint_states"]
sensor_qos = "reliable"
rate = 100

[[ros2.controllers]]
name = "/left/arm"
joints = ["finger", "left_roll", "left_pitch", "left_yaw", "left_z", "left_y", "left_x"]

[[ros2.controllers]]
name = "right_arm"
joints = ["right_x", "right_y", "right_z", "right_yaw", "right_pitch", "right_roll"]
"""


def complete(cell, task, *flaws, options=(), seed=0, prelude=""):
    """Run to the end, check that the motion was within its limits, and give the result."""
    robot = cell.sim_robot(task, "--trace", "true.npz", "--seed", seed, *flaws)
    run = cell.run(task, "--yes", "--seed", seed, *options, prelude=prelude)
    assert (run.status, run.json["reason"]) == (0, "task complete"), run.err
    assert run.json["dry_run"] is False
    assert "refused" not in robot.stop().err
    with np.load(cell.folder / "true.npz") as trace:
        assert trace["held"].shape == (len(trace["time"]), 2)
        period = trace["time"][1]
        speeds = np.diff(trace["joints"], axis=0) / period
        assert np.abs(speeds).max() <= 0.9 * 1.02
        assert np.abs(np.diff(speeds, axis=0)).max() / period <= 9 * 1.02
        assert np.abs(speeds[-1]).max() < 1e-9
        tips = np.linalg.norm(np.diff(trace["grippers"][..., :3], axis=0), axis=2) / period
    print(f"\n{run.json}")
    return run.json | {"top_speed": tips.max()}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_is_at_half_speed_is_recorded_and_passes_the_audit(cell, task, seed, request):
    result = complete(cell, task, seed=seed)
    assert result["top_speed"] == pytest.approx(load_task(task).robot.max_speed / 2, rel=0.03)
    assert result["plans"]
    verify = cell.start("replay", result["recording"], "--verify")
    assert verify.status == 0, verify.out + verify.err
    assert request.getfixturevalue("audit")(task, cell.folder / "true.npz") == []


def test_quirks_and_a_slow_plan_change_nothing(cell, task, request):
    if load_task(task).object.type == "rope":  # Less than the plan takes, even at half speed.
        task.write_text(task.read_text() + "[run]\ntime_limit = 4\n")
    result = complete(cell, task, *QUIRKS, prelude=SLOW_PLAN)
    assert result["sim_s"] > 10
    with open_recording(cell.folder / result["recording"]) as recording:
        seen = [recording.require(messages.Observation, tick) for tick in range(len(recording))]
    assert not any(each.robot_trouble or each.object_trouble for each in seen)
    assert max(each.now - each.robot_time for each in seen) > 0.04  # So there was jitter.
    assert cell.start("replay", result["recording"], "--verify").status == 0
    assert request.getfixturevalue("audit")(task, cell.folder / "true.npz") == []


@pytest.mark.parametrize(
    ("name", "flaws"),
    [("rope.toml", ["--fault=snag", "--during=path"]), ("cloth.toml", QUIRKS[:2] + QUIRKS[3:])],
    ids=["tracker and planner", "camera with jitter"],
)
def test_a_run_is_the_same_however_slow_the_machine(cell, name, flaws):
    task, runs = cell.task(name), []
    for prelude in ["", *[STALLS] * len(SEEDS)]:
        robot = cell.sim_robot(task, "--trace", "true.npz", *flaws)
        run = cell.run(task, "--yes", "--speed", 1, prelude=prelude)
        ending = run.status, run.json["reason"], run.json["ticks"], robot.stop().json["events"]
        runs.append((ending, dict(np.load(cell.folder / "true.npz"))))
        assert moved(cell)
    for each in runs[1:]:
        np.testing.assert_equal(each, runs[0])


def test_each_arm_may_have_a_controller_and_a_topic_of_its_own(cell):
    task = cell.task("rope.toml", more=TWO_CONTROLLERS)
    result = complete(cell, task, options=["--speed", 1])
    assert result["top_speed"] == pytest.approx(0.4, rel=0.03)


@pytest.mark.parametrize("fault", ["joints-stop", "hidden"])
def test_a_short_dropout_holds_and_resumes(cell, rope, fault):
    complete(cell, rope, "--fault", fault, "--during", "path", "--lasting", 0.8)
    with np.load(cell.folder / "true.npz") as trace:
        on_path = np.flatnonzero(trace["mode"] == "path")
        steps = np.diff(trace["joints"][on_path[20] : on_path[-1]], axis=0)
    assert np.count_nonzero(np.abs(steps).max(axis=1) < 1e-9) >= 40


def moved(cell):
    with np.load(cell.folder / "true.npz") as trace:
        return bool(np.ptp(trace["joints"], axis=0).any())


def test_a_dry_run_plans_and_sends_nothing(cell, rope):
    robot = cell.sim_robot(rope, "--trace", "true.npz")
    run = cell.run(rope, "--dry-run")
    assert (run.status, run.json["success"], run.json["dry_run"]) == (0, True, True)
    with open_recording(cell.folder / run.json["recording"]) as recording:
        assert (recording.outcome.status, recording.outcome.reason) == (0, run.json["reason"])
    assert run.json["reason"].startswith("dry run")
    assert run.json["plans"][-1]["solved"]
    robot.stop()
    assert not moved(cell)


@pytest.mark.parametrize(("answer", "status"), [("y", 1), ("yes", 0)])
def test_it_asks_before_it_moves(cell, rope, answer, status):
    robot = cell.sim_robot(rope, "--trace", "true.npz")
    keyboard, terminal = pty.openpty()
    run = cell.run(rope, "--speed", 1, stdin=os.ttyname(terminal)).says("Type yes")
    assert "tautband: control" not in robot.err
    os.write(keyboard, f"{answer}\n".encode())
    assert run.status == status
    os.close(keyboard), os.close(terminal)
    robot.stop()
    assert moved(cell) == bool(list(cell.folder.glob("*.mcap"))) == (status == 0)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ([], "Add --yes"),
        (["--yes", "--speed", "nan"], "share of full speed"),
        (["--yes", "--speed", "50"], "share of full speed"),
        (["--yes", "--trace", "a.npz"], "`sim-robot` has a --trace"),
        (["--yes", "--record", "nowhere/a.mcap"], "there is no folder"),
        (["--dry-run", "--strategy", "controller"], "makes none"),
        (["--dry-run", "--driver", "sim"], "Add --driver ros2"),
    ],
)
def test_bad_options_are_refused(cell, rope, options, complaint):
    run = cell.run(rope, *options)
    assert run.status == 2
    assert complaint in run.json["reason"]


def test_free_grippers_are_refused(cell, tiny_task_file):
    run = cell.run(tiny_task_file, "--yes")
    assert run.status == 2
    assert 'type = "urdf"' in run.err


def test_a_root_of_your_own_runs_and_verifies(cell, rope):
    (cell.folder / "job.py").write_text(
        "from py_trees import behaviours, common, composites\n"
        "from tautband.trees import main_loop\n"
        "def root(team):\n"
        "    wait = behaviours.TickCounter('Wait', 3, common.Status.SUCCESS)\n"
        "    return composites.Sequence('Job', True, [wait, main_loop(team)])\n"
    )
    complete(cell, rope, options=("--tree", "job.py:root", "--record", "job.mcap"))
    assert cell.start("replay", "job.mcap", "--verify", "--tree", "job.py:root").status == 0


def test_a_robot_whose_task_has_no_start_starts_where_it_is(cell):
    start = "start = [-0.1, -0.1, 0.1, 0.0, 0.0, 0.0, -0.1, 0.1, 0.1, 0.0, 0.0, 0.0]"
    cell.sim_robot(cell.task("rope.toml", {start: start.replace("0.0", "0.9")}, name="true.toml"))
    moved = cell.task("rope.toml", {start: "", "[-0.1, 0.1, 0.1]": "[0, 0.1, 0.1]"})
    elsewhere = cell.run(moved, "--dry-run")
    assert elsewhere.status == 3
    assert "'right_roll_link', at [-0.1, 0.1, 0.1], holds no node" in elsewhere.err
    run = cell.run(cell.task("rope.toml", {start: ""}), "--dry-run", "--record", "run.mcap")
    assert run.status == 0, run.err
    with open_recording(cell.folder / "run.mcap") as recording:
        assert recording.setup.task["robot"]["start"][3:6] == pytest.approx([0.9] * 3)
