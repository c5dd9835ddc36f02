import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tautband.app.evaluation.generator import generate_scene
from tautband.app.task_source import find_task, load_task
from tautband.app.trace import TraceWriter
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Command, DriverFault, Task
from tautband.model.errors import SimulationFault
from tautband.model.grasp import held_nodes

GRIPPERS = np.array([[-0.1, 0.0, 0.3], [0.1, 0.0, 0.3]])
OBJECTS = {
    "rope": {"start": (-0.1, 0, 0.3), "end": (0.1, 0, 0.3), "nodes": 11, "radius": 0.005},
    "cloth": {"center": (0, -0.05, 0.3), "size": (0.2, 0.1), "nodes": (11, 6)},
}
both_objects = pytest.mark.parametrize("kind", OBJECTS)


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
def test_starts_at_time_zero_with_the_object_hanging_still(make_task, kind):
    task = make_task(kind)
    with SimulatedWorld(task) as world:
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
def test_held_nodes_move_and_turn_with_their_gripper(make_task, kind):
    task = make_task(kind)
    mesh = task.object.mesh()
    held = held_nodes(mesh.initial, GRIPPERS[0], task.robot.grasp_radius)
    with SimulatedWorld(task) as world:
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
def test_the_seed_alone_decides_the_motion_of_worlds_side_by_side(make_task, kind):
    task = make_task(kind, [{"type": "sphere", "center": (0, 0.06, 0.28), "radius": 0.04}])
    with SimulatedWorld(task, 1) as a, SimulatedWorld(task, 1) as b, SimulatedWorld(task, 2) as c:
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
def test_an_obstacle_holds_back_the_middle_of_the_object(make_task, kind, shape):
    task = make_task(kind, [{"type": shape, **IN_THE_WAY[shape]}])
    middle = held_nodes(task.object.mesh().initial, GRIPPERS.mean(axis=0), 0.001)[0]
    with SimulatedWorld(task) as world:
        points = move(world, [[-0.09, 0.07, 0.3], [0.09, 0.07, 0.3]])[-1][1]
    assert 0.015 < points[middle, 1] < 0.04


def test_a_scripted_run_round_the_pillar_passes_the_audit(audit, tmp_path):
    task = load_task("single_pillar")
    writer = TraceWriter(task.object.mesh())
    narrow, wide = (0.07, 0.15), (-0.235, 0.235)
    path = [(0.09, narrow, 0.36), (-0.12, narrow, 0.39), (-0.17, wide, 0.39), (-0.19, wide, 0.24)]
    with SimulatedWorld(task) as world:
        writer.add(*world.truth(), "hold")
        for x, sides, z in [*path, (-0.39, wide, 0.228)]:
            for frame in move(world, [[x, y, z] for y in sides]):
                writer.add(*frame, "path")
    writer.save(tmp_path / "run.npz")
    assert audit(find_task("single_pillar"), tmp_path / "run.npz") == []


@both_objects
def test_a_blow_up_is_a_fault(make_task, kind):
    with SimulatedWorld(make_task(kind)) as world, pytest.raises(SimulationFault, match="blew up"):
        move(world, GRIPPERS + 50, step=50)


def test_a_command_with_nan_is_refused(make_task):
    with SimulatedWorld(make_task("rope")) as world, pytest.raises(DriverFault, match="not finite"):
        world.send(Command("control", np.full(14, np.nan)))


def test_a_closed_world_cannot_disturb_its_successor(make_task):
    closed = SimulatedWorld(make_task("rope"))
    closed.close()
    with SimulatedWorld(make_task("rope")) as world:
        with pytest.raises(SimulationFault, match="closed"):
            closed.advance()
        closed.close()
        world.advance()
        assert world.now() == 0.01


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 has a DISPLAY")
def test_a_window_without_a_display_is_bad_input(make_task, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(BadInput, match="needs a display"):
        SimulatedWorld(make_task("rope"), gui=True)


def test_prints_nothing(make_task):
    program = (
        "from tautband.drivers.bullet import SimulatedWorld; from tautband.model import Task\n"
        "with SimulatedWorld(Task.model_validate_json(input())) as world: world.advance()"
    )
    task = make_task("cloth").model_dump_json()
    done = subprocess.run(
        [sys.executable, "-c", program], input=task, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_corner_that_folds_into_a_gripper_is_held():
    task = generate_scene(396).task()
    with SimulatedWorld(task, seed=396) as world:
        _, points, poses = world.truth()
        node = np.linalg.norm(points - poses[0, :3], axis=1).argmin()
        assert node not in held_nodes(
            task.object.mesh().initial, poses[0, :3], task.robot.grasp_radius
        )
        before = points[node] - poses[0, :3]
        for _ in range(60):
            poses[:, 0] += 0.002
            world.send(Command("path", poses.ravel()))
            world.advance()
        assert world.sense().points[node] - poses[0, :3] == pytest.approx(before, abs=0.001)
