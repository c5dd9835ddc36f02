"""Any integral type serves as a seed."""

import json

import numpy as np
import pytest

from tautband.app import load_task, plan, run
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput
from tautband.planning import TaskModel


@pytest.mark.parametrize("seed", [np.int64(1), np.uint8(1), np.array(1)], ids=repr)
def test_a_plan_is_that_of_the_plain_seed(post_task, seed):
    task = load_task(post_task)
    np.testing.assert_array_equal(plan(task, seed=seed).path, plan(task, seed=1).path)


def test_a_run_reports_a_plain_seed(tiny_task_file):
    report = json.loads(json.dumps(run(tiny_task_file, seed=np.int32(1)).as_json()))
    assert (report["seed"], report["error"]) == (1, run(tiny_task_file, seed=1).as_json()["error"])


def test_a_world_and_a_team_take_it_too(tiny_task_file):
    task, starts = load_task(tiny_task_file), []
    for seed in (np.int64(1), 1):
        with SimulatedWorld(task, seed) as world, Team(TaskModel(task), world, world, seed=seed):
            starts.append(world.sense().points)
    np.testing.assert_array_equal(*starts)


@pytest.mark.parametrize("seed", [1.5, "1", None, np.int64(-1)], ids=repr)
def test_any_other_seed_is_refused(tiny_task_file, seed):
    with pytest.raises(BadInput, match="the seed must be"):
        plan(tiny_task_file, seed=seed)
