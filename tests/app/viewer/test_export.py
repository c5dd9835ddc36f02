"""What other programs make of a recording, and what a recording needs from outside."""

import json
import shutil
import time
from collections import defaultdict
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from PIL import Image
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from tautband.app import load_task, run, verify
from tautband.app.recording import messages as m
from tautband.app.recording.export import export
from tautband.app.recording.reader import open_recording
from tautband.app.recording.schemas import schema
from tautband.model import BadInput

from .test_recording import rewritten

RELEASE = Path(__file__).parents[2] / "data" / "release_0_1"


def decoded(record, folder, only=None):
    """Export, and read each topic's messages with a library that took no part in writing them."""
    with open_recording(record) as recording:
        count = export(recording, folder / "bag.mcap")
    topics = defaultdict(list)
    with (folder / "bag.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        for _, channel, _, message in reader.iter_decoded_messages(only):
            topics[channel.topic].append(message)
    assert only or sum(map(len, topics.values())) == count
    return topics


def xyz(points):
    return np.array([(each.x, each.y, each.z) for each in points])


@pytest.mark.parametrize("name", ["grippers", "arms"])
def test_a_recording_of_the_first_release_ends_where_its_trace_does(name, tmp_path):
    topics, trace = decoded(RELEASE / f"{name}.mcap", tmp_path), np.load(RELEASE / f"{name}.npz")
    points, tips = trace["points"][-1], trace["grippers"][-1, :, :3]
    cloud = np.frombuffer(topics["/tautband/object_points"][-1].data, "<f4").reshape(-1, 3)
    assert cloud == pytest.approx(points, abs=1e-4)
    drawn = next(each for each in topics["/tautband/scene"][-1].markers if each.ns == "object")
    assert cdist(points, xyz(drawn.points)).min(axis=1).max() < 1e-4
    frames = {each.child_frame_id: each.transform for each in topics["/tf"][-1].transforms}
    grippers = [frames[f"tautband/gripper_{side}"].translation for side in (0, 1)]
    assert xyz(grippers) == pytest.approx(tips, abs=1e-4)
    assert topics["/tautband/outcome"][0].data == "task complete"
    assert topics["/tautband/error"][-1].data < topics["/tautband/error"][0].data
    if name == "arms":
        assert topics["/tautband/joint_states"][-1].position == pytest.approx(trace["joints"][-1])
        corners = []
        for solid in (e for e in topics["/tautband/scenery"][0].markers if e.ns == "arms"):
            turn, shift = (pose := frames[solid.header.frame_id]).rotation, xyz([pose.translation])
            rotation = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w])
            corners.append(rotation.apply(xyz(solid.points)) + shift)
        assert cdist(tips, np.vstack(corners)).min(axis=1).max() < 0.015


def test_the_cameras_frames_are_exported(placemat_run, tmp_path):
    topic = "/tautband/camera/compressed"
    frame = decoded(placemat_run.record, tmp_path, [topic])[topic][0]
    assert (frame.format, Image.open(BytesIO(frame.data)).format) == ("jpeg", "JPEG")


def test_export_keeps_the_recording_and_the_last_export(tautband, tmp_path):
    record = Path(shutil.copy(RELEASE / "grippers.mcap", tmp_path))
    same = tautband("replay", record, "--export", record)
    assert (same.returncode, record.read_bytes()) == (2, (RELEASE / "grippers.mcap").read_bytes())
    bag = tmp_path / "bag.mcap"
    assert tautband("replay", record, "--export", bag).returncode == 0
    before = bag.read_bytes()
    damaged = rewritten(record, tmp_path / "bad.mcap", "tick", 3, lambda t: t.update(active=10**6))
    with open_recording(damaged) as recording, pytest.raises(BadInput, match="tick 3"):
        export(recording, bag)
    assert bag.read_bytes() == before


@pytest.fixture(scope="module")
def orphan(tmp_path_factory):
    """A recording of arms whose files are gone, and the wall clock before and after its run."""
    folder, record = tmp_path_factory.mktemp("task"), tmp_path_factory.mktemp("run") / "run.mcap"
    for name in ("arms.toml", "gantries.urdf.xacro"):
        shutil.copy(RELEASE / name, folder)
    task, began = load_task(folder / "arms.toml"), time.time()
    run(task.replace(run=task.run.replace(time_limit=0.2)), record=record)
    shutil.rmtree(folder)
    return record, began, time.time()


def test_a_recording_carries_its_robot_and_the_time_of_day(orphan, tmp_path):
    record, began, ended = orphan
    assert verify(record)
    stamp = decoded(record, tmp_path)["/tautband/object_points"][0].header.stamp
    assert began < stamp.sec + 1e-9 * stamp.nanosec < ended


def test_a_recording_without_its_robot_names_the_file_that_it_needs(orphan, tmp_path):
    bare = rewritten(orphan[0], tmp_path / "bare.mcap", "files", 0, lambda f: f.update(files=[]))
    with pytest.raises(BadInput, match=r"gantries\.urdf\.xacro"):
        verify(bare)


@pytest.mark.parametrize(
    "file",
    [
        {"name": "../outside", "content": ""},
        {"name": "robot.urdf", "content": b'<robot><link name="&#36;(eval 1)"/></robot>'},
    ],
)
def test_its_files_stay_in_their_folder_and_run_no_macro(orphan, tmp_path, file):
    file = json.loads(m.encode(file))
    bad = rewritten(orphan[0], tmp_path / "bad.mcap", "files", 0, lambda f: f["files"].append(file))
    with pytest.raises(BadInput, match="files are damaged"):
        verify(bad)


@pytest.mark.parametrize("kind", m.KINDS)
def test_each_schema_keeps_to_what_lichtblick_parses(kind):
    def check(part, within_array=False):
        allowed = ("boolean", "string", "number", "integer", "object", "array")
        assert part["type"] in (allowed[:-1] if within_array else allowed)
        if part["type"] == "array":
            check(part["items"], within_array=True)
        for each in part.get("properties", {}).values():
            check(each)

    check(root := json.loads(schema(kind)))
    assert len(root["properties"]) + len(root["patternProperties"]) == len(kind.__struct_fields__)
    assert kind is not m.Tick or root["properties"]["error"]["type"] == "number"
