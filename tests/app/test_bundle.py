import shutil
from xml.etree import ElementTree

import numpy as np

from tautband.app import load_task
from tautband.app.evaluation.trials.bundle import packed
from tautband.app.task_source import EXAMPLES
from tautband.app.tasks.checks import start_tips
from tautband.model import Task


def test_a_robot_reaches_a_worker_that_has_none_of_its_files(tmp_path):
    here, there = shutil.copytree(EXAMPLES, tmp_path / "here"), tmp_path / "there"
    task = load_task(here / "placemat.toml")
    bundle = packed(task)
    shutil.rmtree(here)
    bundle.unpack(there)
    arrived = Task.model_validate(bundle.task, context={"folder": there})

    meshes = ElementTree.fromstring(arrived.robot.description.xml).findall(".//mesh")
    assert meshes
    assert all(mesh.get("filename").startswith(str(there)) for mesh in meshes)
    assert arrived.robot.exempt_pairs == task.robot.exempt_pairs
    np.testing.assert_array_equal(start_tips(arrived), start_tips(task))
