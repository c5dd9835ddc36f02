from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from py_trees.behaviours import Success
from py_trees.common import Status
from py_trees.composites import Sequence

from tautband.app import load_task
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.planning import TaskModel
from tautband.trees import main_loop


class Rig:
    """A tree in a simulated world, whose sensor can be made to lie."""

    def __init__(self, stack, file):
        task = load_task(file)
        self.lie = lambda state: state
        self.world = stack.enter_context(SimulatedWorld(task, 0))
        self.team = stack.enter_context(Team(TaskModel(task), self.world, self))
        self.root = main_loop(self.team)

    def sense(self):
        return self.lie(self.world.sense())

    def tick(self, root=None):
        root = root or self.root
        root.tick_once()
        self.team.worker.wait()
        self.world.advance()
        return root.status

    def finish(self, root=None):
        while (status := self.tick(root)) is Status.RUNNING:
            pass
        return status


@pytest.fixture
def rig():
    with ExitStack() as stack:
        yield lambda file: Rig(stack, file)


def test_the_controller_hands_over_to_the_planner_and_the_path(rig, post_task):
    one, active = rig(post_task), []
    while one.tick() is Status.RUNNING:
        active.append(one.root.tip().name)
    assert one.root.status is Status.SUCCESS
    order = [
        "LocalController",
        "ChooseGoal",
        "PlanPath",
        "SmoothPath",
        "SearchAgain",
        "FollowPath",
        "Place",
        "TaskComplete?",
    ]
    assert list(dict.fromkeys(active)) == order


def test_two_trees_in_one_process_keep_apart(rig, post_task, tiny_task_file):
    alone = rig(post_task)
    alone.finish()
    first, second = rig(post_task), rig(tiny_task_file)
    while first.tick() is Status.RUNNING:
        second.tick()
    assert np.array_equal(first.root.board.object.points, alone.root.board.object.points)
    assert second.root.board.plans == ()


def test_the_tree_runs_inside_a_users_own(rig, tiny_task_file):
    one, release = rig(tiny_task_file), Success("Release")
    job = Sequence("Job", memory=True, children=[Success("Grasp"), one.root, release])
    assert one.tick(job) is Status.RUNNING and release.status is Status.INVALID
    assert one.finish(job) is Status.SUCCESS and release.status is Status.SUCCESS


def test_stale_sightings_hold_the_robot_until_they_return(rig, tiny_task_file):
    one = rig(tiny_task_file)
    one.lie = lambda state: replace(state, time=-5.0)
    start = one.world.state().configuration
    assert [one.tick() for _ in range(20)] == [Status.RUNNING] * 20
    assert np.array_equal(one.world.state().configuration, start)
    one.lie = lambda state: state
    assert one.finish() is Status.SUCCESS


@pytest.mark.parametrize(
    ("lie", "reason"),
    [
        (lambda state: replace(state, time=-5.0), "object"),
        (lambda state: replace(state, points=state.points * np.nan), "unusable"),
        (lambda state: replace(state, points=state.points * [1.3, 1, 1]), "stretched"),
    ],
)
def test_bad_sightings_are_a_safety_stop_with_no_motion(rig, tiny_task_file, lie, reason):
    one = rig(tiny_task_file)
    one.lie = lie
    start = one.world.state().configuration
    assert one.finish() is Status.FAILURE
    assert one.root.board.failure.status == 3 and reason in one.root.board.failure.reason
    assert np.array_equal(one.world.state().configuration, start)


def test_a_taut_object_is_eased_off_before_anything_is_planned(rig, tiny_task_file):
    one = rig(tiny_task_file)
    one.lie = lambda state: replace(state, points=state.points * [1.12, 1, 1])
    one.tick()
    assert one.root.tip().name == "RelieveTension"
    one.lie = lambda state: state
    while one.root.tip().name == "RelieveTension":
        one.tick()
    first, second = one.world.state().configuration.reshape(2, 7)[:, :3]
    assert np.linalg.norm(first - second) == pytest.approx(0.95 * 0.16, abs=0.004)
    assert one.root.board.plans == ()
    assert one.finish() is Status.SUCCESS


@pytest.mark.parametrize("direct", [False, True])
def test_the_root_lists_its_nodes_as_py_trees_does(bench, tiny_task_file, direct):
    root = bench(tiny_task_file).root
    assert list(root.iterate(direct)) == list(Sequence.iterate(root, direct))
