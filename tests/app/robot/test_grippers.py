"""The fingers, through both gripper actions and a topic, judged by the simulator's trace."""

import numpy as np
import pytest

from .stand_in import INTERFACES, NO_INTERFACES
from .test_bring_up import complaints

GRIPPER_REASONS = {
    "stuck": "the gripper /left/hand did not open within 4 s: 'finger' is at",
    "rejected": "/left/hand did not close: it rejected the goal",
}
# The first is in the URDF, and closes towards zero. The second closes away from it, as a Robotiq.
GRIPPERS = """
[[ros2.grippers]]
{key} = "/left/hand"
joint = "finger"
open = 0.04
closed = 0.0
empty = 0.001

[[ros2.grippers]]
{key} = "/right/hand"
joint = "knuckle"
open = 0.0
closed = 0.8
empty = 0.79
"""
REGRASP = {"period = 0.01": "period = 0.01\nregrasp = true\nparked = { finger = 0.04 }"}
TREE = """
import sys
from py_trees.behaviour import Behaviour
from py_trees.common import Status

class Fingers(Behaviour):
    def __init__(self, team):
        super().__init__("Fingers")
        self.guard, self.last = team.guard, None
        self.steps = [("close", 0), ("open", 1), ("close", 1), ("open", 0)]

    def update(self):
        if (fingers := self.guard.state().fingers) != self.last:
            print("fingers:", *fingers, file=sys.stderr)
        self.last = fingers
        if "moving" not in fingers:
            if not self.steps:
                return Status.SUCCESS
            verb, side = self.steps.pop(0)
            getattr(self.guard, verb + "_gripper")(side)
        return Status.RUNNING
"""


def work(cell, key, *flaws, tree=TREE, robots=""):
    task = cell.task("rope.toml", REGRASP, GRIPPERS.format(key=key))
    (cell.folder / "job.py").write_text(tree)
    both = INTERFACES if key == "action" else NO_INTERFACES
    options = ("--json", "--trace", "true.npz", *flaws)
    robot = cell.start("sim-robot", task, *options, prelude=both + robots).says("ready")
    run = cell.run(task, "--yes", "--tree", "job.py:Fingers", "--record", "run.mcap", prelude=both)
    return run.until(lambda: run.ended), robot, task


def held(cell, robot):
    """Each different row of the trace's `held`, in turn."""
    robot.stop()
    rows = np.load(cell.folder / "true.npz")["held"].tolist()
    return [row for row, before in zip(rows, [None, *rows], strict=False) if row != before]


@pytest.mark.parametrize("key", ["action", "topic"])
def test_the_fingers_open_close_and_tell_what_they_hold(cell, key):
    run, robot, task = work(cell, key)
    assert run.status == 0, run.err
    assert "they MAY OPEN" in run.err
    assert [line[9:] for line in run.err.splitlines() if line.startswith("fingers:")] == [
        *("holding holding", "moving holding", "holding holding"),
        *("holding moving", "holding open", "holding moving", "holding empty"),
        *("moving empty", "open empty"),
    ]
    doctor = cell.start("doctor", task, "--json", prelude=INTERFACES)
    assert "/right/hand is 100% closed" in complaints(doctor, "ok")["grippers"]
    assert held(cell, robot) == [[0, 4], [0, -1], [-1, -1]]
    assert cell.start("replay", "run.mcap", "--verify", "--tree", "job.py:Fingers").status == 0


def test_fingers_that_do_not_move_stop_the_run(cell):
    tree = TREE.replace('("close", 0), ("open", 1), ("close", 1), ', "")
    flaws = ("--fault=fingers-stuck", "--during=hold", "--after=0")
    run, robot, _ = work(cell, "action", *flaws, tree=tree)
    assert run.status == 3
    assert GRIPPER_REASONS["stuck"] in run.json["reason"]
    assert held(cell, robot) == [[0, 4]]


def test_a_goal_that_is_rejected_stops_the_run(cell):
    rejecting = """
from rclpy.action import ActionServer, GoalResponse
register = ActionServer.register_goal_callback
ActionServer.register_goal_callback = lambda self, _: register(self, lambda _: GoalResponse.REJECT)
"""
    run, _, _ = work(cell, "action", robots=rejecting)
    assert run.status == 3
    assert GRIPPER_REASONS["rejected"] in run.json["reason"]


def test_grippers_that_are_missing_or_misnamed_are_found(cell):
    table = "connect_timeout = 0.5\n" + GRIPPERS.format(key="action")
    task = cell.task("rope.toml", REGRASP, table)
    cell.start("sim-robot", task, prelude=INTERFACES).says("ready")
    misnamed = cell.task("rope.toml", REGRASP, table.replace("/left/hand", "/hand"), "1.toml")
    no_joint = cell.task("rope.toml", REGRASP, table.replace("knuckle", "knucle"), "2.toml")
    no_joint.write_text(no_joint.read_text().replace("connect_timeout = 0.5", ""))
    for wrong, words in (
        (misnamed, "no gripper action is served on /hand"),
        (no_joint, "have no 'knucle'. The nearest names are: knuckle"),
    ):
        doctor = cell.start("doctor", wrong, "--json", prelude=INTERFACES)
        assert words in complaints(doctor)["grippers"]
    run = cell.run(task, "--yes", prelude=NO_INTERFACES)
    assert run.status == 2
    assert "control_msgs is not installed" in run.json["reason"]
