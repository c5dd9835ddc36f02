"""Simulated jobs in which the tree knows the object only from colour, depth and the grippers."""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.api import run
from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine
from tautband.app.runtime.sensing import SimulatedSensing, simulated_camera
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Command, Grasp, Task
from tautband.model.errors import ExitStatus
from tautband.perception.markerless.sensor import MarkerlessSensor
from tautband.perception.obstacles.self_filter import ArmSpheres
from tautband.planning import TaskModel

ROPE = Path(__file__).with_name("markerless_rope.toml")
CLOTH = Path(__file__).with_name("tagged_cloth.toml")


def test_the_robot_holds_while_the_camera_is_blind_and_then_finishes(monkeypatch, tmp_path, audit):
    look = MarkerlessSensor.look

    def blinded(sensor, frame):
        dark = 0.5 < frame.time < 1.1
        return look(sensor, replace(frame, colour=frame.colour * 0) if dark else frame)

    monkeypatch.setattr(MarkerlessSensor, "look", blinded)
    result = run(load_task(ROPE), trace=tmp_path / "trace.npz")
    assert result.status is ExitStatus.DONE, result.reason
    assert audit(ROPE, tmp_path / "trace.npz") == []
    with np.load(tmp_path / "trace.npz") as trace:
        time, tips = trace["time"], trace["grippers"][..., :3]
    assert np.ptp(tips[(time > 0.3) & (time < 0.5)], axis=0).max() > 0.01
    assert np.ptp(tips[(time > 0.7) & (time < 1.1)], axis=0).max() == 0


def test_an_object_that_is_never_found_stops_the_run_with_the_reason(edited_task):
    changes = {"[255, 128, 38]": "[0, 255, 0]", "[run]": "[run]\nmax_hold = 0.3"}
    result = run(load_task(edited_task(changes, of=ROPE)))
    assert result.status is ExitStatus.SAFETY_STOP
    assert "not found: no pixel" in result.reason


def cloth_task():
    given = tomllib.loads(CLOTH.read_text())
    camera = given["sensing"]["camera"] | {"resolution": [848, 480]}
    return given | {"sensing": {"camera": camera, "markerless": {}}}


def rope_held_inside_and_backwards():
    given = tomllib.loads(ROPE.read_text())
    given["robot"]["positions"] = [[0.14, -0.22, 0.06], [-0.16, -0.22, 0.06]]
    return given


@pytest.mark.parametrize("given", [cloth_task, rope_held_inside_and_backwards])
def test_the_estimate_has_the_tasks_own_numbering(given):
    task = Task.model_validate(given())
    with SimulatedWorld(task) as world:
        camera = SimulatedSensing(task.sensing, TaskModel(task), world, 0)
        for _ in range(30):
            step = np.tile([0, 0, 0.001, 0, 0, 0, 0], 2)
            world.send(Command("control", world.state().configuration + step))
            world.advance()
            camera.advance()
        state, truth = camera.sensor.sense(), world.truth()[1]
    assert state.trouble is None
    assert np.linalg.norm(state.points - truth, axis=1).mean() < 0.008


def lying(given, **where):
    """The task with open grippers, and its object typed somewhere else than it is simulated."""
    given["robot"]["holding"] = False
    typed = given | {"object": given["object"] | where}
    return Task.model_validate(given), Task.model_validate(typed)


def watched(world, camera, ticks, step=0.0):
    for _ in range(ticks):
        world.send(Command("control", world.state().configuration + step))
        world.advance()
        camera.advance()
        state = camera.sensor.sense()
    return state, np.linalg.norm(state.points - world.truth()[1], axis=1)


def test_tags_show_a_cloth_that_nobody_holds_wherever_it_lies():
    true, typed = lying(tomllib.loads(CLOTH.read_text()), center=[0.5, -0.4, 0.1], rpy=[0, 0, 2.0])
    with SimulatedWorld(true) as world:
        camera = SimulatedSensing(true.sensing, TaskModel(typed), world, 0)
        state, errors = watched(world, camera, 20)
    assert state.trouble is None and errors.max() < 0.01


def test_a_rope_is_found_anywhere_followed_once_grasped_and_shown_where_it_falls():
    given = tomllib.loads(ROPE.read_text())
    given["robot"] |= {"positions": [[-0.2, -0.22, 0.02], [0.2, -0.22, 0.02]], "grasp_radius": 0.02}
    true, typed = lying(given, start=[-0.3, 0.2, 0.01], end=[0.1, 0.2, 0.01])
    model, up = TaskModel(typed), np.tile([0, 0, 0.003, 0, 0, 0, 0], 2)
    with SimulatedWorld(true) as world:
        camera = SimulatedSensing(true.sensing, model, world, 0)
        state, errors = watched(world, camera, 15)
        assert state.trouble is None and errors.mean() < 0.008

        for side in (0, 1):
            world.close_gripper(side)
        grasp = Grasp.of(model.object.mesh, world.truth()[2][:, :3], 0.03, state.points)
        camera.sensor.set_grasp(grasp, model.scene)
        state, errors = watched(world, camera, 40, up)
        assert state.trouble is None and errors[[0, -1]].max() < 0.012 < state.points[0, 2] - 0.1

        for side in (0, 1):  # The sensor is not told.
            world.open_gripper(side)
        state, errors = watched(world, camera, 70)
        assert state.trouble is None and errors.mean() < 0.012


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda frame: replace(frame, depth=None), "has no depth"),
        (lambda frame: replace(frame, colour=None), "has no colour"),
        (lambda frame: scaled(frame, np.nan), "no pixel of the camera's frame has a depth"),
        (lambda frame: scaled(frame, 1000), "Check their unit"),
    ],
)
def test_a_bad_frame_is_named(spoil, words):
    task = load_task(ROPE)
    with SimulatedWorld(task) as world:
        camera = simulated_camera(world, task.sensing, 0)
        for now in (0, 0.1):
            camera.advance(now, world.truth()[1])
        sensor = SimulatedSensing(task.sensing, TaskModel(task), world, 0).sensor
    assert words in sensor.look(spoil(camera.latest())).state.trouble
    assert sensor.look(replace(camera.latest(), time=1)).state.trouble is None


def scaled(frame, factor):
    return replace(frame, depth=replace(frame.depth, image=factor * frame.depth.image))


def test_a_rope_that_is_let_go_may_be_hidden_but_not_taken_away():
    given = tomllib.loads(ROPE.read_text())
    task, _ = lying(given)
    with SimulatedWorld(task) as world:
        camera = SimulatedSensing(task.sensing, TaskModel(task), world, 0)
        before, _ = watched(world, camera, 10)
    frame, look = before.view.frame, camera.sensor.look
    bare = replace(frame, colour=frame.colour * 0)
    hidden = look(replace(scaled(bare, 0.5), time=1)).state
    assert (hidden.trouble, hidden.time) == (None, 1) and hidden.observed_at.max() < 1
    assert hidden.points == pytest.approx(before.points, abs=0.003)
    assert "lost" in look(replace(scaled(bare, 1.05), time=2)).state.trouble


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux renders MuJoCo through EGL")
@pytest.mark.parametrize(("name", "engine"), [("cable", Engine.BULLET), ("cloth", Engine.MUJOCO)])
def test_an_example_finds_its_object_and_its_obstacles_but_not_its_arms(name, engine):
    task = load_task(f"{name}_from_camera")
    model = TaskModel(task)
    assert model.world.obstacles == ()
    with open_simulator(task, engine=engine) as world:
        state, errors = watched(world, SimulatedSensing(task.sensing, model, world, 0), 50)
    assert state.trouble is None and errors.max() < 0.01
    scanned = model.world.with_scanned(state.surroundings.obstacles)
    scanned = model.with_values(scanned, model.object, model.objective)
    assert (scanned.scene.distance(np.array([o.center for o in task.obstacles[1:]])) < 0).all()
    assert scanned.kinematics.clearance(scanned.kinematics.start) > 0
    assert scanned.scene.distance(task.goal.targets()).min() > -0.005


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"[sensing.markerless]\ncolour = [255, 128, 38]": ""}, "either"),
        ({"[run]": "[sensing.tags]\nsize = 0.05\nids = [0]\nnodes = [0]\n[run]"}, "either"),
        ({"[255, 128, 38]": "[1.0, 0.5, 0.15]"}, "sensing.markerless.colour"),
        ({"latency": "depth = false\nlatency"}, "needs depth"),
        ({"latency": "dropped = 0.1\nlatency"}, "only for tags"),
        ({"[run]": "[sensing.estimator]\nmin_tags = 2\n[run]"}, "only for tags"),
    ],
)
def test_a_contradictory_table_is_refused(edited_task, change, message):
    with pytest.raises(BadInput, match=message):
        load_task(edited_task(change, of=ROPE))


def test_the_arms_hide_what_is_behind_them():
    model = TaskModel(load_task("placemat"))
    eye, start = np.array([0.0, 0.0, 3.0]), model.kinematics.start
    behind, before = (eye + share * (model.tips(start) - eye) for share in (1.1, 0.2))
    points = np.vstack([behind, before, [-2, 0, 0]])
    assert ArmSpheres(model.task.robot).hide(eye, start, points).tolist() == [1, 1, 0, 0, 0]
