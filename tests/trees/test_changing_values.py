"""A leaf replaces the world, the grasp or the objective, and the tree works on the new one."""

from dataclasses import replace

import numpy as np
import pytest
from py_trees.common import Status

from tautband.app import load_task
from tautband.behaviours import Leaf
from tautband.model import Box, Command, DriverFault, Grasp
from tautband.planning import TaskModel


def test_a_new_objective_drops_the_path_to_the_old_one(bench, post_task):
    one = bench(post_task)
    one.run(until="FollowPath")
    back = one.board.objective.targets * (1, -1, 1) + (0, 0, 0.05)
    one.board.objective = replace(one.board.objective, targets=back)
    assert one.run() is Status.SUCCESS
    assert np.abs(one.world.points() - back).max() < 0.03
    assert max(to[1] for *_, to in one.world.sent) < -0.04


def test_an_obstacle_that_appears_on_the_path_is_planned_round(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.run(ticks=2)
    wall = Box(type="box", center=(0, 0.05, 0.05), size=(0.6, 0.01, 0.14))
    one.board.world = one.board.world.with_obstacles(wall)
    assert one.run() is Status.SUCCESS and one.board.model.world.version == 1
    crossing = [to[2] for *_, to in one.world.sent if abs(to[1] - 0.05) < 0.005]
    assert min(crossing) > 0.12 + 0.018


def test_the_guard_knows_a_new_obstacle_before_any_tree_does(bench, tiny_task_file):
    one = bench(tiny_task_file)
    wall = Box(type="box", center=(0, 0.024, 0.1), size=(0.6, 0.01, 0.1))
    one.team.board.world = one.team.board.world.with_obstacles(wall)
    with pytest.raises(DriverFault, match="into an obstacle"):
        one.team.robot.send(Command("control", one.world.configuration + 0.002 * np.eye(14)[1]))


def test_a_model_shares_what_new_values_leave_true(post_task):
    model = TaskModel(load_task(post_task))
    error, inner = model.error, model.object.mesh.rest[[1, 3]]
    regrasped = model.with_values(
        model.world, Grasp.of(model.object.mesh, inner, 0.005), model.objective
    )
    assert regrasped.error is error and regrasped.object.chain.tolist() == [1, 2, 3]
    assert model.object.span == pytest.approx(2 * regrasped.object.span)


def test_a_slack_start_does_not_shorten_the_object(post_task):
    mesh = load_task(post_task).object.mesh()
    slack = np.array([[0, 0, 0], [0, 0, -1], [0.5, 0, -1.866], [1, 0, -1], [1, 0, 0]]) * 0.04
    assert Grasp.of(mesh, slack[[0, -1]], 0.005, slack).span == pytest.approx(0.16)


def test_a_leaf_may_have_a_key_of_its_own(bench, tiny_task_file):
    class Count(Leaf):
        reads, writes = ("error",), ("laps",)

        def update(self):
            self.board.laps = 3
            return Status.SUCCESS

    leaf = Count(bench(tiny_task_file).team.namespace)
    leaf.tick_once()
    assert leaf.board.laps == 3


def test_a_failed_search_asks_for_less_one_visible_step_at_a_time(bench, edited_task, post_task):
    wall = '[\n{ type = "box", center = [0.0, 0.05, 0.15], size = [0.6, 0.02, 0.5] },'
    brief = "[planner]\nmax_samples = 300\n[prediction]"
    one = bench(
        edited_task({"obstacles = [": f"obstacles = {wall}", "[prediction]": brief}, of=post_task)
    )
    assert one.run() is Status.FAILURE
    assert "no plan within the budget" in one.board.failure.reason
    assert "another goal" in one.board.tried and len(one.board.plans) > 2
