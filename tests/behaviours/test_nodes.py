"""The nodes that decide whether work goes on, each alone, with scripted children."""

from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector

from tautband.behaviours import Board
from tautband.behaviours.async_action import AsyncAction
from tautband.behaviours.deadlock import OffPath, Unconfirmed
from tautband.behaviours.finish import GoalReached
from tautband.behaviours.move import FollowPath
from tautband.behaviours.recover import NearTargets, NextPlacement, Retreat
from tautband.behaviours.safety.nodes import HoldWhileStale, InTime

RUNNING, SUCCESS, FAILURE = Status.RUNNING, Status.SUCCESS, Status.FAILURE


class Scripted(Behaviour):
    def __init__(self, *statuses):
        super().__init__("Scripted")
        self.statuses, self.calls = list(statuses), []

    def initialise(self):
        self.calls.append("initialise")

    def update(self):
        self.calls.append("update")
        return self.statuses.pop(0)

    def terminate(self, new_status):
        self.calls.append(new_status.value)


@pytest.fixture
def one(bench, tiny_task_file):
    return bench(tiny_task_file)


def ticked(node, board: Board, **values):
    for key, value in values.items():
        board.set(key, value)
    node.tick_once()
    return node.status


def test_a_hold_neither_ticks_nor_interrupts_its_child(one):
    child = Scripted(RUNNING, SUCCESS)
    hold = HoldWhileStale(one.team.namespace, one.team.guard, 1.0, child)
    script = [(0.0, None), (0.1, "lost"), (0.9, "lost"), (1.0, None)]
    statuses = [ticked(hold, one.board, now=now, stale=stale) for now, stale in script]
    assert statuses == [RUNNING, RUNNING, RUNNING, SUCCESS]
    assert child.calls == ["initialise", "update", "update", "SUCCESS"]


def test_each_hold_has_its_own_patience_and_then_stops_the_robot(one):
    child = Scripted(RUNNING)
    hold = HoldWhileStale(one.team.namespace, one.team.guard, 1.0, child)
    script = [(0.0, "lost"), (0.9, None), (1.5, "lost"), (2.4, "lost"), (2.5, "lost")]
    statuses = [ticked(hold, one.board, now=now, stale=stale) for now, stale in script]
    assert statuses == [RUNNING] * 4 + [FAILURE]
    assert (child.calls[-1], one.team.safety_stop) == ("INVALID", "lost for 1 s")


def test_pre_emption_reaches_a_paused_child(one):
    child = Scripted(RUNNING)
    hold = HoldWhileStale(one.team.namespace, one.team.guard, 1.0, child)
    root = Selector("Root", memory=False, children=[Scripted(FAILURE, FAILURE, RUNNING), hold])
    for stale in (None, "lost", "lost"):
        ticked(root, one.board, now=0.0, stale=stale)
    assert child.calls == ["initialise", "update", "INVALID"]


def test_planning_does_not_count_towards_the_time_limit(one):
    leaf = InTime(one.team.namespace, 1.0)
    script = [(0.0, False), (0.5, False), (9.0, True), (9.4, False), (9.6, False)]
    statuses = [ticked(leaf, one.board, now=now, planning=busy, error=1.0) for now, busy in script]
    assert statuses == [SUCCESS] * 4 + [FAILURE]


def test_pre_emption_cancels_work_off_the_tick(one):
    began, ended = Event(), Event()

    class Endless(AsyncAction):
        def work(self):
            def until(cancelled):
                began.set()
                while not cancelled():
                    ended.wait(0.001)
                ended.set()

            return until

    leaf = Endless(one.team.namespace, one.team.worker)
    root = Selector("Root", memory=False, children=[Scripted(FAILURE, FAILURE, SUCCESS), leaf])
    assert [ticked(root, one.board) for _ in range(2)] == [RUNNING] * 2
    assert began.wait(30) and one.board.planning and not ended.is_set()
    assert ticked(root, one.board) is SUCCESS
    assert ended.wait(30) and not one.board.planning


@pytest.mark.parametrize(
    ("values", "status"),
    [({}, SUCCESS), ({"error": 0.05}, FAILURE), ({"trigger": "taut"}, FAILURE)],
)
def test_the_goal_is_reached_only_with_no_plan_under_way(one, values, status):
    assert ticked(GoalReached(one.team.namespace), one.board, **{"error": 0.0} | values) is status


def test_an_unconfirmed_goal_is_a_deadlock(one):
    leaf = Unconfirmed(one.team.namespace)
    assert ticked(leaf, one.board) is FAILURE
    assert ticked(leaf, one.board, trigger="not seen") is SUCCESS


@pytest.mark.parametrize(
    ("gap", "sent", "left"),
    [(0.002, 0.002, 1), (0.003, 0.002, 1), (0.007, 0.002, 2), (0.009, 0, 2)],
)
def test_a_path_is_joined_at_the_speed_limit_or_not_at_all(one, gap, sent, left):
    one.tick()
    start, team = one.world.configuration, one.team
    for node in one.root.children[:2]:
        node.tick_once()
    path = start + np.outer([gap, gap + 0.002], np.eye(14)[1])
    off = ticked(OffPath(team.namespace), one.board, path=path)
    assert (off is SUCCESS) == (sent == 0)
    assert ticked(FollowPath(team.namespace, team.guard), one.board) is RUNNING
    assert one.world.configuration[1] - start[1] == pytest.approx(sent)
    assert len(one.board.path) == left


def test_a_retreat_goes_back_the_way_the_robot_came(one):
    team, sensing = one.team, one.root.children[:3]
    retreat = Retreat(team.namespace, team.guard, 1.1)
    assert ticked(retreat, one.board) is FAILURE
    one.run(ticks=10)
    way = [to.tolist() for *_, to in one.world.sent]
    while True:
        for node in sensing:
            node.tick_once()
        if one.tick(retreat) is not RUNNING:
            break
    assert [to.tolist() for *_, to in one.world.sent[10:]] == way[-2::-1]
    assert (retreat.status, one.board.tried) == (SUCCESS, ("retreating",))


def test_the_object_is_laid_again_only_after_a_plan_has_brought_it_near(one):
    near = NearTargets(one.team.namespace)
    assert ticked(near, one.board, error=0.1) is FAILURE
    assert ticked(near, one.board, plans=(SimpleNamespace(),)) is SUCCESS
    assert ticked(near, one.board, error=1.0) is FAILURE
    assert ticked(NextPlacement(one.team.namespace), one.board) is SUCCESS
    assert one.board.lessons.placements == 1
