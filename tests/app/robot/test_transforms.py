"""The camera's pose and a tracker's frame, from tf."""

import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.recording.reader import open_recording

from .stand_in import INTERFACES, NO_INTERFACES
from .test_arms import near, rehearse
from .test_bring_up import TYPED_POSE, complaints

TF_REASONS = {"moved": "tf has moved the frame 'tracker' by 10 mm"}
# The task's frame and the tracker's are on two branches, and the tracker's last joint is on /tf.
TRACKER_ON_A_POST = """
import numpy as np
from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage
from tautband.drivers.ros2.mock.hardware import MockHardware

cloud, publishers, H = MockHardware.cloud, {{}}, 0.5**0.5

def tell(hardware, topic, parent, child, position, quaternion):
    edge = TransformStamped(child_frame_id=child)
    edge.header.frame_id = parent
    at, turn = edge.transform.translation, edge.transform.rotation
    at.x, at.y, at.z = map(float, position)
    turn.x, turn.y, turn.z, turn.w = map(float, quaternion)
    if child not in publishers:
        publishers[child] = hardware._node.publisher(TFMessage, topic, 1, "latched")
    publishers[child].publish(TFMessage(transforms=[edge]))

def from_the_post(self, now, points):
    if not publishers:
        tell(self, "/tf_static", "map", "world", (1, 0, 0), (0, 0, 0, 1))
        tell(self, "/tf_static", "map", "post", (0, 2, 0), (0, 0, H, H))
    has_moved = self.mode == "control" and {moves}
    tell(self, "/tf", "post", "tracker", (0.5, 0, 1 + 0.01 * has_moved), (1, 0, 0, 0))
    x, y, z = points.T
    delivery = cloud(self, now, np.column_stack([y - 2.5, x + 1, 1 - z]))
    delivery.args[0].header.frame_id = "tracker"
    return delivery

MockHardware.cloud = from_the_post
"""


def test_a_trackers_points_are_brought_into_the_tasks_frame(cell, request):
    task = near(cell)
    run, _, _ = rehearse(cell, task, both=INTERFACES + TRACKER_ON_A_POST.format(moves=False))
    assert run.status == 0, run.err
    assert request.getfixturevalue("audit")(task, cell.folder / "true.npz") == []


def test_a_frame_that_moves_stops_the_run(cell, rope):
    run, _, _ = rehearse(cell, rope, both=INTERFACES + TRACKER_ON_A_POST.format(moves=True))
    assert run.status == 3
    assert TF_REASONS["moved"] in run.json["reason"]


def test_the_camera_is_where_tf_has_it_and_not_where_it_is_typed(cell):
    truth = cell.task("cloth.toml", more='camera_frame = "eye"', name="truth.toml")
    wrong = {TYPED_POSE: "pose = { position = [1.0, 1.0, 1.0], look_at = [0.0, 0.0, 0.0] }"}
    task = cell.task("cloth.toml", wrong, 'camera_frame = "eye"')
    cell.start("sim-robot", truth, prelude=INTERFACES).says("ready")
    doctor = cell.start("doctor", task, "--json", prelude=INTERFACES)
    assert complaints(doctor) == {}
    assert "tf has 'eye' at [-0.100, 0.000, 0.450]" in complaints(doctor, "ok")["calibration"]
    run = cell.run(task, "--yes", "--speed", 1, "--record", "run.mcap", prelude=INTERFACES)
    assert run.status == 0, run.err
    with open_recording(cell.folder / "run.mcap") as recording:
        used = recording.setup.task["sensing"]["camera"]["pose"]
    true = load_task(truth).sensing.camera.pose.camera_to_world()
    assert used["position"] == pytest.approx(true.translation)
    assert abs(np.dot(used["orientation"], true.rotation.as_quat())) == pytest.approx(1)
    run = cell.run(task, "--yes", prelude=NO_INTERFACES)
    assert run.status == 2
    assert "tf2_msgs is not installed" in run.json["reason"]
