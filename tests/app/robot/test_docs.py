"""The bring-up guide's commands work, and the manual's tables match the code."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np

from tautband.app import load_task
from tautband.app.sim_robot.faults import Fault, Mistake, Quirk
from tautband.model.task.ros2 import GripperSettings, Ros2Settings
from tautband.perception import Calibration

DOCS = Path(__file__).parents[3] / "docs"
GUIDE = (DOCS / "bring-up.md").read_text()


def follow(cell, block):
    """Run the guide's block of commands of that number, `sim-robot` beside the others."""
    robot = None
    for line in re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)[block].splitlines():
        program, *arguments = shlex.split(line)
        assert program == "tautband"
        process = cell.start(*arguments)
        if arguments[0] == "sim-robot":
            robot = process.says("ready")
        else:
            assert process.status == 0, process.out + process.err
    robot.stop()


def test_the_guides_rehearsal_carries_the_placemat(cell, request):
    assert GUIDE.count("```sh") == 2
    follow(cell, 0)
    assert request.getfixturevalue("audit")(cell.task("placemat"), cell.folder / "true.npz") == []


def test_the_guides_calibration_finds_the_camera(cell):
    follow(cell, 1)
    found = Calibration.load(cell.folder / "camera.json").camera.camera_to_world()
    miss = load_task("placemat").sensing.camera.pose.camera_to_world().inv() * found
    metres, degrees = np.linalg.norm(miss.translation), np.degrees(miss.rotation.magnitude())
    print(f"\noff by {1000 * metres:.2f} mm and {degrees:.3f}°")
    assert metres < 0.005
    assert degrees < 0.5


def test_the_vendors_tables_are_valid_and_marked_as_not_run():
    text = (DOCS / "vendors.md").read_text()
    tables = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert len(tables) == text.count("source, and not run") == 4
    for table in tables:
        settings = Ros2Settings.model_validate(tomllib.loads(table)["ros2"])
        for each in settings.controllers:
            assert all(name.startswith(settings.prefix_of(each.name)) for name in each.joints)


def test_the_manual_has_every_key_fault_and_quirk():
    for name in [*Ros2Settings.model_fields, *GripperSettings.model_fields]:
        assert f"{name}`" in GUIDE
    for name in [*Fault, *Mistake, *Quirk]:
        assert f"{name}`" in (DOCS / "simulation.md").read_text()
