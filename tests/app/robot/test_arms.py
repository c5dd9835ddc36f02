"""What a real robot under ros2_control does, and a perfect one does not."""

import os

import numpy as np
import pytest

from tautband.app import load_task

from .stand_in import INTERFACES, NO_INTERFACES
from .test_bring_up import complaints
from .test_faults import check_stop, event

ARM_REASONS = {
    "relayed": "will not start: the joint states are relayed by /joint_state_publisher",
    "doubled": "two publishers report joint 'left_x': see /leftover, /sim_robot",
    "inactive": "will not start: /joint_trajectory_controller is not active",
    "replacement": "has allow_trajectory_replacement: true",
    "deactivated": "/joint_trajectory_controller is no longer active",
    "speed-zero": "speed scaling is at 0%",
    "snag": "the force on /",
    "force-stop": "the newest force on /left/wrench is",
}
NO_SLIDER = """
from tautband.drivers.ros2.mock.hardware import MockHardware

init, states = MockHardware.__init__, MockHardware.controller_states
MockHardware.controller_states = lambda *arguments: states(*arguments)[1:]
MockHardware.__init__ = lambda *arguments, parameters, **more: init(
    *arguments, parameters={"speed_scaling.initial_scaling_factor": 0.0}, **more
)
"""
NAMED_LATE = """
import time
from tautband.drivers.ros2.node import UNNAMED, Node

publishers_of, asked = Node.publishers_of, []

def unnamed_at_first(self, topic):
    asked.append(time.monotonic())
    names = publishers_of(self, topic)
    return names if asked[-1] > asked[0] + 1 else [f"/{UNNAMED}"] * len(names)

Node.publishers_of = unnamed_at_first
"""
LOSE_EACH_LAST = """
from tautband.drivers.ros2.controllers import TrajectoryPublisher

send, ends = TrajectoryPublisher.send, []

def lose(self, stamp, knots, parked):
    ends.append(knots.positions[-1].tobytes())
    if ends.count(ends[-1]) > 1:
        send(self, stamp, knots, parked)

TrajectoryPublisher.send = lose
"""
TWO_ARMS = "".join(
    f'[[ros2.controllers]]\nname = "/{side}/arm"\n'
    f"joints = {[f'{side}_{axis}' for axis in ('x', 'y', 'z', 'yaw', 'pitch', 'roll')]}\n"
    for side in ("left", "right")
)
ZIGZAG = """
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from tautband.model import Command

class Zigzag(Behaviour):
    def __init__(self, team):
        super().__init__("Zigzag")
        self.guard, self.signs = team.guard, [1] * 8 + [-1] * 8 + [1, -1, 1, 1, -1]

    def update(self):
        joints = self.guard.state().configuration.copy()
        joints[[5, 11]] += 0.002 * self.signs[0], 0.018 * self.signs[0]
        self.guard.send(Command("path", joints))
        self.signs = self.signs[self.guard.command is not None :]
        return Status.RUNNING if self.signs else Status.SUCCESS
"""
FORCES = 'wrenches = ["/left/wrench", "/right/wrench"]\nmax_force = 6\n'


def near(cell, more=""):
    """The rope with its goal before the post, which the controller reaches alone."""
    task = cell.task("rope.toml", more=more)
    task.write_text(task.read_text().replace("0.22, ", "-0.02, "))
    return task


def rehearse(cell, task, *flaws, both="", prelude=""):
    """Give the run once it has ended, the stopped simulator, and its trace."""
    options = ("--json", "--trace", "true.npz", *flaws)
    robot = cell.start("sim-robot", task, *options, prelude=both).says("ready")
    run = cell.run(task, "--yes", "--record", "run.mcap", prelude=both + prelude)
    run.until(lambda: run.ended)
    return run, robot.stop(), dict(np.load(cell.folder / "true.npz"))


def peak(trace, order):
    """The joints' greatest speed, acceleration or jerk."""
    return np.abs(np.diff(trace["joints"], order, axis=0)).max() / trace["time"][1] ** order


@pytest.mark.parametrize(("skew", "scaling"), [(-0.05, 1), (0.05, 1), (-0.05, 0.5), (0.05, 0.5)])
def test_the_motion_is_smooth_with_lag_skew_and_speed_scaling(cell, skew, scaling):
    """The jerk's limit is so low that it sets the speed: 300 × 0.02 × 0.1 / 4 = 0.15."""
    task = near(cell, "max_jerk = 300\nmax_acceleration = 4")
    flaws = ("--lag", 0.03, "--skew", skew, "--scaling", scaling)
    run, robot, trace = rehearse(cell, task, *flaws)
    assert run.status == 0, run.err
    assert "refused" not in robot.err
    assert 0.1 * scaling < peak(trace, 1) <= 0.15 * scaling * 1.02
    assert peak(trace, 2) <= 3 * scaling**2 * 1.02
    assert peak(trace, 3) <= 300 * scaling**3 * 1.02
    assert cell.start("replay", "run.mcap", "--verify").status == 0


def test_each_joint_has_its_own_speed_and_reverses_within_its_acceleration(cell):
    """At 1 rad/s² a joint stops from 0.1 rad/s in time, and at the default of 9 from 0.9."""
    task = cell.task("rope.toml", {"error = 0.01": "error = 0.1"})
    urdf = cell.folder / "gantries.urdf.xacro"
    limit = "acceleration=\"${1 if name.startswith('left') else 20}\"/>"
    urdf.write_text(urdf.read_text().replace('effort="100"/>', limit))
    (cell.folder / "job.py").write_text(ZIGZAG)
    robot = cell.sim_robot(task, "--trace", "true.npz")
    run = cell.run(task, "--yes", "--speed", 1, "--tree", "job.py:Zigzag", "--record", "run.mcap")
    assert run.status == 0, run.err
    robot.stop()
    rolls = np.load(cell.folder / "true.npz")["joints"][:, [5, 11]]
    speeds, accelerations = (np.abs(np.diff(rolls, n, axis=0)).max(axis=0) * 100**n for n in (1, 2))
    assert speeds == pytest.approx([0.1, 0.9], rel=0.01)
    assert accelerations == pytest.approx([1, 9], rel=0.01)
    assert cell.start("replay", "run.mcap", "--verify", "--tree", "job.py:Zigzag").status == 0


@pytest.mark.parametrize("source", ["", INTERFACES + NO_SLIDER], ids=["slider", "controller"])
def test_at_a_speed_scaling_of_zero_nothing_moves(cell, source):
    run, _, trace = rehearse(cell, near(cell, "connect_timeout = 4"), "--scaling", 0, both=source)
    assert run.status == 3
    assert ARM_REASONS["speed-zero"] in run.json["reason"]
    assert peak(trace, 1) == 0


def test_a_scaling_that_cannot_be_read_prevents_a_run(cell, rope):
    run, _, trace = rehearse(cell, rope, "--scaling", 0, both=NO_INTERFACES + NO_SLIDER)
    assert run.status == 3
    assert "its factor cannot be read" in run.json["reason"]
    assert peak(trace, 1) == 0


def test_a_slider_at_zero_pauses_a_run(cell):
    run, robot, trace = rehearse(
        cell, near(cell), "--fault=speed-zero", "--after=.2", "--lasting=1"
    )
    assert run.status == 0, run.err
    # The trajectory that was on its way sets the controller's time forward once.
    paused = (trace["time"] > event(robot, "begins") + 0.06) & (
        trace["time"] < event(robot, "ends")
    )
    assert np.ptp(trace["joints"][paused], axis=0).max() < 1e-9
    assert np.ptp(trace["joints"][trace["time"] > event(robot, "ends")], axis=0).max() > 0.01


def test_a_stop_at_zero_leaves_nothing_for_the_slider_to_set_off(cell):
    task = near(cell, "[run]\nmax_hold = 0.2")
    robot = cell.sim_robot(task, "--trace=true.npz", "--fault=speed-zero", "--lasting=1.5")
    run = cell.run(task, "--yes")
    assert run.status == 3
    assert ARM_REASONS["speed-zero"] in run.json["reason"]
    assert cell.start("doctor", task).status == 0  # Meanwhile the simulated clock runs on.
    robot.stop()
    trace = np.load(cell.folder / "true.npz")
    after = trace["joints"][trace["time"] > event(robot, "ends") - 0.1]
    assert len(after) > 30
    assert np.ptp(after, axis=0).max() < 1e-9


@pytest.mark.parametrize("fault", ["arms-stuck", "brakes"])
def test_no_controller_is_left_aiming_away_from_its_arm(cell, fault):
    task = cell.task("rope.toml", more=TWO_ARMS)
    run, robot, _ = rehearse(cell, task, "--fault", fault, "--after", 0.2)
    assert run.status == 3
    assert ("emergency stop" if fault == "brakes" else "is not following") in run.json["reason"]
    assert robot.json["offset"] < 1e-9


@pytest.mark.parametrize("fault", ["joints-freeze", "joints-double"])
def test_false_joint_states_never_take_the_arms_back(cell, fault):
    task = cell.task("rope.toml", {"error = 0.01": "error = 0.03"})
    run, _, trace = rehearse(cell, task, "--fault", fault, "--after", 0.15)
    assert run.status == 3
    words = "may have frozen" if fault == "joints-freeze" else ARM_REASONS["doubled"]
    assert words in run.json["reason"]
    assert np.diff(trace["grippers"][..., 0], axis=0).min() > -1e-6


@pytest.mark.parametrize("mistake", ["relayed", "doubled", "inactive", "replacement"])
def test_doctor_and_run_both_find_a_mistake_in_the_set_up(cell, rope, mistake):
    options = ("--json", "--trace", "true.npz", "--mistake", mistake)
    robot = cell.start("sim-robot", rope, *options, prelude=INTERFACES).says("ready")
    found = complaints(cell.start("doctor", rope, "--json", prelude=INTERFACES))
    assert ARM_REASONS[mistake].removeprefix("will not start: ") in " ".join(found.values())
    run = cell.run(rope, "--yes", prelude=INTERFACES)
    assert run.status == 3
    assert ARM_REASONS[mistake] in run.json["reason"]
    robot.stop()
    assert peak(np.load(cell.folder / "true.npz"), 1) == 0


def test_a_relay_is_found_though_its_name_is_announced_late(cell, rope):
    cell.start("sim-robot", rope, "--json", "--mistake", "relayed").says("ready")
    run = cell.run(rope, "--yes", prelude=NAMED_LATE)
    assert (run.status, ARM_REASONS["relayed"] in run.json["reason"]) == (3, True)


def test_a_controller_that_is_deactivated_stops_the_run(cell):
    task = cell.task("rope.toml", {"error = 0.01": "error = 0.1"})
    run, _, _ = rehearse(cell, task, "--fault=deactivated", "--after=0.1", both=INTERFACES)
    assert (run.status, run.json["reason"]) == (3, ARM_REASONS["deactivated"])


def test_the_last_trajectory_is_repeated(cell):
    """Of each trajectory only a repeat gets through, so the robot moves by nothing else."""
    task = near(cell)
    task.write_text(task.read_text().replace("error = 0.01", "error = 0.2"))
    _, _, trace = rehearse(cell, task, "--fault=hidden", "--after=0.1", prelude=LOSE_EACH_LAST)
    assert np.ptp(trace["joints"], axis=0).max() > 0.01


def test_arms_in_namespaces_may_have_the_same_names_for_their_joints(cell):
    table = (
        'joint_states = ["/left/joint_states", "/right/joint_states"]\n'
        'prefixes = { "/left" = "left_", "/right" = "right_" }\n'
    )
    prelude = """
from tautband.drivers.ros2.mock.controller import MockController
accept = MockController.accept
def accept_bare_names(self, message, *more):
    assert message.joint_names[0] == "x"
    accept(self, message, *more)
MockController.accept = accept_bare_names
"""
    run, robot, _ = rehearse(cell, near(cell, table + TWO_ARMS), both=prelude)
    assert run.status == 0, run.err
    assert "refused" not in robot.err


def test_the_urdfs_soft_limits_and_acceleration_are_kept(cell):
    task = near(cell, "[run]\ntime_limit = 0.15")
    urdf = cell.folder / "gantries.urdf.xacro"
    soft = "<safety_controller soft_upper_limit=\"${-0.07 if name.endswith('x') else most}\"/>"
    urdf.write_text(urdf.read_text().replace('effort="100"/>', f'acceleration="2"/>{soft}'))
    run, _, trace = rehearse(cell, task)
    assert run.status == 1, run.err
    assert -0.08 < trace["joints"][:, [0, 6]].max() <= -0.07
    assert peak(trace, 2) <= 2 * 1.02
    assert cell.start("replay", "run.mcap", "--verify").status == 0


def test_a_force_stops_the_robot_before_a_snag_overstretches_the_object(cell):
    task = cell.task("rope.toml", more=FORCES)
    run, robot, trace = rehearse(cell, task, "--fault", "snag")
    assert run.status == 3
    assert ARM_REASONS["snag"] in run.json["reason"]
    points, rest = trace["points"], load_task(task).object.mesh().rest
    spans = [
        np.linalg.norm(p[..., None, :, :] - p[..., [0, -1], None, :], axis=-1)
        for p in (points, rest)
    ]
    too_hard = trace["time"][(spans[0] - spans[1]).max(axis=(1, 2)) > 0.006][0]  # at 1000 N/m
    check_stop(trace, "force", "control", event(robot, "begins"), too_hard)


def most_tension(task, trace):
    """The greatest stretch of the way from one held node to the other through any node."""
    ways = [
        np.linalg.norm(p[..., None, :] - p[..., None, trace["held"][0], :], axis=-1).sum(axis=-1)
        for p in (trace["points"], load_task(task).object.mesh().rest)
    ]
    return (ways[0] / ways[1]).max()


@pytest.mark.parametrize("seed", range(int(os.environ.get("TAUTBAND_ROBOT_RUNS", 1))))
def test_a_stiff_cloth_that_is_caught_is_never_overstretched(cell, seed):
    """The force is MuJoCo's own. Its limit is what stretches this cloth by 2% on the bias."""
    stiff = {"max_stretch = 1.17": "max_stretch = 1.05\nstiffness = 20000.0\nbending = 10.0"}
    task = cell.task("cloth.toml", stiff, FORCES.replace("= 6", "= 3"))
    flaws = ("--engine=mujoco", "--fault=caught", "--seed", seed, "--after", 0.1 + 0.07 * seed)
    robot = cell.sim_robot(task, "--trace", "true.npz", *flaws)
    run = cell.run(task, "--yes", "--speed", 1)
    assert run.status == 3
    assert ARM_REASONS["snag"] in run.json["reason"]
    robot.stop()
    trace = np.load(cell.folder / "true.npz")
    print(f"\nstretched to {most_tension(task, trace):.3f}, by {trace['pull'].max():.0f} N")
    assert trace["pull"].max() > 3 and most_tension(task, trace) < 1.05
    assert np.ptp(trace["joints"][-3:], axis=0).max() < 1e-9


def test_a_robot_that_lags_stops_before_an_unknown_post_overstretches_the_rope(cell):
    edits = {"nodes = 5": "nodes = 11", "nodes = [0, 2, 4]": "nodes = [0, 5, 10]"}
    truth = cell.task("rope.toml", edits, name="truth.toml")
    blind = cell.task("rope.toml", edits | {"{ name = ": "# "}, "[run]\nmax_plans = 1")
    robot = cell.sim_robot(truth, "--trace", "true.npz")
    run = cell.run(blind, "--yes", "--speed", 0.25)
    assert run.status != 0
    assert run.json["plans"][0]["trigger"] == "taut"
    robot.stop()
    assert most_tension(truth, np.load(cell.folder / "true.npz")) < 1.15


def test_a_force_sensor_that_falls_silent_stops_the_robot(cell):
    task = cell.task("rope.toml", more=FORCES + "[run]\nmax_hold = 0.3")
    run, robot, trace = rehearse(cell, task, "--fault", "force-stop")
    assert run.status == 3
    assert ARM_REASONS["force-stop"] in run.json["reason"]
    check_stop(trace, "force-stop", "control", event(robot, "begins"), event(robot, "begins") + 0.1)
