"""Whole jobs on `sim-robot`: from a camera's frames to the fingers, judged by the audit."""

import os

import numpy as np
import pytest

from .stand_in import INTERFACES
from .test_bring_up import complaints
from .test_grippers import GRIPPERS

SEEDS = range(int(os.environ.get("TAUTBAND_ROBOT_RUNS", 1)))
CAMERA = """
[sensing.camera]
driver = "ros2"
pose = { position = [0.25, 0.0, 0.5], look_at = [0.0, 0.0, 0.0] }
resolution = [424, 240]
intrinsics = [330.0, 330.0, 211.5, 119.5]
rate = 10

[sensing.markerless]

[sensing.simulation]
pixel_noise = 4.0
range_noise = 0.001
holes = 0.05
"""
ELSEWHERE = {"[-0.06, -0.1, 0.005]": "[0.15, -0.1, 0.005]", "[-0.1, 0.096,": "[0.15, 0.1,"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rope_is_picked_up_where_the_camera_sees_it_laid_and_let_go(cell, audit, seed):
    more = 'depth = "/camera/depth"\n' + GRIPPERS.format(key="action") + CAMERA
    truth = cell.task("job.toml", more=more, name="truth.toml")
    task = cell.task("job.toml", ELSEWHERE, more)
    options = ("--trace", "true.npz", "--seed", seed)
    robot = cell.start("sim-robot", truth, *options, prelude=INTERFACES).says("ready")
    run = cell.run(task, "--yes", "--speed", 1, "--seed", seed, prelude=INTERFACES)
    assert run.status == 0, run.err
    assert "WILL OPEN" in run.err
    robot.stop()
    assert audit(truth, cell.folder / "true.npz") == []
    assert cell.start("replay", run.json["recording"], "--verify").status == 0


def test_a_job_that_names_no_grippers_can_be_rehearsed_but_only_that(cell):
    task = cell.task("job.toml")
    robot = cell.sim_robot(task, "--trace", "true.npz")
    doctor = cell.start("doctor", task, "--json")
    assert complaints(doctor) == {}
    assert "to be picked up, from around [-0.08" in complaints(doctor, "ok")["object"]
    run = cell.run(task, "--dry-run")
    assert (run.status, run.json["reason"][:7]) == (0, "dry run"), run.err
    robot.stop()
    assert not np.ptp(np.load(cell.folder / "true.npz")["joints"], axis=0).any()

    cell.sim_robot(cell.task("rope.toml", name="no_fingers.toml"))
    task = cell.task("job.toml", more="connect_timeout = 0.5")
    found = complaints(cell.start("doctor", task, "--json"))
    assert "ros2.grippers names none" in found["grippers"]
