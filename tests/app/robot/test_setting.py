"""The [ros2] table refuses what cannot work."""

import shutil
from pathlib import Path

import pytest

from tautband.app import load_task
from tautband.app.runtime.robot.speed_scaling import at_speed
from tautband.model import BadInput

ROPE = Path(__file__).with_name("rope.toml")
HAND = '{ topic = "a", joint = "finger", open = 1, closed = 0 }'


def hands(joint="other", more=""):
    return f'grippers = [{HAND}, {{ topic = "b", joint = "{joint}", open = 1, closed = 0{more} }}]'


def with_table(tmp_path, table):
    shutil.copy(ROPE.with_name("gantries.urdf.xacro"), tmp_path)
    (tmp_path / "task.toml").write_text(ROPE.read_text() + table)
    return load_task(tmp_path / "task.toml")


def test_a_low_acceleration_slows_the_joints_and_lengthens_the_time_limit(tmp_path):
    task = with_table(tmp_path, "max_acceleration = 3")
    slowed = at_speed(task, 1.0)
    assert slowed.robot.speed_limits() == pytest.approx([0.3] * 12)
    assert slowed.run.time_limit == pytest.approx(5 * task.run.time_limit)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('image = "camera/image raw"', "ros2.image: .* is no ROS name"),
        ('controllers = [{ name = "a" }, { name = "b" }]', "'left_x' is in two places"),
        ('controllers = [{ name = "a", joints = ["left_x"] }]', "none has left_y"),
        ('controllers = [{ name = "a", joints = ["leftx"] }]', "nearest names are: left_x"),
        ('wrenches = ["/wrench"]', "ros2.wrenches: has no limit"),
        ("max_force = 20", "ros2.max_force: has no sensor"),
        ('prefixes = { joint_trajectory_controller = "left_" }', "'right_x' does not begin"),
        (f"grippers = [{HAND}]", "ros2.grippers: has 1; give two"),
        (f"grippers = [{HAND}, {HAND}]", "both have one name or one joint"),
        (hands(joint="left_roll"), "'left_roll' moves a tip"),
        (hands(more=', action = "c"'), "either its `action` or its `topic`"),
        (hands(more=", empty = 0.9"), "`empty` must be at `closed`"),
        (hands(more=", effort = 5"), "a `topic` takes only a position"),
        ('camera_frame = "eye"', "ros2.camera_frame: has no camera"),
        ("rate = 1", "ros2.rate: must be at least 5"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, words):
    with pytest.raises(BadInput, match=words):
        with_table(tmp_path, table)
