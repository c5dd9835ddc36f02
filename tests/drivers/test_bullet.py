"""What is peculiar to PyBullet. The rest is in test_simulator_contract.py."""

import subprocess
import sys

import numpy as np
import pytest

from tautband.app.evaluation.generator import generate_scene
from tautband.app.task_source import load_task
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Command
from tautband.model.grasp import held_nodes


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 has a DISPLAY")
def test_a_window_without_a_display_is_bad_input(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(BadInput, match="needs a display"):
        SimulatedWorld(load_task("rope_maze"), gui=True)


def test_prints_nothing():
    program = (
        "from tautband.drivers.bullet import SimulatedWorld; from tautband.model import Task\n"
        "with SimulatedWorld(Task.model_validate_json(input())) as world: world.advance()"
    )
    task = load_task("single_pillar").model_dump_json()
    done = subprocess.run(
        [sys.executable, "-c", program], input=task, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_corner_that_folds_into_a_gripper_is_held():
    task = generate_scene(396).task()
    with SimulatedWorld(task, seed=396) as world:
        _, points, poses = world.truth()
        node = np.linalg.norm(points - poses[0, :3], axis=1).argmin()
        assert node not in held_nodes(
            task.object.mesh().initial, poses[0, :3], task.robot.grasp_radius
        )
        before = points[node] - poses[0, :3]
        for _ in range(60):
            poses[:, 0] += 0.002
            world.send(Command("path", poses.ravel()))
            world.advance()
        assert world.sense().points[node] - poses[0, :3] == pytest.approx(before, abs=0.001)
