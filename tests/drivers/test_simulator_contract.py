"""The contract of `Simulator` and `Gripper`. Every engine is held to it."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine
from tautband.app.task_source import find_task, load_task
from tautband.app.trace import TraceWriter
from tautband.model import Command, DriverFault, Task
from tautband.model.errors import SimulationFault
from tautband.model.grasp import held_nodes

GRIPPERS = np.array([[-0.1, 0.0, 0.3], [0.1, 0.0, 0.3]])
OBJECTS = {
    "rope": {"start": (-0.1, 0, 0.3), "end": (0.1, 0, 0.3), "nodes": 11, "radius": 0.005},
    "cloth": {"center": (0, -0.05, 0.3), "size": (0.2, 0.1), "nodes": (11, 6)},
}
both_objects = pytest.mark.parametrize("kind", OBJECTS)


@pytest.fixture(params=Engine)
def simulator(request):
    return lambda task, seed=0: open_simulator(task, seed, engine=request.param)


@pytest.fixture
def make_task(tiny_task_file):
    def make(kind, obstacles=()):
        task = load_task(tiny_task_file).model_dump()
        task["object"] = {"type": kind, "max_stretch": 1.2, **OBJECTS[kind]}
        task["robot"] |= {"positions": GRIPPERS.tolist(), "grasp_radius": 0.025}
        return Task.model_validate(task | {"obstacles": obstacles})

    return make


def move(world, positions, step=0.002):
    """Carry the grippers straight to `positions`, and give the truth after each tick."""
    start = world.truth()[2]
    goal = np.hstack([positions, start[:, 3:]])
    ticks = int(np.linalg.norm(goal - start, axis=1).max() / step) + 1
    frames = []
    for poses in np.linspace(start, goal, ticks + 1)[1:]:
        world.send(Command("path", poses.ravel()))
        world.advance()
        frames.append(world.truth())
    return frames


@both_objects
def test_starts_at_time_zero_with_the_object_hanging_still(simulator, make_task, kind):
    task = make_task(kind)
    with simulator(task) as world:
        time, points, grippers = world.truth()
        for _ in range(20):
            world.advance()
        later = world.sense()
        assert np.array_equal(world.state().configuration, grippers.ravel())
    assert (time, later.time) == (0, pytest.approx(0.2))
    assert grippers.tolist() == [[*position, 0, 0, 0, 1] for position in GRIPPERS]
    assert points[:, 2].min() < (0.23 if kind == "cloth" else 0.299)
    assert np.abs(later.points - points).max() < 0.01
    # Nodes keep their order: each link is still about as long as at rest.
    mesh = task.object.mesh()
    lengths = np.linalg.norm(points[mesh.links[:, 0]] - points[mesh.links[:, 1]], axis=1)
    assert lengths == pytest.approx(0.02, rel=0.1)


@both_objects
def test_held_nodes_move_and_turn_with_their_gripper(simulator, make_task, kind):
    task = make_task(kind)
    mesh = task.object.mesh()
    held = held_nodes(mesh.initial, GRIPPERS[0], task.robot.grasp_radius)
    with simulator(task) as world:
        for tick in range(1, 41):
            turn = Rotation.from_rotvec([0, 0.01 * tick, 0.01 * tick])
            position = GRIPPERS[0] + [0.001 * tick, 0, 0]
            quaternion = turn.as_quat() * (-1) ** tick  # Either sign is the same orientation.
            world.send(Command("path", np.r_[position, quaternion, GRIPPERS[1], 0, 0, 0, 1]))
            world.advance()
        points = world.sense().points
    assert len(held) > 1
    expected = position + turn.apply(mesh.rest[held] - GRIPPERS[0])
    assert points[held] == pytest.approx(expected, abs=0.001)


@both_objects
def test_the_seed_alone_decides_the_motion_of_worlds_side_by_side(simulator, make_task, kind):
    task = make_task(kind, [{"type": "sphere", "center": (0, 0.06, 0.28), "radius": 0.04}])
    with simulator(task, 1) as a, simulator(task, 1) as b, simulator(task, 2) as c:
        starts = [world.sense().points for world in (a, b, c)]
        ends = [move(world, np.add(GRIPPERS, (0, 0.04, 0)))[-1][1] for world in (a, b)]
    assert np.array_equal(*ends)
    assert 0 < np.abs(starts[0] - starts[2]).max() < 0.02


# Each presents a face or a side at y = 0.03 to an object that comes along +y at z = 0.3.
IN_THE_WAY = {
    "box": {"center": (0, 0.05, 0.25), "size": (0.4, 0.04, 0.04), "rpy": (0, np.pi / 2, 0)},
    "cylinder": {"center": (0, 0.035, 0.25), "radius": 0.005, "height": 0.4},
    "sphere": {"center": (0, 0.09, 0.3), "radius": 0.06},
}


@both_objects
@pytest.mark.parametrize("shape", IN_THE_WAY)
def test_an_obstacle_holds_back_the_middle_of_the_object(simulator, make_task, kind, shape):
    task = make_task(kind, [{"type": shape, **IN_THE_WAY[shape]}])
    middle = held_nodes(task.object.mesh().initial, GRIPPERS.mean(axis=0), 0.001)[0]
    with simulator(task) as world:
        points = move(world, [[-0.09, 0.07, 0.3], [0.09, 0.07, 0.3]])[-1][1]
    assert 0.015 < points[middle, 1] < 0.04


def test_a_scripted_run_round_the_pillar_passes_the_audit(simulator, audit, tmp_path):
    task = load_task("single_pillar")
    writer = TraceWriter(task.object.mesh())
    narrow, wide = (0.07, 0.15), (-0.235, 0.235)
    path = [(0.09, narrow, 0.36), (-0.12, narrow, 0.39), (-0.17, wide, 0.39), (-0.19, wide, 0.24)]
    with simulator(task) as world:
        writer.add(*world.truth(), "hold")
        for x, sides, z in [*path, (-0.39, wide, 0.228)]:
            for frame in move(world, [[x, y, z] for y in sides]):
                writer.add(*frame, "path")
    writer.save(tmp_path / "run.npz")
    assert audit(find_task("single_pillar"), tmp_path / "run.npz") == []


@both_objects
def test_a_blow_up_is_a_fault(simulator, make_task, kind):
    with simulator(make_task(kind)) as world, pytest.raises(SimulationFault, match="blew up"):
        move(world, GRIPPERS + 50, step=50)


def test_a_command_with_nan_is_refused(simulator, make_task):
    with simulator(make_task("rope")) as world, pytest.raises(DriverFault, match="not finite"):
        world.send(Command("control", np.full(14, np.nan)))


def test_a_closed_world_cannot_disturb_its_successor(simulator, make_task):
    with simulator(make_task("rope")) as closed:
        pass
    with simulator(make_task("rope")) as world:
        with pytest.raises(SimulationFault, match="closed"):
            closed.advance()
        closed.close()
        world.advance()
        assert world.now() == 0.01


def wait(world, ticks):
    for _ in range(ticks):
        world.advance()
    return world.truth()[1]


def settle_fingers(world):
    for _ in range(200):
        if "moving" not in (states := [world.gripper_state(side) for side in (0, 1)]):
            return states
        world.advance()
    pytest.fail("the fingers never came to rest")


@both_objects
def test_an_opening_gripper_lets_go_and_then_closes_on_nothing(simulator, make_task, kind):
    task = make_task(kind)
    ends = [np.linalg.norm(task.object.mesh().initial - tip, axis=1).argmin() for tip in GRIPPERS]
    with simulator(task) as world:
        assert (settle_fingers(world), world.held().tolist()) == (["holding"] * 2, ends)
        world.close_gripper(0)  # Closing twice must not need opening twice.
        world.open_gripper(0)
        world.open_gripper(0)
        assert settle_fingers(world) == ["open", "holding"]
        assert world.held().tolist() == [-1, ends[1]]
        points = wait(world, 60)
        assert points[ends[0], 2] < 0.25
        assert points[ends[1]] == pytest.approx(GRIPPERS[1], abs=0.002)
        world.close_gripper(0)
        assert (settle_fingers(world), world.held()[0]) == (["empty", "holding"], -1)


@both_objects
def test_an_object_let_go_lies_on_a_table_and_can_be_taken_elsewhere(simulator, make_task, kind):
    table = {"type": "box", "center": (0, 0, 0.235), "size": (1, 1, 0.1)}  # Its top is at 0.285.
    with simulator(make_task(kind, [table])) as world:
        former = world.held()
        world.open_gripper(0)
        world.open_gripper(1)
        lying = wait(world, 250)
        assert lying[:, 2] == pytest.approx(0.29, abs=0.006)
        middle = int(former.mean())
        move(world, [lying[middle], (0.1, 0, 0.4)])
        world.close_gripper(0)
        assert (settle_fingers(world), world.held().tolist()) == (["holding", "open"], [middle, -1])
        before = world.truth()[1]
        rise = (
            move(world, [lying[middle] + (0, 0, 0.04), (0.1, 0, 0.4)])[-1][1][:, 2] - before[:, 2]
        )
    within = np.linalg.norm(before - lying[middle], axis=1) <= 0.025
    assert within.sum() > 1
    assert rise[within] == pytest.approx(0.04, abs=0.002)
    assert rise[former].max() < 0.02


@both_objects
def test_a_third_hand_moves_the_nodes_that_it_takes(simulator, make_task, kind):
    with simulator(make_task(kind)) as world:
        before, pull = world.truth()[1], world.grab(np.array([5]))
        for _ in range(10):
            pull(np.array([0, 0.1, 0]))
            world.advance()
        assert world.truth()[1][5] - before[5] == pytest.approx([0, 0.01, 0], abs=0.002)
        pull(None)
        assert wait(world, 20)[5, 1] - before[5, 1] < 0.007


def test_the_camera_sees_a_picture_on_its_node_until_it_is_painted_over(simulator):
    task = load_task(Path(__file__).parents[1] / "app" / "tagged_cloth.toml")
    pose, node = task.sensing.camera.pose.camera_to_world(), task.sensing.tags.nodes[0]
    shades = []
    with simulator(task) as world:
        camera = world.camera(task.sensing, pose, 0)
        for start, pictures in enumerate([{node: np.zeros((2, 2), np.uint8)}, {}]):
            world.paint(pictures, 0.04)
            camera.advance(start, world.truth()[1])
            camera.advance(start + 0.5, world.truth()[1])  # Past any latency.
            frame, point = camera.latest(), pose.inv().apply(world.truth()[1][[node]])
            column, row = frame.intrinsics.project(point)[0].round().astype(int)
            shades.append(frame.image[row, column])
    assert shades[0] < 40 < 100 < shades[1]


@pytest.mark.parametrize("cause", ["opening", "moving", "grabbing"])
def test_an_object_that_has_long_been_still_is_not_frozen(simulator, make_task, cause):
    with simulator(make_task("rope")) as world:
        before = wait(world, 150)
        if cause == "opening":
            world.open_gripper(0)
        elif cause == "moving":
            move(world, np.add(GRIPPERS, (0, 0, -0.01)))
        else:
            pull = world.grab(np.array([5]))
            for _ in range(15):
                pull(np.array([0, 0, -0.05]))
                world.advance()
            pull(np.zeros(3))
        assert wait(world, 15)[5, 2] < before[5, 2] - 0.004
