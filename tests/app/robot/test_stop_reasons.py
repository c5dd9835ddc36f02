"""Each row of the manual's table of stop reasons is provoked by a test, here or beside it."""

import re
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from py_trees.common import Status

from tautband.app import load_task
from tautband.behaviours import Team
from tautband.model import ObjectState, RobotState
from tautband.planning import TaskModel
from tautband.trees import main_loop

from .test_arms import ARM_REASONS
from .test_bring_up import CAMERA_REASONS
from .test_faults import OTHER_REASONS, REASONS
from .test_grippers import GRIPPER_REASONS
from .test_transforms import TF_REASONS

HERE = Path(__file__).parent
TABLE = (HERE.parents[2] / "docs" / "safety.md").read_text().split("## Stop reasons")[1]
KINDS = {
    reason: kind
    for reasons, kind in re.findall(r"^\| (`.*?) \| (.*?) \|", TABLE.split("\n## ")[0], re.M)
    for reason in re.findall("`(.*?)`", reasons)
}
LEFT_X, LEFT_Y, LEFT_YAW, RIGHT_X = 0, 1, 3, 6


class Still:
    """A robot and an object that stay as they were put, and the commands that reach them."""

    def __init__(self, model):
        self.time, self.age, self.sent = 0.0, 0.0, []
        self.joints, self.points = model.kinematics.start.copy(), model.object.mesh.rest.copy()
        self.now, self.send = lambda: self.time, self.sent.append
        self.state = lambda: RobotState(self.time, self.joints)
        self.sense = lambda: ObjectState(self.time - self.age, self.points)


def stretched(world):
    world.points[:, 1] *= 1.2


def held_back(world):
    world.points[36, 0] -= 0.2


def dropped(world):
    world.points[:, 2] -= 0.06


def not_a_number(world):
    world.points[3] = np.nan


def through_the_post(world):
    world.points[:, 0] = world.joints[[LEFT_X, RIGHT_X]] = 0.1


def in_the_post(world):
    world.joints[[LEFT_X, LEFT_Y]] = 0.1, 0.0


def overturned(world):
    world.joints[LEFT_YAW] = 1.1


def old(world):
    world.age = 1.0


def swerving_into_the_post(world):
    inside = world.joints.copy()
    inside[[LEFT_X, LEFT_Y]] = 0.1, 0.0
    world.preview = lambda configuration: np.array([inside, configuration])


IN_THE_TREE = {
    "the object is stretched to": stretched,
    "the object is held back": held_back,
    "out of a gripper": dropped,
    "points are unusable": not_a_number,
    "seems to pass through an obstacle": through_the_post,
    "inside an obstacle": in_the_post,
    "outside its limits of": overturned,
    "no fresh measurement of the": old,
    "the gate refused a command": swerving_into_the_post,
}
# How `sim-robot`'s side of the topics is made to misbehave.
ON_THE_TOPICS = {
    "in the future": "cloud = MockHardware.cloud\n"
    "MockHardware.cloud = lambda self, now, points: cloud(self, now + (now > 0.2), points)",
    "the clock went back": "tell = MockHardware.tell_time\n"
    "MockHardware.tell_time = lambda self, now: tell(self, now % 0.25)",
    "cannot start after": "MockHardware.cloud = lambda *_: lambda: None",
}
FROM_A_DEVICE = ["the Azure Kinect stopped"]  # tests/drivers/test_kinect.py unplugs one.


def test_every_reason_in_the_table_is_provoked():
    provoked = [*IN_THE_TREE, *ON_THE_TOPICS, *FROM_A_DEVICE, *OTHER_REASONS.values()]
    provoked += chain(ARM_REASONS.values(), CAMERA_REASONS.values(), *REASONS.values())
    provoked += chain(GRIPPER_REASONS.values(), TF_REASONS.values())
    assert len(KINDS) > 15
    assert [reason for reason in KINDS if not any(reason in each for each in provoked)] == []


@pytest.mark.parametrize("reason", IN_THE_TREE)
def test_the_tree_stops_or_holds_as_the_table_says(reason):
    task = load_task(HERE / ("cloth.toml" if IN_THE_TREE[reason] is held_back else "rope.toml"))
    world = Still(model := TaskModel(task))
    IN_THE_TREE[reason](world)
    with Team(model, world, world) as team:
        root = main_loop(team)
        root.setup_with_descendants()
        while root.status is not Status.FAILURE and world.time < 2 * task.run.max_hold:
            world.time += task.robot.period
            root.tick_once()
            team.worker.wait()
    assert root.board.failure.status == 3
    assert reason in root.board.failure.reason
    assert KINDS[reason] == ("hold" if world.time > task.run.max_hold else "stop")
    assert all(np.array_equal(each.configuration, world.joints) for each in world.sent)


@pytest.mark.parametrize("reason", ON_THE_TOPICS)
def test_the_driver_stops_as_the_table_says(cell, reason):
    prelude = (
        f"from tautband.drivers.ros2.mock.hardware import MockHardware\n{ON_THE_TOPICS[reason]}"
    )
    task = cell.task("rope.toml", more="connect_timeout = 4")
    cell.start("sim-robot", task, prelude=prelude).says("ready")
    run = cell.run(task, "--yes")
    assert run.status == 3, run.err
    assert reason in run.json["reason"]
    assert KINDS[reason] == ("stop" if "ticks" in run.json else "no start")
