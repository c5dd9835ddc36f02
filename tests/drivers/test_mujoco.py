"""What only MuJoCo does, and how it is chosen. The rest is in test_simulator_contract.py."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tautband.app import load_task, run
from tautband.app.recording.reader import open_recording
from tautband.app.trace import Trace
from tautband.drivers.bullet import SimulatedWorld
from tautband.drivers.mujoco import MujocoWorld
from tautband.model import BadInput, Command, Task

TAGGED = Path(__file__).parents[1] / "app" / "tagged_cloth.toml"
# Two hands that rise beside each other, and a bar between them that slides along y.
GANTRY = """<robot name="gantry"><link name="base"/><link name="left"/><link name="right"/>
<link name="bar"><collision><geometry><box size="0.04 0.02 0.4"/></geometry></collision></link>
{}</robot>"""
SLIDE = """<joint name="{0}" type="prismatic"><parent link="base"/><child link="{0}"/>
<origin xyz="{1}"/><axis xyz="{2}"/><limit lower="-1" upper="1" velocity="1" effort="1"/></joint>"""


@pytest.fixture
def make_task(tiny_task_file):
    def make(obj, grippers=None, **tables):
        task = load_task(tiny_task_file).model_dump() | {"obstacles": ()} | tables
        task["object"] = {"max_stretch": 1.2, **obj}
        if grippers:
            task["robot"] |= {"positions": grippers, "grasp_radius": 0.005}
        return Task.model_validate(task)

    return make


def rope(start, end, nodes=21):
    return {"type": "rope", "start": start, "end": end, "nodes": nodes, "radius": 0.005}


def move(world, goal, ticks):
    for configuration in np.linspace(world.state().configuration, goal, ticks):
        world.send(Command("path", configuration))
        world.advance()
    return world.truth()[1]


def poses(*positions):
    return np.ravel([(*position, 0, 0, 0, 1) for position in positions])


def test_the_pull_is_the_weight_that_a_gripper_bears_or_hookes_law(make_task):
    ends = [(0, 0, 0.5), (0, 0, 0.1)]
    with MujocoWorld(make_task(rope(*ends) | {"stiffness": 200.0}, ends)) as world:
        move(world, poses(ends[0], (0, 0, 0.096)), 10)
        move(world, world.state().configuration, 10)
        assert world.pull() == pytest.approx([0.01 * 200] * 2, rel=0.15)
        move(world, poses(*ends), 10)
        world.open_gripper(1)
        move(world, world.state().configuration, 30)
        assert world.pull() == pytest.approx([0.06 * 0.4 * 9.81, 0], abs=0.005)


def test_a_folded_cloth_lies_on_itself(make_task):
    table = {"type": "box", "center": (0, 0, -0.05), "size": (1, 1, 0.1)}
    cloth = {"type": "cloth", "center": (0, 0, 0.003), "size": (0.24, 0.06), "nodes": (13, 4)}
    corners = [(0.12, y, 0.003) for y in (-0.03, 0.03)]
    with MujocoWorld(make_task(cloth | {"friction": 1.0}, corners, obstacles=[table])) as world:
        for x, z in [(0.07, 0.07), (0, 0.1), (-0.06, 0.06), (-0.1, 0.02)]:
            move(world, poses((x, -0.03, z), (x, 0.03, z)), 30)
        world.open_gripper(0)
        world.open_gripper(1)
        grid = move(world, world.state().configuration, 50).reshape(4, 13, 3)
    assert grid[:, -1, 0].max() < -0.05
    assert grid[:, -2:, 2].min() > grid[:, :2, 2].max() + 0.004


def test_an_arms_link_pushes_the_object(make_task, tmp_path):
    slides = [("left", "-0.1 0 0.3", "0 0 1"), ("right", "0.1 0 0.3", "0 0 1")]
    joints = (SLIDE.format(*slide) for slide in [*slides, ("bar", "0 -0.05 0.2", "0 1 0")])
    (urdf := tmp_path / "gantry.urdf").write_text(GANTRY.format("".join(joints)))
    robot = {"type": "urdf", "urdf": str(urdf), "tips": ["left", "right"], "start": [0, 0, 0]}
    robot |= {"joints": ["left", "right", "bar"], "grasp_radius": 0.005, "period": 0.01}
    robot |= {"max_speed": 0.2, "max_joint_speed": 1.0, "max_tip_turn": 1.0}
    with MujocoWorld(make_task(rope((-0.1, 0, 0.3), (0.1, 0, 0.3), 11), robot=robot)) as world:
        points = move(world, [0, 0, 0.042], 40)
    assert points[5, 1] == pytest.approx(0.042 - 0.05 + 0.01 + 0.005, abs=0.002)


def test_both_engines_cameras_measure_the_same_depths():
    task = load_task(TAGGED)
    task = task.replace(physics=task.physics.replace(gravity=0.0))  # So the cloths are alike.
    exact = task.sensing.simulation.replace(depth=True, depth_noise=0.0, latency=0.0, crop=False)
    small = task.sensing.camera.replace(resolution=(160, 120), intrinsics=(90, 80, 70, 65))
    sensing, depths = task.sensing.replace(simulation=exact, camera=small), []
    for engine in (SimulatedWorld, MujocoWorld):
        with engine(task) as world:
            camera = world.camera(sensing, small.pose.camera_to_world(), 0)
            camera.advance(0)
            depths.append(camera.latest().depth.image)
    assert np.ptp(depths[0]) > 0.1
    assert np.mean(np.abs(depths[0] - depths[1]) < 0.002) > 0.99


def test_a_run_says_which_engine_ran_and_traces_the_pull(tiny_task_file, audit, tmp_path):
    trace, record = tmp_path / "run.npz", tmp_path / "run.mcap"
    assert run(tiny_task_file, engine="mujoco", trace=trace, record=record).success
    assert audit(tiny_task_file, trace) == []
    frames = Trace.load(trace)
    assert frames.pull.shape == frames.held.shape and frames.pull.min() > 0
    with open_recording(record) as recording:
        assert recording.setup.engine == "mujoco"


def test_an_unknown_engine_is_refused(tiny_task_file):
    with pytest.raises(BadInput, match="bullet, mujoco"):
        run(tiny_task_file, engine="havok")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux renders through EGL")
def test_a_camera_without_opengl_is_refused_with_the_remedy(tmp_path):
    command = [Path(sys.executable).with_name("tautband"), "run", TAGGED, "--engine", "mujoco"]
    no_driver = os.environ | {"MUJOCO_GL": "egl", "__EGL_VENDOR_LIBRARY_DIRS": str(tmp_path)}
    done = subprocess.run([*command, "--json"], env=no_driver, capture_output=True, text=True)
    assert done.returncode == 2
    assert "needs OpenGL" in json.loads(done.stdout)["reason"]
    assert "Traceback" not in done.stderr
