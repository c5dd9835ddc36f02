"""`tautband scan`, and runs that depend on what a simulated depth camera saw."""

import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from py_trees.common import Status
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from tautband.app.cli import app
from tautband.behaviours import WatchForObstacles
from tautband.model import BadInput
from tautband.model.camera import Frame
from tautband.perception import Calibration

measure = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "tools" / "measure_scans.py"))
)
LENS = ("--intrinsics", "424,424,211.5,159.5")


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

    run = measure.run(post_task, task, seed=0)
    assert (run["reason"], run["failed"]) == ("task complete", []) and run["plans"]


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


def test_a_box_put_in_the_way_is_avoided_only_if_it_is_watched_for():
    watched, blind = measure.with_a_box(0), measure.with_a_box(0, watch=False)
    assert (watched["reason"], watched["failed"], watched["added"]) == ("task complete", [], 1)
    assert blind["failed"]


def test_late_frames_of_the_robot_the_object_and_strays_add_nothing():
    run = measure.with_a_box(0, put=False)
    assert (run["reason"], run["failed"], run["added"]) == ("task complete", [], 0)


@pytest.mark.parametrize("frame", [None, Frame(0.0, np.zeros((4, 4), np.uint8), None)])
def test_the_robot_does_not_move_while_it_cannot_watch(bench, tiny_task_file, frame):
    one, camera = bench(tiny_task_file), SimpleNamespace(latest=lambda: frame)
    place = [child.name for child in one.root.children].index("NoHazard?") + 1
    one.root.insert_child(
        WatchForObstacles(one.team, camera, measure.ABOVE.camera_to_world()), place
    )
    assert one.run() is Status.FAILURE and one.world.sent == []
    assert "no fresh depth frame" in one.team.safety_stop


def test_a_described_goal_is_looked_for_among_the_scanned_obstacles(pictures, post_task, tmp_path):
    task = measure.without_obstacles(post_task, tmp_path)
    text = re.sub(r"(?s)type = .match.*?\n]", 'type = "cover"\ncover = "scan 9"', task.read_text())
    task.write_text(text)
    with pytest.raises(BadInput, match=r"goal.cover: no obstacle .* are: .*scan 1"):
        scan(pictures.paths[0], *LENS, "--pose", pictures.poses[0], "--task", task, "--write")
