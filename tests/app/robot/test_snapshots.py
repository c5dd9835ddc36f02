"""A client that does as py_trees' viewer and watcher do finds the running tree."""

import os

import pytest

from .stand_in import INTERFACES, NO_INTERFACES
from .test_arms import near

# The run waits at its gate, so that the watcher may be as slow as it likes.
GATED = """
from pathlib import Path
from py_trees import behaviour, common, composites
from tautband.trees import main_loop

class Gate(behaviour.Behaviour):
    def update(self):
        self.feedback_message = "shut"
        return common.Status.SUCCESS if Path(self.name).exists() else common.Status.RUNNING

def root(team):
    return composites.Sequence("Job", True, [Gate("before"), main_loop(team), Gate("after")])
"""
WATCHER = """
import json, sys, time
from pathlib import Path
import rclpy
from py_trees_ros_interfaces import msg, srv
from rclpy.qos import DurabilityPolicy, QoSProfile

rclpy.init(args=[])
node, seen = rclpy.create_node("watcher"), []
while not (found := [n for n, _ in node.get_service_names_and_types() if n.endswith("/open")]):
    time.sleep(0.1)

def call(verb, topic="", blackboard=False):
    kind = getattr(srv, verb.title() + "SnapshotStream")
    client, request = node.create_client(kind, found[0][:-4] + verb), kind.Request()
    request.topic_name = topic
    if verb != "close":
        request.parameters.blackboard_data = blackboard
        request.parameters.snapshot_period = float("inf")
    client.wait_for_service()
    while True:  # DDS may drop the answer to a client that the server has only just found.
        rclpy.spin_until_future_complete(node, answer := client.call_async(request), timeout_sec=5)
        if answer.done():
            return answer.result()

def wait_for(name, blackboard):
    while True:
        rclpy.spin_once(node)
        if seen and bool(seen[-1].blackboard_on_visited_path) == blackboard:
            nodes = {bytes(each.own_id.uuid): each for each in seen[-1].behaviours}
            (root,) = [each for each in nodes.values() if not any(each.parent_id.uuid)]
            if name in (None, nodes[bytes(root.tip_id.uuid)].name):
                return [nodes[bytes(each.uuid)] for each in root.child_ids]

def described(nodes):
    return [[each.name, each.type, each.status, each.is_active, each.message] for each in nodes]

report = {"service": found[0], "refused": call("open", "no name").topic_name}
topic = call("open").topic_name
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(msg.BehaviourTree, topic, seen.append, latched)
report["before"] = described(wait_for("before", False))
assert call("reconfigure", topic, True).result
node.destroy_subscription(next(node.subscriptions))
node.create_subscription(msg.BehaviourTree, topic, seen.append, QoSProfile(depth=1000))
while not next(node.subscriptions).get_publisher_count():
    time.sleep(0.1)
Path("before").touch()
report["after"] = described(wait_for("after", False))
report["blackboard"] = {v.key: v.value for each in seen for v in each.blackboard_on_visited_path}
measure = next(each for each in seen[-1].behaviours if each.name == "MeasureTask")
report["access"] = {each.key: each.value for each in measure.blackboard_access}
report["closed"] = [call("close", topic).result for _ in range(2)]
Path("after").touch()
print(json.dumps(report))
sys.exit(0)
"""
LEAF, SEQUENCE = 1, 2
INVALID, RUNNING, SUCCESS = 1, 2, 3


@pytest.mark.parametrize("where", ["robot", "simulation"])
def test_a_watcher_is_shown_the_statuses_and_the_blackboard(cell, where):
    task = near(cell)
    (cell.folder / "job.py").write_text(GATED)
    watcher = cell.start(prelude=INTERFACES + WATCHER)
    if where == "robot":
        cell.start("sim-robot", task, prelude=INTERFACES).says("ready")
    options = ["--driver=ros2", "--yes"] if where == "robot" else ["--publish-tree"]
    run = cell.start("run", task, "--tree", "job.py:root", *options, prelude=INTERFACES)
    run.until(lambda: watcher.ended)
    assert (watcher.status, run.status) == (0, 0), watcher.err + run.err
    report = watcher.json
    assert report["service"] == "/tautband_tree/snapshot_streams/open"
    assert report["before"][0] == ["before", LEAF, RUNNING, True, "shut"]
    assert report["before"][1][:4] == ["MainLoop", SEQUENCE, INVALID, False]
    assert [each[2] for each in report["after"]] == [SUCCESS, SUCCESS, RUNNING]
    assert float(report["blackboard"]["error"]) < 0.03
    assert (report["access"]["error"], report["access"]["filtered"]) == ("w", "r")
    assert (report["refused"], report["closed"]) == ("", [True, False])


def test_a_publisher_that_hangs_does_not_hold_up_the_run(cell):
    frozen = """
import signal
from tautband.app.viewer import tree_publisher

show, tree_publisher._PARTING = tree_publisher.TreePublisher.show, 0

def show_and_freeze(self, path):
    show(self, path)
    self._process.send_signal(signal.SIGSTOP)
    print("frozen", self._process.pid)

tree_publisher.TreePublisher.show = show_and_freeze
"""
    run = cell.start("run", near(cell), "--publish-tree", prelude=INTERFACES + frozen)
    assert run.status == 0, run.err
    with pytest.raises(ProcessLookupError):
        os.kill(int(run.out.split()[1]), 0)


def test_a_missing_package_is_named(cell, rope):
    run = cell.start("run", rope, "--publish-tree", prelude=NO_INTERFACES)
    assert run.status == 2
    assert "ros-$ROS_DISTRO-py-trees-ros-interfaces" in run.err
