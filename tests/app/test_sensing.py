"""A simulated cloth, known only through rendered images and the grippers' poses."""

import re
import time
import tomllib
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from tautband.app.api import run
from tautband.app.runtime.sensing import SimulatedSensing, live_sensing
from tautband.app.task_source import load_task
from tautband.drivers.bullet import SimulatedWorld
from tautband.drivers.cameras.files import ReplayedCamera, read_frames
from tautband.model import BadInput, Command, RobotState, Task
from tautband.model.errors import ExitStatus
from tautband.perception.tags.detector import Pattern
from tautband.planning import TaskModel

FILE = Path(__file__).with_name("tagged_cloth.toml")
FLAWED = {"pixel_noise": 4.0, "dropped": 0.3, "latency": 0.1}


def tagged(folder=FILE.parent, **tables):
    given = tomllib.loads(FILE.read_text())
    for name, keys in tables.items():
        given["sensing"].setdefault(name, {}).update(keys)
    return Task.model_validate(given, context={"folder": folder})


def watch(task, world, seed=0):
    return SimulatedSensing(task.sensing, TaskModel(task), world, seed)


def carry(grasp, seed, speed):
    """Gripper poses, one a tick, along three random legs, each begun and ended with a jolt."""
    random = np.random.default_rng(seed)
    stops = random.uniform((0.1, -0.15, -0.04, -0.3), (0.2, 0.15, 0.04, 0.3), (4, 4))
    stops[0] = 0
    stops[:, 0] = stops[:, 0].cumsum()
    middle = grasp[:, :3].mean(axis=0)
    for here, there in pairwise(stops):
        length = np.linalg.norm((there - here) * (1, 1, 1, 0.22))
        for *shift, yaw in np.linspace(here, there, round(length / speed / 0.01)):
            turn = Rotation.from_rotvec((0, 0, yaw))
            yield np.hstack(
                [turn.apply(grasp[:, :3] - middle) + middle + shift, [turn.as_quat()] * 2]
            )


def track(task, seed, speed=0.2):
    """Each tick's errors (T, P) [m], the estimated nodes, and how many tags each tick had."""
    errors, counts = [], []
    with SimulatedWorld(task, seed) as world:
        sensing = watch(task, world, seed)
        grasp = world.truth()[2]
        for poses in [grasp] * 30 + list(carry(grasp, seed, speed)):
            world.send(Command("path", poses.ravel()))
            world.advance()
            sensing.advance()
            state = sensing.sensor.sense()
            if world.now() > 0.3:
                errors.append(np.linalg.norm(state.points - world.truth()[1], axis=1))
                counts.append(len(sensing.sensor.view.tags))
    return np.array(errors), sensing.sensor.nodes, np.array(counts)


@pytest.mark.parametrize("flaws", [{}, FLAWED], ids=["clean", "flawed"])
def test_a_dragged_and_partly_hidden_cloth_is_tracked_within_a_centimetre(flaws):
    errors, nodes, counts = track(tagged(simulation=flaws), seed=0)
    assert counts.mean() < 6.5  # The pole does hide tags.
    assert np.sqrt(np.mean(errors[:, nodes] ** 2)) < 0.01


def test_a_seed_fixes_the_estimate():
    task = tagged(simulation=FLAWED)
    estimates = []
    for _ in range(2):
        with SimulatedWorld(task) as world:
            sensing = watch(task, world)
            for _ in range(25):
                world.advance()
                sensing.advance()
                state = sensing.sensor.sense()
            estimates.append(state.points)
    assert state.time == pytest.approx(0.14)  # The newest frame to have arrived.
    np.testing.assert_array_equal(*estimates)


def test_the_tree_lays_the_cloth_by_camera_alone(tmp_path, audit):
    # Every tag must be seen at the end. The pole would hide some, and a limp cloth bends one.
    task, stiff = (
        tmp_path / "task.toml",
        FILE.read_text().replace("[robot]", "bending = 3.0\n[robot]"),
    )
    task.write_text(re.sub(r'.*name = "pole".*', "", stiff))
    assert run(task, trace=tmp_path / "trace.npz").success
    assert audit(task, tmp_path / "trace.npz") == []


def test_a_wrong_tag_size_stops_the_run_before_it_moves(monkeypatch, tmp_path):
    true_width = Pattern.width
    monkeypatch.setattr(Pattern, "width", lambda *given: 0.8 * true_width(*given))  # A misprint.
    result = run(tagged(camera={"rate": 5.0}), trace=tmp_path / "trace.npz")
    assert result.status is ExitStatus.SAFETY_STOP
    assert "given as 0.07 m, but the depth camera makes it 0.05" in result.reason
    with np.load(tmp_path / "trace.npz") as trace:
        assert set(trace["mode"]) == {"hold"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[26,", "[0,", "nodes: node 0 is too near the edge"),
        ("[26,", "[29,", "nodes: tags at 29 and 30 overlap"),
        ("[26,", "[204,", "nodes: there is no node 204"),
        ("[26,", "[30,", "nodes: 30 is there twice"),
        ("[0, 1,", "[900, 1,", "ids: tag36h11 has no tag 900"),
    ],
)
def test_misplaced_tags_are_refused_with_their_line(tmp_path, old, new, message):
    (tmp_path / "task.toml").write_text(FILE.read_text().replace(old, new))
    with pytest.raises(BadInput, match=rf"task.toml:\d+: sensing.tags.{message}"):
        load_task(tmp_path / "task.toml")


def test_live_sensing_finds_the_cloth_in_a_recording(tmp_path):
    task = tagged()
    with SimulatedWorld(task) as world:
        sensor = watch(task, world).sensor
        sensor.sense()
        _, truth, grasp = world.truth()
    Image.fromarray(sensor.view.frame.image).save(tmp_path / "still.png")
    lens = sensor.view.frame.intrinsics
    numbers = [lens.fx, lens.fy, lens.cx, lens.cy]
    task = tagged(
        tmp_path, camera={"driver": "recording", "path": "still.png", "intrinsics": numbers}
    )
    clock = time.monotonic
    robot = SimpleNamespace(now=clock, state=lambda: RobotState(clock(), grasp.ravel()))
    camera = ReplayedCamera(read_frames(tmp_path / "still.png", task.sensing.camera.lens()), clock)
    with live_sensing(task.sensing, TaskModel(task), robot, camera) as live:
        deadline = clock() + 30
        while live.sense().time == -np.inf and clock() < deadline:
            time.sleep(0.005)
    seen = np.array(task.sensing.tags.nodes)[live.view.tags]
    assert len(seen) >= 4
    assert np.linalg.norm(live.view.positions - truth[seen], axis=1).max() < 0.04
