"""`doctor`, `calibrate`, the cameras, and a robot on this machine's clock."""

import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tautband.app import load_task
from tautband.app.recording import messages
from tautband.app.recording.reader import open_recording
from tautband.drivers.ros2.interfaces import PURPOSES
from tautband.perception import Calibration

from .stand_in import NO_INTERFACES

PLAIN_ROBOT = Path(__file__).with_name("plain_robot.py")
TYPED_POSE = "pose = { position = [-0.1, 0.0, 0.45], look_at = [0.05, 0.0, 0.0] }"
STALLED_TICK = """
import sys, time
from tautband.drivers.ros2.robot import Ros2Robot
from tautband.drivers.ros2.tracker import Ros2Tracker

send, sense, sent = Ros2Robot.send, Ros2Tracker.sense, []

def timed_send(self, command):
    sent.append(command)
    print("sent at an age of", self.clock.now() - self.state().time, file=sys.stderr)
    send(self, command)

def stalling_sense(self):
    state = sense(self)
    if len(sent) == 3:
        sent.append(print("stalled", file=sys.stderr))
        time.sleep(3)
    return state

Ros2Robot.send, Ros2Tracker.sense = timed_send, stalling_sense
"""
CAMERA_REASONS = {
    "hidden": "0 of 4 tags seen in the last",
    "camera-stop": "the camera's newest frame is",
}
LENS = "intrinsics = [520.0, 520.0, 319.5, 239.5]\n"
UNTAGGED = {
    "tags]\nsize = 0.06\nids = [0, 1, 2, 3]\nnodes = [20, 24, 56, 60]": "markerless]",
    "[640, 480]": "[320, 240]",
    LENS: "intrinsics = [260.0, 260.0, 159.5, 119.5]\n",
}
TWO_CAMERAS = """depth = "/eye/depth"
second_camera = { image = "/two/image/compressed", camera_info = "/two/info", depth = "/two/depth" }
[sensing.second_camera]
pose = { position = [0.05, 0.0, 0.9], look_at = [0.05, 0.0, 0.0], up = [0.0, 1.0, 0.0] }
resolution = [160, 120]
intrinsics = [180.0, 180.0, 79.5, 59.5]
[sensing.scan]
withhold = "all"
"""


def complaints(doctor, verdict="failed"):
    """Each such check's words, by name."""
    assert doctor.status in (0, 1)
    assert all(check["remedy"] for check in doctor.json["checks"] if check["verdict"] != "ok")
    return {
        check["check"]: f"{check['detail']} {check['remedy']}"
        for check in doctor.json["checks"]
        if check["verdict"] == verdict
    }


@pytest.mark.parametrize(
    "topics",
    ["", 'image = "/eye/image_rect/compressed"\ndepth = "/eye/depth"\nsensor_qos = "reliable"'],
    ids=["raw", "compressed with depth"],
)
def test_a_ros_camera_guides_a_run(cell, topics, request):
    cell.task("cloth.toml", more=topics, name="truth.toml")
    task = cell.task("cloth.toml", {LENS: ""}, topics)  # So the lens must come from CameraInfo.
    robot = cell.sim_robot("truth.toml", "--trace", "true.npz", "--quirk", "jitter")
    doctor = cell.start("doctor", task, "--json")
    assert complaints(doctor) == {}
    assert complaints(doctor, "warning").keys() - PURPOSES.keys() == {"calibration"}
    run = cell.run(task, "--yes")
    assert run.status == 0, run.err
    robot.stop()
    assert request.getfixturevalue("audit")(task, cell.folder / "true.npz") == []


def test_two_ros_cameras_guide_a_run_without_tags_or_typed_obstacles(cell, audit):
    task = cell.task("cloth.toml", UNTAGGED, TWO_CAMERAS)
    robot = cell.sim_robot(task, "--trace", "true.npz", "--quirk", "jitter")
    doctor = cell.start("doctor", task, "--json")
    assert complaints(doctor) == {}
    assert "nodes in view" in doctor.out and "solids scanned" in doctor.out
    no_depth = cell.run(cell.task("cloth.toml", UNTAGGED, name="flat.toml"), "--yes")
    assert no_depth.status == 2 and "ros2.depth" in no_depth.json["reason"]

    run = cell.run(task, "--yes")
    assert run.status == 0, run.err
    robot.stop()
    assert audit(task, cell.folder / "true.npz") == []
    with open_recording(cell.folder / run.json["recording"]) as recording:
        seen = recording.latest(messages.Camera, len(recording) - 1)
    assert len(seen.sightings) > 60 and Image.open(io.BytesIO(seen.jpeg)).mode == "RGB"
    assert cell.start("replay", run.json["recording"], "--verify").status == 0


@pytest.mark.parametrize(("fault", "reason"), CAMERA_REASONS.items(), ids=CAMERA_REASONS)
def test_a_camera_that_sees_nothing_stops_a_run(cell, fault, reason):
    task = cell.task("cloth.toml", more="[run]\nmax_hold = 0.2")
    cell.sim_robot(task, "--fault", fault, "--after", 0.05)
    run = cell.run(task, "--yes", "--speed", 0.2)
    assert run.status == 3
    assert reason in run.json["reason"]


def test_a_robot_on_this_machines_clock_is_driven_too_but_not_by_a_stalled_tick(cell):
    # Patient, since a busy machine delays both sides.
    patience = "max_following_error = 0.3\njoint_timeout = 2.0\n[run]\nmax_data_age = 2.0"
    task = cell.task("rope.toml", {"max_following_error = 0.01": patience})
    robot = cell.start(prelude=PLAIN_ROBOT.read_text()).says("ready")
    run = cell.run(task, "--yes", "--speed", 1, prelude=STALLED_TICK)
    assert run.status == 0, run.err
    assert "stalled" in run.err
    assert max(map(float, re.findall(r"sent at an age of (\S+)", run.err))) < 3
    assert "simulated" not in run.err
    assert "WHICH NOTHING PUBLISHES" in run.err
    wanted = load_task(task).goal.targets()[[0, 2]]
    assert np.array(robot.stop().json) == pytest.approx(wanted, abs=0.04)


def test_sim_robot_can_keep_to_the_wall_clock_with_a_skew(cell):
    """A busy machine can only make its stamps older."""
    patient = cell.task("rope.toml", more="joint_timeout = 1000", name="patient.toml")
    cell.sim_robot(patient, "--wall-clock", "--skew", -1)
    doctor = cell.start("doctor", patient, "--json")
    found = complaints(doctor, "ok")
    assert found["clock"].startswith("this machine's")
    assert int(re.search(r"at most (\d+) ms old", found["joint states"])[1]) >= 1000


def test_a_recording_may_not_guide_a_robot(cell):
    (cell.folder / "frames").mkdir()
    Image.new("L", (640, 480)).save(cell.folder / "frames" / "0000.png")
    edits = {'driver = "ros2"': 'driver = "recording"\npath = "frames"'}
    task = cell.task("cloth.toml", edits, "joint_timeout = 2.0\nconnect_timeout = 5")
    cell.start(prelude=PLAIN_ROBOT.read_text()).says("ready")
    run, doctor = cell.run(task, "--yes"), cell.start("doctor", task, "--json")
    assert run.status == 2
    assert "sensing.camera.driver: a recording" in run.json["reason"]
    assert "it is a recording" in complaints(doctor)["camera"]


def test_doctor_names_each_mistake_in_a_task(cell):
    cell.sim_robot(cell.task("cloth.toml", name="truth.toml"))
    urdf = (cell.folder / "gantries.urdf.xacro").read_text()
    (cell.folder / "renamed.xacro").write_text(urdf.replace('name="${name}"', 'name="my_${name}"'))
    joints = [*load_task(cell.folder / "truth.toml").robot.joints, "finger"]
    whole = f'controllers = [{{ name = "joint_trajectory_controller", joints = {joints} }}]'
    for number, (edits, more, expected) in enumerate(
        [
            (
                {"gantries.urdf.xacro": "renamed.xacro"},
                'connect_timeout = 7\ncontrollers = [{ name = "arms" }]',
                {
                    "joint states": "have no 'my_left_x'. The nearest names are: left_x",
                    "controller": "These listen: /joint_trajectory_controller",
                },
            ),
            (
                {"period = 0.01": "period = 0.01\nparked = { finger = 0.15 }"},
                f'connect_timeout = 7\nimage = "/eye"\n{whole}',
                {
                    "pose": "'finger' is at 0.000",
                    "controller": "disagree about finger",
                    "camera": "nothing publishes /eye; there is /camera/image_raw",
                },
            ),
            ({"ids = [0, 1, 2, 3]": "ids = [0, 11, 12, 13]"}, "", {"tags": "1 of 4 in view"}),
            (
                {"[-0.1, 0.0, 0.45], look_at = [0.05": "[-0.3, 0.0, 0.45], look_at = [-0.15"},
                "",
                {"object": "stretched"},
            ),
            ({TYPED_POSE: 'calibration = "none.json"'}, "", {"calibration": "none.json"}),
        ]
    ):
        task = cell.task("cloth.toml", edits, more, f"{number}.toml")
        doctor = cell.start("doctor", task, "--json")
        found = complaints(doctor)
        assert (doctor.status, found.keys()) == (1, expected.keys()), doctor.err
        assert all(words in found[check] for check, words in expected.items()), found


def test_doctor_finds_that_the_driver_has_another_calibration(cell, rope):
    cell.sim_robot(rope)
    urdf = cell.folder / "gantries.urdf.xacro"
    shifted = "<origin xyz=\"0 0 ${0.002 if name == 'left_pitch' else 0}\"/><axis "
    urdf.write_text(urdf.read_text().replace("<axis ", shifted))
    found = complaints(cell.start("doctor", rope, "--json"), "warning")
    assert "/robot_description has 'left_pitch' 2.0 mm and 0.00° from" in found["description"]


def test_depth_that_is_missing_or_not_registered_is_found(cell):
    unregistered = """
from copy import deepcopy
from tautband.drivers.ros2.mock.hardware import MockHardware

ready = MockHardware._ready

def in_a_frame_of_its_own(self, topic, message, *more):
    if topic in ("/eye/depth", "/camera/image_raw"):
        message.header = deepcopy(message.header)
        message.header.frame_id = topic.split("/")[1]
    return ready(self, topic, message, *more)

MockHardware._ready = in_a_frame_of_its_own
"""
    task = cell.task("cloth.toml", more='depth = "/eye/depth"\nsensor_qos = "reliable"')
    cell.start("sim-robot", task, prelude=unregistered).says("ready")
    doctor = cell.start("doctor", task, "--json")
    assert "in the frame 'eye', and the image in 'camera'" in complaints(doctor)["sensing"]
    assert "warning: ROS 2 is from unofficial" in doctor.err or "ROS_DISTRO" in os.environ
    doctor = cell.start("doctor", cell.task("cloth.toml", more='depth = "/eye/deep"'), "--json")
    assert "nothing publishes /eye/deep" in complaints(doctor)["depth"]


def test_a_tracker_of_another_shape_or_frame_is_refused(cell, rope):
    cell.sim_robot(rope)
    longer = cell.task("rope.toml", {"nodes = 5": "nodes = 9"}, name="longer.toml")
    elsewhere = cell.task("rope.toml", more='frame = "table"', name="elsewhere.toml")
    for task, words in ((longer, "has 5 points"), (elsewhere, "in the frame 'world'")):
        run = cell.run(task, "--yes", prelude=NO_INTERFACES)
        assert run.status == 2
        assert words in run.json["reason"]


def test_without_ros_the_remedy_is_given(cell, rope):
    absent = """
import sys
sys.modules["rclpy"] = None
for name in [n for n in sys.modules if ".drivers.ros2." in n or n.endswith(".robot.run")]:
    del sys.modules[name]
"""
    alone = cell.start("doctor", "--json", prelude=absent)
    assert alone.status == 0
    assert "setup.bash" in complaints(alone, "warning")["ros2"]
    assert cell.start("doctor", rope, prelude=absent).status == 2
    run = cell.run(rope, "--yes", prelude=absent)
    assert run.status == 2
    assert "setup.bash" in run.err


def calibrate(cell, truth, task, *options, seed=0):
    robot = cell.sim_robot(truth, "--tag", 20, "--seed", seed)
    command = cell.start("calibrate", task, "--tag", 20, *options)
    command.until(lambda: command.ended)
    robot.stop()
    return command


@pytest.mark.parametrize("seed", range(int(os.environ.get("TAUTBAND_ROBOT_RUNS", 1))))
def test_calibrate_finds_the_camera_under_pixel_noise(cell, seed):
    truth = cell.task("cloth.toml", name="truth.toml")
    task = cell.task("cloth.toml", {TYPED_POSE: 'calibration = "camera.json"', LENS: ""})
    command = calibrate(cell, truth, task, "--poses", 10, seed=seed)
    assert command.status == 0, command.err
    assert "residual" in command.out
    found = Calibration.load(cell.folder / "camera.json").camera.camera_to_world()
    miss = load_task(truth).sensing.camera.pose.camera_to_world().inv() * found
    metres, degrees = np.linalg.norm(miss.translation), np.degrees(miss.rotation.magnitude())
    print(f"\noff by {1000 * metres:.2f} mm and {degrees:.3f}°")
    assert metres < 0.005
    assert degrees < 0.5


def test_calibrate_refuses_poses_that_are_too_alike(cell):
    wrists = {f"left_{axis}": 0.0 for axis in ("pitch", "roll")}
    parked = ", ".join(f"{name} = {position}" for name, position in wrists.items())
    stiff = {
        "0.025, 0.0, 0.0, 0.0, 0.1": "0.025, 0.0, 0.1",
        "period": f"parked = {{ {parked} }}\nperiod",
    }
    task = cell.task("cloth.toml", stiff)
    (cell.folder / "camera.json").write_text("the last one")
    command = calibrate(cell, task, task, "--poses", 6)
    assert command.status == 1
    assert "too alike" in command.err
    assert (cell.folder / "camera.json").read_text() == "the last one"
