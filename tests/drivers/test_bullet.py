"""What is peculiar to PyBullet. The rest is in test_simulator_contract.py."""

import subprocess
import sys

import pytest

from tautband.app.task_source import load_task
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput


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
