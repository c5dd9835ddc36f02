"""`tautband scan`, and runs that depend on what a simulated depth camera saw."""

import json
import re
import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from py_trees.common import Status
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from tautband.app import load_task
from tautband.app.api import run, verify
from tautband.app.cli import app
from tautband.app.runtime.sensing import SimulatedSensing
from tautband.behaviours import WatchForObstacles
from tautband.drivers.bullet import SimulatedWorld
from tautband.drivers.bullet.rigid_bodies import add_obstacle
from tautband.model import BadInput, Box
from tautband.model.messages import Surroundings
from tautband.perception import Calibration
from tautband.planning import TaskModel
from tautband.trees import main_loop

measure = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "tools" / "measure_scans.py"))
)
LENS = ("--intrinsics", "424,424,211.5,159.5")
OPEN_TABLE = Path(__file__).parents[1] / "open_table.toml"
EVERYWHERE = (Box(type="box", center=(0, 0, 0), size=(9, 9, 9)),)
TWO_CAMERAS = "".join(
    f"""[sensing.{key}]
pose = {{ position = [{x}, 0.1, 0.8], look_at = [0.0, 0.0, 0.05] }}
resolution = [256, 220]
intrinsics = [280.0, 280.0, 127.5, 109.5]
"""
    for key, x in (("camera", 0.3), ("second_camera", -0.3))
)
TWO_CAMERAS += """[sensing.markerless]
[sensing.scan]
withhold = "all"
[sensing.simulation]
holes = 0.03
flying_pixels = 0.5
latency = 0.1
"""


def scan(*arguments):
    return CliRunner().invoke(app, ["scan", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def pictures(post_task, tmp_path_factory):
    sources = measure.photograph(post_task, measure.SIDES, tmp_path_factory.mktemp("depth"))
    poses = [source.pose.camera_to_world() for source in sources]
    poses = [",".join(map(str, [*pose.translation, *pose.rotation.as_quat()])) for pose in poses]
    return SimpleNamespace(paths=[source.path for source in sources], poses=poses)


def test_a_task_with_only_scanned_obstacles_passes_in_the_true_scene(
    pictures, post_task, tmp_path, tautband
):
    task, poses = measure.without_obstacles(post_task, tmp_path), []
    for pose in pictures.poses:
        poses += ["--pose", pose]
    picture = tmp_path / "scan.png"
    options = ["--task", task, "--write", "--json", "--picture", picture]
    report = json.loads(scan(*pictures.paths, *LENS, *poses, *options))
    assert [each["name"] for each in report["obstacles"]] == ["scan support", "scan 1"]
    assert report["obstacles"] == json.loads(tautband("check", task, "--json").stdout)["obstacles"]
    assert len(Image.open(picture).getcolors(10**6)) > 100

    ran = measure.run(post_task, task, seed=0)
    assert (ran["reason"], ran["failed"]) == ("task complete", []) and ran["plans"]


def test_with_no_pose_the_floor_is_at_zero(pictures):
    report = json.loads(scan(pictures.paths[0], *LENS, "--json"))
    assert report["camera"]["position"] == pytest.approx([0, 0, 0.8], abs=0.002)
    forward = Rotation.from_quat(report["camera"]["orientation"]).apply([0, 0, 1])
    assert forward == pytest.approx(np.array([0, 0.1**0.5, -0.75]) / 0.6625**0.5, abs=0.005)
    tops = [np.vstack(each["pieces"])[:, 2].max() for each in report["obstacles"]]
    assert tops[0] == 0 and max(tops) == pytest.approx(0.3, abs=0.015)


def test_a_scan_that_buries_a_target_is_not_written(pictures, edited_task, post_task, tmp_path):
    hidden = {"[0.0, 0.12, 0.1]": "[0.0, 0.0, -0.09]", "-0.2, 0.0]": "-0.2, -0.1]"}
    task, calibration = edited_task(hidden, of=post_task), tmp_path / "camera.json"
    fit = dict.fromkeys(("residual", "position_spread", "angle_spread", "tag_size"), 0.1)
    Calibration(format=1, camera=measure.SIDES[0], sightings=9, **fit).save(calibration)
    task.write_text(task.read_text().replace("[1.0, 1.0, 0.1]", "[0.01, 0.01, 0.01]"))
    before = task.read_bytes()
    with pytest.raises(BadInput, match=r'buried in .*"scan support"[\s\S]*file is unchanged'):
        scan(pictures.paths[0], *LENS, "--calibration", calibration, "--task", task, "--write")
    assert task.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "give the lens"),
        (["--intrinsics", "424,424,640,360"], "does not fit .* 424 × 320"),
        ([*LENS, "--write"], "Add --task"),
        ([*LENS, "--pose", "0,0,1,0,0,0,2"], "unit quaternion"),
        ([*LENS, "--pose", "0,0,nan"], "must be numbers"),
        ([*LENS, *LENS], "given 2 times"),
        ([*LENS, "--unit", "1"], "--unit must be in metres"),
        ([*LENS, "--task", "hook"], "must be placed in the task's world"),
        ([*LENS, "--task", "hook", "--write"], "is an example"),
        ([*LENS, "--task", "hook", "--pose", "0,0,9,0,0,0,1"], "sees no surface"),
        ([*LENS, "--task", "hook", "--pose", "0,0,1,1,0,0,0", "--joints", "1"], "free grippers"),
        ([*LENS, "--task", "placemat", "--joints", "1,2"], "one for each of the 16 joints"),
    ],
)
def test_bad_options_are_explained(pictures, options, words):
    with pytest.raises(BadInput, match=words):
        scan(pictures.paths[0], *options)


def test_the_picture_may_not_replace_its_input(pictures):
    with pytest.raises(BadInput, match="would overwrite"):
        scan(pictures.paths[0], *LENS, "--picture", pictures.paths[0])


def test_a_box_put_in_the_way_is_avoided_only_if_it_is_watched_for(edited_task):
    watched = measure.with_a_box(0)
    assert (watched["reason"], watched["failed"], watched["added"]) == ("task complete", [], 1)
    blind = {
        "[sensing.scan]": "[sensing.scan]\nwatch = false\n[run]\nmax_hold = 0.2\nmax_plans = 1"
    }
    blind = measure.with_a_box(0, edited_task(blind, of=OPEN_TABLE))
    assert blind["failed"]


def test_a_run_scans_what_is_withheld_adds_nothing_later_and_replays(
    edited_task, post_task, tmp_path, audit
):
    """Neither late frames of the robot and the object, nor stray points, are new obstacles."""
    file = edited_task({"[prediction]": f"{TWO_CAMERAS}[prediction]"}, of=post_task)
    teams, files = [], {"trace": tmp_path / "run.npz", "record": tmp_path / "run.mcap"}

    def tree(team):
        teams.append(team)
        assert team.model.world.obstacles == team.model.task.obstacles == ()
        return main_loop(team)

    result = run(file, tree=tree, **files)
    assert result.reason == "task complete" and audit(file, files["trace"]) == []
    world = teams[0].model.world
    assert [each.name for each in world.obstacles] == ["scan support", "scan 1"]
    assert world.version == 1 and np.ptp(np.vstack(world.obstacles[1].pieces)[:, 0]) < 0.12
    assert verify(files["record"], tree=tree)


def test_a_thing_that_comes_and_goes_leaves_no_solid():
    task, box = load_task(OPEN_TABLE), Box(type="box", center=(0.2, 0, 0.05), size=(0.1, 0.1, 0.1))
    with SimulatedWorld(task) as world:
        camera = SimulatedSensing(task.sensing, TaskModel(task), world, 0)

        def names_after(seconds):
            for _ in range(round(seconds / task.robot.period)):
                world.advance()
                camera.advance()
                seen = camera.sensor.sense().surroundings
            return [each.name for each in seen.obstacles]

        assert (first := names_after(0.5))[0] == "scan support"
        body = add_obstacle(world._bullet, box)
        assert names_after(0.45) == [*first, "new 1"]
        world._bullet.removeBody(body)
        assert names_after(0.35) == first


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        (lambda now: None, "does not scan"),
        (lambda now: Surroundings(now - 1), "no fresh depth frame"),
        (lambda now: Surroundings(now, trouble="it is dark"), "it is dark"),
        (lambda now: Surroundings(now, scanning=now < 3, trouble="slow"), "slow for 2 s"),
        (lambda now: Surroundings(now, EVERYWHERE), "in space that no camera sees"),
    ],
)
def test_the_robot_does_not_move_among_unknown_obstacles(open_bench, tiny_task_file, seen, words):
    with open_bench(tiny_task_file) as one:
        sense = one.world.sense
        one.world.sense = lambda: replace(sense(), surroundings=seen(one.world.now()))
        place = [child.name for child in one.root.children].index("NoHazard?") + 1
        one.root.insert_child(WatchForObstacles(one.team), place)
        assert one.run() is Status.FAILURE and one.world.sent == []
        assert words in one.team.board.failure.reason
        assert ("slow" in words) == (one.world.now() > 4.9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"[sensing.scan]": '[sensing.scan]\nwithhold = ["flor"]'}, "withhold: no .*floor"),
        ({"[sensing.scan]": "[sensing.scan]\npadding = 3"}, "sensing.scan.padding"),
        ({"holes": "depth = false\nholes"}, "needs depth"),
    ],
)
def test_a_bad_scan_table_is_refused(edited_task, change, words):
    with pytest.raises(BadInput, match=words):
        load_task(edited_task(change, of=OPEN_TABLE))


def test_a_described_goal_is_looked_for_among_the_scanned_obstacles(pictures, post_task, tmp_path):
    task = measure.without_obstacles(post_task, tmp_path)
    text = re.sub(r"(?s)type = .match.*?\n]", 'type = "cover"\ncover = "scan 9"', task.read_text())
    task.write_text(text)
    with pytest.raises(BadInput, match=r"goal.cover: no obstacle .* are: .*scan 1"):
        scan(pictures.paths[0], *LENS, "--pose", pictures.poses[0], "--task", task, "--write")
