"""Robot descriptions as other programs write them, from the task file to the simulator."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import trimesh
from typer.testing import CliRunner

from tautband.app import load_task, run
from tautband.app.cli import app
from tautband.app.evaluation.trials.bundle import packed
from tautband.app.tasks.checks import start_tips
from tautband.drivers.bullet.arms import SimulatedArms
from tautband.drivers.bullet.client import Client
from tautband.drivers.bullet.kinematic_robot import KinematicRobot
from tautband.model import BadInput, Task
from tautband.model.task.obstacles import Box

CASES = Path(__file__).parents[1] / "data" / "cases"
BALL = '<sphere radius="0.012"/>'
HAND = f"<collision><geometry>{BALL}</geometry></collision>"
XACRO = '<robot name="$(arg Name)" xmlns:xacro="http://www.ros.org/wiki/xacro">'


@pytest.fixture
def case(tmp_path):
    """Copy a case, replace old text by new in whichever of its files has it, and give its task."""

    def copy(name, replacements=None):
        folder = shutil.copytree(CASES / name, tmp_path / name)
        for old, new in (replacements or {}).items():
            (file,) = (f for f in folder.iterdir() if old.encode() in f.read_bytes())
            file.write_text(file.read_text().replace(old, new))
        return folder / "task.toml"

    return copy


@pytest.fixture
def xacro_robot(case):
    """A task whose robot needs the argument `Name`, and has hands of the radius `hand`."""

    def make(keys=""):
        return case(
            "axis-not-unit",
            {
                '<robot name="gantries">': XACRO + '<xacro:arg name="hand" default="0.012"/>',
                BALL: '<sphere radius="$(arg hand)"/>',
                'urdf = "r.urdf"': f'urdf = "r.urdf"\n{keys}',
            },
        )

    return make


def bounds(obstacle):
    vertices = obstacle.surface().vertices
    return np.array([vertices.min(axis=0), vertices.max(axis=0)])


def hand_radius(task):
    robot = task.robot.description
    return robot.links[robot.link_index("left_roll_link")].solids[0].radius


def test_a_quaternion_stands_a_post_upright():
    post = load_task(CASES / "urdf-quat/task.toml").obstacles[1]
    np.testing.assert_allclose(bounds(post), [[-0.03, -0.03, 0], [0.03, 0.03, 0.5]], atol=1e-3)


def test_a_capsule_has_its_caps():
    (capsule,) = load_task(CASES / "capsule/task.toml").obstacles
    expected = [[0.95, 0.95, -0.15], [1.05, 1.05, 0.15]]
    np.testing.assert_allclose(bounds(capsule), expected, atol=2e-3)
    on_axis = np.array([1, 1, 0]) + np.outer(capsule.surface().vertices[:, 2], [0, 0, 1])
    on_axis[:, 2] = on_axis[:, 2].clip(-0.1, 0.1)
    assert np.linalg.norm(capsule.surface().vertices - on_axis, axis=1).max() < 0.053


def test_a_default_namespace_changes_nothing():
    (box,) = load_task(CASES / "xml-default-namespace/task.toml").obstacles
    np.testing.assert_allclose(np.ptp(bounds(box), axis=0), [0.1, 0.2, 0.3], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "replacements"),
    [
        ("axis-not-unit", {}),
        ("limit-1e16", {}),
        ("missing-visual", {}),
        ("glb-check-passes", {}),
        ("axis-not-unit", {BALL: '<capsule radius="0.01" length="0.02"/>'}),
        ("axis-not-unit", {'lower="-1" upper="1"': 'lower="-0.1" upper="inf"'}),
        ("axis-not-unit", {'lower="-1" upper="1"': 'lower="-998" upper="998"'}),
        ("axis-not-unit", {'lower="-1" upper="1"': ""}),
        (
            "axis-not-unit",
            {'"-0.5" upper="0.5" velocity="1.5"': '"-1e16" upper="1e16" velocity="1e300"'},
        ),
    ],
)
def test_what_check_accepts_runs_to_its_end(case, name, replacements):
    result = run(load_task(case(name, replacements)))
    assert result.success, result.reason


OFFSET_TIPS = {
    '"left_roll_link", "right': '{ link = "left_roll_link", xyz = [0.03, 0, 0] }, "right',
    "start = [-0.1, -0.2,": "start = [-0.13, -0.2,",
}


def test_a_tip_may_be_a_point_of_a_link(case, tmp_path):
    task = load_task(case("axis-not-unit", OFFSET_TIPS))
    for each in (task, arrived(task, tmp_path / "there")):
        with closing(SimulatedArms(each.robot, ())) as arms:
            arms.place(each.robot.start + 0.5 * np.eye(12)[3])
            turned = [-0.13 + 0.03 * np.cos(0.5), -0.1 + 0.03 * np.sin(0.5), 0.1]
            assert arms.tips()[0, :3] == pytest.approx(turned, abs=1e-5)
    assert run(task).success


@pytest.mark.parametrize(
    ("tip", "message"),
    [
        ('{ link = "left_rol_link", xyz = [0, 0, 1] }', "nearest names are: left_roll_link"),
        ('{ link = "left_roll_link", xzy = [0, 0, 1] }', r"tips\[0\].xzy.*xyz"),
        ("[0, 0, 1]", "must be a link's name, or"),
    ],
)
def test_a_wrong_tip_is_refused(case, tip, message):
    with pytest.raises(BadInput, match=message):
        load_task(case("axis-not-unit", {'"left_roll_link", "right': f'{tip}, "right'}))


def test_limits_of_1e16_make_a_joint_continuous():
    robot = load_task(CASES / "limit-1e16/task.toml").robot.description
    assert robot.independent_joint("left_roll").type == "continuous"


def test_the_simulator_slides_along_the_normalised_axis():
    task = load_task(CASES / "axis-not-unit/task.toml")
    with closing(SimulatedArms(task.robot, ())) as arms:
        assert arms.tips()[0, :3] == pytest.approx([-0.1, -0.1, 0.1], abs=1e-5)


@pytest.mark.parametrize("suffix", ["glb", "ply", "dae", "obj", "stl"])
def test_the_simulator_feels_and_draws_a_mesh_of_any_format(case, suffix):
    shape = (
        f'<origin xyz="0 0 0.05"/><geometry><mesh filename="m.{suffix}" scale="1 1 2"/></geometry>'
    )
    file = case("axis-not-unit", {HAND: f"<collision>{shape}</collision><visual>{shape}</visual>"})
    trimesh.creation.box((0.02, 0.02, 0.02)).export(file.with_name(f"m.{suffix}"))
    arms = load_task(file).robot
    top = 0.1 + 0.05 + 0.02
    for gap, touches in ((0.002, False), (-0.002, True)):
        lid = Box(type="box", center=(-0.1, -0.1, top + gap + 0.01), size=(0.05, 0.05, 0.02))
        with closing(SimulatedArms(arms, [lid])) as simulated:
            assert bool(simulated.collision()) == touches
    with closing(Client()) as bullet:
        KinematicRobot(bullet, arms, "visual")
        view = bullet.computeViewMatrix([-0.1, -0.1, 1], [-0.1, -0.1, 0], [0, 1, 0])
        lens = bullet.computeProjectionMatrixFOV(0.5, 1, 0.1, 2)
        depth = np.ravel(bullet.getCameraImage(3, 3, view, lens)[3])[4]
    assert 2 * 0.1 / (2 - 1.9 * depth) == pytest.approx(1 - top, abs=1e-3)


def test_a_visual_that_cannot_be_read_stops_nothing(case, caplog):
    file = case("missing-visual", {"meshes/visual/hand.dae": "hand.dae"})
    file.with_name("hand.dae").write_text("version https://git-lfs.github.com/spec/v1")
    with closing(Client()) as bullet:
        puppet = KinematicRobot(bullet, load_task(file).robot, "visual")
        assert [shape[2] for shape in bullet.getVisualShapeData(puppet.body)] == [
            bullet.GEOM_SPHERE
        ] * 2
    assert "'left_roll_link' is drawn as it collides" in caplog.text


def test_a_robot_with_more_links_than_pybullet_takes_is_simulated(case):
    tail = "".join(
        f'<link name="t{n + 1}">{HAND}</link><joint name="t{n}" type="fixed">'
        f'<parent link="{f"t{n}" if n else "left_roll_link"}"/><child link="t{n + 1}"/>'
        '<origin xyz="0 0 0.002"/></joint>'
        for n in range(140)
    )
    task = load_task(case("axis-not-unit", {"</robot>": tail + "</robot>"}))
    top = 0.1 + 140 * 0.002 + 0.012
    for gap, touches in ((0.002, False), (-0.002, True)):
        lid = Box(type="box", center=(-0.1, -0.1, top + gap + 0.01), size=(0.05, 0.05, 0.02))
        with closing(SimulatedArms(task.robot, [lid])) as arms:
            assert bool(arms.collision()) == touches
            np.testing.assert_allclose(arms.tips()[:, :3], start_tips(task), atol=1e-6)


def test_a_missing_xacro_argument_is_named_with_both_ways_to_give_it():
    with pytest.raises(BadInput, match=r"'name'.*xacro_args = \{ name = .*--xacro-arg name="):
        load_task(CASES / "xacro-required-arg/task.toml")


def test_an_obstacle_takes_xacro_arguments(case):
    keys = 'xacro_args = { name = "ur", Side = 0.4 }, center'
    file = case("xacro-required-arg", {"center": keys, '"0.1 0.2': '"$(arg Side) 0.2'})
    for overrides, side in (({}, 0.4), ({"Side": "0.6"}, 0.6)):
        (box,) = load_task(file, overrides).obstacles
        assert np.ptp(bounds(box), axis=0) == pytest.approx([side, 0.2, 0.3], abs=1e-3)


def test_the_option_overrides_the_key(xacro_robot):
    file = xacro_robot('xacro_args = { Name = "a", hand = 0.01 }')
    said = CliRunner().invoke(app, ["check", str(file), "--json", "--xacro-arg", "Name:=b=c"])
    assert json.loads(said.stdout)["robot"]["xacro_args"] == {"Name": "b=c", "hand": "0.01"}
    robot = str(file.with_name("r.urdf"))
    said = CliRunner().invoke(app, ["check", robot, "--json", "--xacro-arg", "Name=b"])
    assert json.loads(said.stdout)["name"] == "b"


@pytest.mark.parametrize(
    "command",
    ["check", "plan", "run", "trials", "calibrate --tag 0", "sim-robot", "doctor", "tags"],
)
def test_every_command_hands_its_arguments_to_xacro(xacro_robot, command):
    options = ["--xacro-arg", "Name=a", "--xacro-arg", "hand=wide"]
    said = CliRunner().invoke(app, [*command.split(), str(xacro_robot()), *options])
    assert '<sphere radius="wide">' in said.output + str(said.exception)


def test_a_misspelt_xacro_argument_is_warned_of(xacro_robot, caplog):
    load_task(xacro_robot('xacro_args = { Name = "a", Hand = 0.01 }'), {"hnad": "0.01"})
    assert "robot.xacro_args.Hand: is no argument" in caplog.text
    assert "--xacro-arg hnad: is no argument" in caplog.text
    assert "Name" not in caplog.text


def test_xacro_arguments_reach_a_recording(xacro_robot, tmp_path):
    record, options = str(tmp_path / "run.mcap"), ["--xacro-arg", "Name=a"]
    ran = CliRunner().invoke(app, ["run", str(xacro_robot()), "--record", record, *options])
    assert ran.exit_code == 0, ran.output
    replayed = CliRunner().invoke(app, ["replay", record, "--verify"])
    assert replayed.exit_code == 0, replayed.output


def arrived(task, folder):
    bundle = packed(task)
    bundle.unpack(folder)
    return Task.model_validate(bundle.task, context={"folder": folder})


def test_xacro_arguments_reach_a_trial(xacro_robot, tmp_path):
    task = load_task(xacro_robot(), {"Name": "a", "hand": "0.009"})
    assert hand_radius(arrived(task, tmp_path / "there")) == 0.009


def test_a_glb_link_reaches_a_trial_unchanged(tmp_path):
    task = load_task(CASES / "glb-check-passes/task.toml")
    here, there = (t.robot.description.links[6].solids[0] for t in (task, arrived(task, tmp_path)))
    np.testing.assert_array_equal(here.corners, there.corners)


def test_a_task_without_xacro_arguments_is_stored_without_the_key():
    """Or a folder of trials from before the key could not be resumed."""
    for name in ("axis-not-unit", "capsule"):
        assert "xacro_args" not in load_task(CASES / name / "task.toml").model_dump_json()
