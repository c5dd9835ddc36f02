"""A user's own root is run, recorded, verified and viewed through the public API."""

import json
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import viser
from py_trees.behaviour import Behaviour
from py_trees.behaviours import Failure, Running, SetBlackboardVariable, TickCounter
from py_trees.common import ParallelPolicy, Status
from py_trees.composites import Parallel, Sequence
from py_trees.decorators import FailureIsSuccess
from websockets.sync.client import connect

from tautband.app import load_task, run, verify
from tautband.app.recording import messages as m
from tautband.app.recording.reader import open_recording
from tautband.app.viewer.scene import Scene
from tautband.behaviours import Leaf
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Box
from tautband.trees import main_loop, planner_alone

TASK = Path(__file__).parents[1] / "short_rope.toml"
# Across the straight way from the first goal to the second.
WALL = Box(type="box", center=(0, 0, 0.06), size=(0.4, 0.01, 0.12))
FIRST_GOAL = load_task(TASK).goal.targets()
SECOND_GOAL = FIRST_GOAL * [1, -1, 1]


class NextTask(Leaf):
    writes = ("world", "objective", "tasks_done")

    def update(self):
        self.board.world = self.board.world.with_obstacles(WALL)
        self.board.objective = replace(self.board.objective, targets=SECOND_GOAL)
        self.board.tasks_done = 1
        return Status.SUCCESS


def two_tasks(team):
    steps = [
        SetBlackboardVariable("Sign in", "/cell/operator", "Ada", overwrite=True),
        TickCounter("Wait", 2, Status.SUCCESS),  # In these ticks no leaf senses.
        planner_alone(team),
        NextTask(team.namespace),
        main_loop(team),
    ]
    job = Sequence("Job", memory=True, children=steps)
    return Parallel("Cell", ParallelPolicy.SuccessOnOne(), [job, Running("Lamp")])


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    result = run(TASK, tree=two_tasks, record=folder / "job.mcap", trace=folder / "job.npz")
    with open_recording(folder / "job.mcap") as recording, np.load(folder / "job.npz") as trace:
        (change,) = recording.ticks_with(m.Scenery)
        yield result, recording, trace["points"], change


def test_both_tasks_are_done_and_the_second_goes_over_the_new_obstacle(job):
    result, _, points, change = job
    assert result.success, result.reason
    np.testing.assert_allclose(points[change], FIRST_GOAL, atol=0.04)
    np.testing.assert_allclose(points[-1], SECOND_GOAL, atol=0.04)
    ends = points[change:, [0, -1]].reshape(-1, 3)
    assert ends[np.abs(ends[:, 1]) < 0.005, 2].min() > 0.12


def test_the_result_has_the_plans_of_every_task():
    def plan_twice(team):
        steps = [planner_alone(team), NextTask(team.namespace), planner_alone(team)]
        return Sequence("Job", memory=True, children=steps)

    first, second = run(TASK, tree=plan_twice).plans
    assert first.time < second.time


def test_it_verifies_with_its_own_tree_alone(job):
    path = job[1].name
    assert verify(path, tree=two_tasks)
    assert verify(path, tree=main_loop).tick == 0
    with pytest.raises(BadInput, match=r"'two_tasks'.*--tree"):
        verify(path)


def test_the_page_gets_its_nodes_and_keys(job, serving):
    _, recording, _, change = job
    with (
        serving("replay", recording.name) as (_, address),
        connect(f"ws://{urlsplit(address).netloc}/feed", proxy=None, open_timeout=120) as feed,
    ):
        answer, deadline = {}, time.monotonic() + 120
        while not answer and time.monotonic() < deadline:  # Empty until the file is open.
            feed.send(json.dumps({"actions": [{"do": "seek", "tick": change}]}))
            answer = json.loads(feed.recv(120))
    nodes = {node["name"]: node for node in answer["setup"]["nodes"]}
    assert nodes["Cell"]["kind"] == "parallel"
    assert nodes["Sign in"]["keys"] == ["/cell/operator"]
    assert "tasks_done" in nodes["NextTask"]["keys"]
    board = answer["frame"]["tree"]["blackboard"]
    assert (board["tasks_done"], board["/cell/operator"]) == ("1", "Ada")


def test_the_scene_has_the_obstacles_and_targets_of_the_tick_in_view(job):
    _, recording, _, change = job
    server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
    try:
        scene, drawn = Scene(server), server.scene.get_handle_by_name
        scene.build(recording.setup.scenery)
        for tick, targets in ((0, FIRST_GOAL), (change, SECOND_GOAL), (change - 1, FIRST_GOAL)):
            scene.show(recording, tick)
            np.testing.assert_allclose(drawn("/TARGETS/all").points, targets, atol=1e-6)
            assert (drawn("/OBSTACLES/2") is not None) == (tick == change)
    finally:
        server.stop()


def test_a_root_that_succeeds_during_a_safety_stop_is_a_safety_stop():
    class Stop(Behaviour):
        def update(self):
            self.team.guard.stop("the door is open")
            return Status.SUCCESS

    def make_root(team):
        Stop.team = team
        steps = [Stop("Stop"), FailureIsSuccess("Whatever", main_loop(team))]
        return Sequence("Job", memory=True, children=steps)

    result = run(TASK, tree=make_root)
    assert (result.status, result.reason) == (3, "the door is open")


def test_a_fault_ends_a_root_that_only_waits(monkeypatch):
    state = SimulatedWorld.state
    monkeypatch.setattr(SimulatedWorld, "state", lambda self: replace(state(self), fault="halted"))
    result = run(TASK, tree=lambda _: TickCounter("Wait", 50, Status.SUCCESS))
    assert result.status == 3 and "halted" in result.reason


def test_a_plain_node_that_fails_is_named():
    result = run(TASK, tree=lambda _: Sequence("Job", memory=True, children=[Failure("Clamp")]))
    assert result.status == 1 and result.reason.startswith("Clamp failed")


def test_the_commands_take_a_file_or_a_module(tautband, tmp_path):
    (tmp_path / "job.py").write_text(
        "from py_trees.behaviours import Success\ndef root(team): return Success('Mine')\n"
    )
    for words, status, text in [
        (("run", TASK, "--tree", "job.py:root", "--record", "job.mcap"), 0, "Done"),
        (("replay", "job.mcap", "--verify", "--tree", "job:root"), 0, "Verified"),
        (("tree", "--tree", "job.py:root"), 0, "Mine"),
        (("run", TASK, "--tree", "job.py:other"), 2, "job.py has no function other"),
        (("run", TASK, "--tree", "absent.py:root"), 2, "cannot load absent.py"),
    ]:
        done = tautband(*words, cwd=tmp_path)
        assert done.returncode == status and text in done.stdout + done.stderr, done.stderr
