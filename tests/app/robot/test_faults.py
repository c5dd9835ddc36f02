"""Each fault leaves the robot at rest in time, by the simulator's trace, with the true reason."""

import signal

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tautband.app import load_task
from tautband.app.recording.messages import Observation
from tautband.app.recording.reader import open_recording
from tautband.model.task.ros2 import Ros2Settings
from tautband.planning import TaskModel

DEADLINE = 0.25  # s
REASONS = {
    "joints-stop": ["the newest joint states are"],
    "camera-stop": ["the camera's newest frame is", "no fresh measurement of the object for"],
    "hidden": ["(0 of 7 tags seen", "the tracker sees 0 of 5 points"],
    "joint-nan": ["reports a position of nan"],
    "joint-missing": ["the joint states have lacked 'left_"],
    "arm-stuck": ["is not following"],
    "snag": ["stretched to"],
    "emergency-stop": ["emergency stop on /emergency_stop"],
}
OTHER_REASONS = {
    "parked-drift": "but robot.parked has",
    "heartbeat-stop": "the emergency stop has no heartbeat",
    "clock-stop": "/clock has stood still for 2 s",
    "SIGTERM": "stopped by SIGTERM",
    "no robot": "cannot reach the robot after 0.5 s: nothing publishes /joint_states",
}
SIGNAL_ITSELF = """
import os, sys
from tautband.drivers.ros2.robot import Ros2Robot

send, modes = Ros2Robot.send, []

def send_and_signal(self, command):
    send(self, command)
    modes.append(command.mode)
    if modes.count({phase!r}) == 15:
        print("signalled at", self.now(), file=sys.stderr, flush=True)
        os.kill(os.getpid(), {number})

Ros2Robot.send = send_and_signal
"""


def options_for(task, phase):
    """The placemat's whole tree plans at once, and has too little control to interrupt."""
    alone = phase == "control" and load_task(task).object.type == "cloth"
    return ["--yes", "--record", "run.mcap", *(["--strategy", "controller"] if alone else [])]


def event(robot, words):
    return next(each["time"] for each in robot.json["events"] if words in each["what"])


def knowable_at(fault, task, robot, trace, recorded):
    """Silence is a fault once its timeout has passed, and a limit once it is truly exceeded."""
    began, settings = event(robot, "begins"), task.ros2 or Ros2Settings()
    if fault in ("joints-stop", "joint-missing"):
        return began + settings.joint_timeout
    if fault in ("camera-stop", "hidden") and task.sensing:
        return began + task.sensing.estimator.lost_after
    if fault == "camera-stop":
        return began + task.run.max_data_age
    if fault == "arm-stuck":
        return event(robot, "further from its trajectory")
    if fault == "snag":
        model = TaskModel(task)
        truly = overstretched_at(model, trace["time"], trace["grippers"][..., :3], trace["points"])
        if task.sensing is None:
            return truly
        # Tags show a stretch only roughly, and vanish when it bends them. docs/safety.md says so.
        with open_recording(recorded) as recording:
            seen = [recording.require(Observation, tick) for tick in range(len(recording))]
        times, points = np.array([s.now for s in seen]), np.array([s.points for s in seen])
        tips = np.array([model.tips(s.configuration) for s in seen])
        lost = next((s.now for s in seen if s.object_trouble), np.inf)
        known = min(lost, overstretched_at(model, times, tips, points))
        print(f"\nthe camera knew {known - truly:.2f} s after the true stretch passed the limit")
        return known
    return began


def overstretched_at(model, times, tips, points):
    """When the object first passes its limit, between the grippers or from them to any node."""
    rest, chain = model.object.mesh.rest, model.object.chain
    lengths = np.linalg.norm(np.diff(points[:, chain], axis=1), axis=2).sum(axis=1)
    stretch = lengths / np.linalg.norm(np.diff(rest[chain], axis=0), axis=1).sum()
    reach = np.linalg.norm(points[:, :, None] - tips[:, None], axis=3).sum(axis=2)
    pull = (reach / cdist(rest, model.object.grips).sum(axis=1)).max(axis=1)
    return times[np.maximum(stretch, pull) > model.task.run.stop_stretch].min(initial=np.inf)


def check_stop(trace, name, phase, began, knowable):
    times, moving = trace["time"][1:], np.abs(np.diff(trace["joints"], axis=0)).max(axis=1) > 1e-9
    at_fault = np.searchsorted(times, began - 1e-6)
    assert moving[at_fault] and trace["mode"][at_fault] == phase
    assert not moving[-2:].any()
    rest = times[moving][-1]
    print(
        f"\n{name} in {phase}: at rest {rest - began:.2f} s on, {rest - knowable:.2f} s from known"
    )
    assert -np.inf < rest - knowable <= DEADLINE


@pytest.mark.parametrize("phase", ["control", "path"])
@pytest.mark.parametrize("fault", REASONS)
def test_a_fault_stops_the_robot(cell, task, fault, phase):
    task.write_text(task.read_text() + "[run]\nmax_hold = 0.5\n")
    robot = cell.sim_robot(task, "--trace", "true.npz", "--fault", fault, "--during", phase)
    run = cell.run(task, *options_for(task, phase))
    assert run.status == 3, run.err
    reason = run.json["reason"]
    assert any(words in reason for words in REASONS[fault]), reason
    robot.stop()
    trace = dict(np.load(cell.folder / "true.npz"))
    knowable = knowable_at(fault, load_task(task), robot, trace, cell.folder / "run.mcap")
    check_stop(trace, fault, phase, event(robot, "begins"), knowable)
    with open_recording(cell.folder / "run.mcap") as recording:
        assert (recording.outcome.status, recording.outcome.reason) == (3, reason)
    assert cell.start("replay", "run.mcap", "--verify").status == 0


@pytest.mark.parametrize(
    ("number", "phase"),
    [
        *((n, phase) for n in (signal.SIGTERM, signal.SIGKILL) for phase in ("control", "path")),
        (signal.SIGINT, "path"),
    ],
)
def test_a_signal_stops_the_robot(cell, task, number, phase):
    robot = cell.sim_robot(task, "--trace", "true.npz")
    prelude = SIGNAL_ITSELF.format(phase=phase, number=int(number))
    run = cell.run(task, *options_for(task, phase), prelude=prelude)
    assert run.status == {signal.SIGTERM: 3, signal.SIGKILL: -9, signal.SIGINT: 130}[number]
    sent = float(run.err.split("signalled at")[1].split()[0])
    if number == signal.SIGKILL:
        assert cell.start("doctor", task).status == 0  # Meanwhile the simulated clock runs on.
    else:
        assert run.json["reason"] == ("interrupted" if number == 2 else OTHER_REASONS["SIGTERM"])
    robot.stop()
    check_stop(dict(np.load(cell.folder / "true.npz")), number.name, phase, sent, sent)
    with open_recording(cell.folder / "run.mcap") as recording:
        assert (recording.outcome is None) == (number == signal.SIGKILL)


def test_an_emergency_stop_never_resumes_by_itself(cell, rope):
    robot = cell.sim_robot(rope, "--fault", "emergency-stop", "--after", 0.305, "--lasting", 0.005)
    run = cell.run(rope, "--yes")
    assert (run.status, run.json["reason"]) == (3, REASONS["emergency-stop"][0])
    assert event(robot.stop(), "ends") - event(robot, "begins") < 0.015


def test_an_emergency_stop_from_before_the_run_forbids_it(cell, rope):
    robot = cell.sim_robot(rope, "--fault", "emergency-stop")
    assert cell.run(rope, "--yes").status == 3
    second = cell.run(rope, "--yes")
    assert (second.status, second.json["reason"]) == (3, REASONS["emergency-stop"][0])
    assert robot.err.count("tautband: control") == 1


def test_a_parked_joint_that_moves_during_the_run_stops_it(cell):
    task = cell.task("rope.toml", {"period = 0.01": "period = 0.01\nparked = { finger = 0.0 }"})
    robot = cell.sim_robot(task, "--trace", "true.npz", "--fault", "parked-drift")
    run = cell.run(task, "--yes")
    assert run.status == 3, run.err
    assert "'finger'" in run.json["reason"] and OTHER_REASONS["parked-drift"] in run.json["reason"]
    began = event(robot.stop(), "begins")
    too_far = began + 0.01 / 0.1  # max_following_error, at the speed of the drift
    check_stop(dict(np.load(cell.folder / "true.npz")), "parked-drift", "control", began, too_far)


def test_an_emergency_stop_that_falls_silent_stops_the_run_and_forbids_the_next(cell):
    task = cell.task("rope.toml", more="emergency_stop_timeout = 0.1\nconnect_timeout = 5")
    robot = cell.sim_robot(task, "--trace", "true.npz", "--fault", "heartbeat-stop")
    for run in (cell.run(task, "--yes") for _ in range(2)):
        assert run.status == 3, run.err
        assert OTHER_REASONS["heartbeat-stop"] in run.json["reason"]
    assert robot.stop().err.count("tautband: control") == 1
    trace, began = dict(np.load(cell.folder / "true.npz")), event(robot, "begins")
    check_stop(trace, "heartbeat-stop", "control", began, began + 0.1)


def test_a_clock_that_stops_is_noticed(cell):
    task = cell.task("rope.toml", more="clock_timeout = 2.0")
    cell.sim_robot(task, "--fault", "clock-stop")
    run = cell.run(task, "--yes")
    assert run.status == 3
    assert OTHER_REASONS["clock-stop"] in run.json["reason"]


def test_without_a_robot_it_says_what_is_missing(cell):
    run = cell.run(cell.task("rope.toml", more="connect_timeout = 0.5"), "--yes")
    assert run.status == 3
    assert OTHER_REASONS["no robot"] in run.json["reason"]
    assert not list(cell.folder.glob("*.mcap"))
