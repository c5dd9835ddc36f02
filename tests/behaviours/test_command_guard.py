"""The guard refuses whatever a faulty tree might send."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tautband.app import load_task
from tautband.behaviours import Team
from tautband.model import Command, DriverFault, ObjectState, RobotState
from tautband.planning import TaskModel

ROPE = Path(__file__).parents[1] / "app" / "robot" / "rope.toml"
LEFT_X, LEFT_Y, LEFT_YAW = 0, 1, 3


class World:
    """Stands still, and keeps what reaches it."""

    def __init__(self, model):
        start = model.kinematics.start
        self.time, self.sent, self.detour = 1.0, [], []
        self.robot = RobotState(1.0, start, start)
        self.object = ObjectState(1.0, model.object.mesh.rest)
        self.now, self.state = lambda: self.time, lambda: self.robot
        self.sense, self.send = lambda: self.object, self.sent.append

    def preview(self, configuration):
        return np.array([*self.detour, configuration])


@pytest.fixture(scope="module")
def model():
    return TaskModel(load_task(ROPE))


@pytest.fixture
def world(model):
    return World(model)


def moved(configuration, joint, by):
    return configuration + by * np.eye(len(configuration))[joint]


def send(model, world, joint=LEFT_X, by=0.003):
    gate = Team(model, world, world).robot
    gate.send(Command("control", moved(world.robot.configuration, joint, by)))
    return gate


def refused(model, world, words, **step):
    with pytest.raises(DriverFault, match=words):
        send(model, world, **step)
    assert world.sent == []


def test_one_command_a_tick_passes_and_after_a_refusal_none(model, world):
    gate = send(model, world)
    for _ in range(2):
        with pytest.raises(DriverFault, match="second in one tick"):
            gate.send(world.sent[0])
        world.time += 0.01
    assert len(world.sent) == 1


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"by": np.nan}, "not a finite position"),
        ({"by": 0.005}, "1.25 times as fast as the tips"),
        ({"joint": LEFT_YAW, "by": 0.03}, "2.00 times as fast as the joints"),
    ],
)
def test_a_wild_command_is_refused(model, world, step, words):
    refused(model, world, words, **step)


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("robot", {"time": 0.7}),
        ("robot", {"trouble": "a joint is silent"}),
        ("object", {"time": np.nan}),
        ("object", {"time": np.inf}),
    ],
)
def test_a_command_is_withheld_while_the_data_is_stale(model, world, what, change):
    setattr(world, what, replace(getattr(world, what), **change))
    assert send(model, world).stop_reason is None
    assert world.sent == []


@pytest.mark.parametrize(
    ("what", "change", "words"),
    [
        ("robot", {"fault": "emergency stop"}, "emergency stop"),
        ("robot", {"measured": np.zeros(3)}, "does not have 12 values"),
        ("object", {"points": np.full((5, 3), np.nan)}, "unusable: some are not finite"),
        ("object", {"points": np.zeros((4, 3))}, r"unusable: their shape is \(4, 3\)"),
        ("object", {"uncertainty": -np.ones(5)}, "unusable: `uncertainty`"),
        ("object", {"observed_at": np.ones(2)}, "unusable: `observed_at`"),
    ],
)
def test_nothing_moves_on_bad_measurements(model, world, what, change, words):
    setattr(world, what, replace(getattr(world, what), **change))
    refused(model, world, words)


def test_nothing_moves_a_stretched_or_a_dropped_object(model, world):
    rest = world.object.points
    world.object = ObjectState(1.0, rest * (1, 1.2, 1))
    refused(model, world, r"stretched to 1\.200")
    world.object = ObjectState(1.0, rest - (0.06, 0, 0))
    refused(model, world, "60 mm out of a gripper")


def test_an_object_seen_late_is_compared_with_where_the_grippers_were(model, world):
    guard, start = Team(model, world, world).robot, world.robot.configuration
    for tick in range(15):  # 60 mm in all, while the object is seen where it was at first.
        world.time += 0.01
        here = start + 0.004 * tick * np.isin(range(12), (LEFT_X, LEFT_X + 6))
        world.robot = RobotState(world.time, here, here)
        guard.send(Command("hold", here))
    assert len(world.sent) == 15


def test_nothing_moves_a_cloth_whose_hem_is_held():
    model = TaskModel(load_task(ROPE.with_name("cloth.toml")))
    world, points = World(model), model.object.mesh.rest.copy()
    points[36, 0] -= 0.05
    world.object = ObjectState(1.0, points)
    refused(model, world, r"held back, and stretched to 1\.204")


def test_a_joint_may_come_back_from_its_limit_but_not_go_further(model, world):
    beyond = moved(world.robot.configuration, LEFT_YAW, 1.005)
    world.robot = RobotState(1.0, beyond, beyond)
    refused(model, world, "'left_yaw' is at 1.006", joint=LEFT_YAW, by=0.001)
    send(model, world, LEFT_YAW, -0.001)
    assert len(world.sent) == 1


def test_the_way_to_a_command_must_be_clear_too(model, world):
    world.detour = [moved(moved(world.robot.configuration, LEFT_X, 0.18), LEFT_Y, 0.1)]
    refused(model, world, r"5\.0 mm into an obstacle")
