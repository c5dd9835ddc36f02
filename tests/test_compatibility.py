"""What users wrote against release 0.1, and what they stored with it, still works.

Release 0.1 wrote the results in data/release_0_1, and the programs there are its manual's.
None of it may change. The recording with arms has "." as its task's folder.
"""

import inspect
import json
import re
import runpy
import shutil
import time
import tomllib
from importlib import metadata
from pathlib import Path
from pkgutil import resolve_name
from urllib.parse import urlsplit

import numpy as np
import pytest
import typer.main
from mcap.reader import make_reader
from PIL import Image

from tautband.app import load_task
from tautband.app.cli import app
from tautband.app.commands.trials import trials
from tautband.app.recording.messages import KINDS, encode, topic
from tautband.app.recording.reader import open_recording
from tautband.app.runtime.options import Strategy
from tautband.app.trace import Trace
from tautband.app.video import render_gif
from tautband.model import BadInput, Task
from tautband.perception import Calibration

RELEASE = Path(__file__).parent / "data" / "release_0_1"
INTERFACE = tomllib.loads((RELEASE / "interface.toml").read_text(encoding="utf-8"))
ROBOTS = ["grippers", "arms"]


def assert_kept(stored, read):
    """`read` has each value of `stored`, and perhaps more keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_kept(value, read[key])
    elif isinstance(stored, list):
        for old, new in zip(stored, read, strict=True):
            assert_kept(old, new)
    else:
        assert read == stored


@pytest.mark.parametrize("program", sorted(RELEASE.glob("programs/*.py")), ids=lambda p: p.stem)
def test_the_manuals_programs_run(program):
    names = runpy.run_path(str(program))
    assert "result" not in names or names["result"].success


@pytest.mark.parametrize(("command", "flags"), INTERFACE["commands"].items())
def test_each_command_keeps_its_flags(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for o in options for flag in o.opts + o.secondary_opts}


@pytest.mark.parametrize(("name", "written"), INTERFACE["callables"].items())
def test_each_name_takes_the_arguments_that_it_took(name, written):
    found, parameters = resolve_name(name), written.split()
    assert callable(found)
    if parameters:
        signature = inspect.signature(found)
        in_order = [each.strip("=") for each in parameters if not each.startswith("*")]
        assert list(signature.bind(*in_order).arguments) == in_order
        signature.bind(**{each.strip("*="): None for each in parameters})
        signature.bind(*(each for each in parameters if not each.endswith("=")))


@pytest.mark.parametrize(("name", "fields"), INTERFACE["fields"].items())
def test_each_type_keeps_its_fields(name, fields):
    kind = resolve_name(name)
    annotated = {field for base in kind.__mro__ for field in inspect.get_annotations(base)}
    assert set(fields.split()) <= annotated | set(dir(kind))


def test_the_task_file_keeps_its_keys():
    schema = Task.model_json_schema()

    def keys(node, table):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        for key, value in node.get("properties", {}).items():
            yield table, key
            yield from keys(value, f"{table}.{key}".lstrip("."))
        for other in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]:
            yield from keys(other, table) if other else ()

    old = {(table, key) for table, names in INTERFACE["task_keys"].items() for key in names.split()}
    assert old <= set(keys(schema, ""))


@pytest.mark.parametrize("name", [*ROBOTS, "tagged"])
def test_a_task_opens_whole(name):
    file = RELEASE / f"{name}.toml"
    written = tomllib.loads(file.read_text(encoding="utf-8"))
    assert_kept(written, load_task(file).model_dump(mode="json"))


def test_a_calibration_opens_whole():
    camera = load_task(RELEASE / "tagged.toml").sensing.camera
    file = camera.resolve(camera.calibration)
    assert_kept(json.loads(file.read_bytes()), Calibration.load(file).model_dump(mode="json"))


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_trace_opens_whole(robot):
    trace = Trace.load(RELEASE / f"{robot}.npz")
    with np.load(RELEASE / f"{robot}.npz") as stored:
        for name in set(stored) - {"format"}:
            np.testing.assert_array_equal(getattr(trace, name), stored[name])


def test_a_trace_is_drawn(tmp_path):
    trace = Trace.load(RELEASE / "grippers.npz")
    render_gif(load_task(RELEASE / "grippers.toml"), trace, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as video:
        assert video.n_frames > 1


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_recording_opens_whole(robot):
    file, kinds = RELEASE / f"{robot}.mcap", {topic(kind): kind for kind in KINDS}
    with open_recording(file) as recording, file.open("rb") as stream:
        assert len(recording) == len(Trace.load(RELEASE / f"{robot}.npz").time)
        for _, channel, message in make_reader(stream).iter_messages():
            read = recording.require(kinds[channel.topic], message.sequence)
            assert_kept(json.loads(message.data), json.loads(encode(read)))


@pytest.mark.parametrize("robot", ROBOTS)
def test_verifying_a_recording_ends_with_a_verdict(tautband, robot):
    """The tree may have come to decide otherwise, so either verdict will do."""
    done = tautband("replay", f"{robot}.mcap", "--verify", cwd=RELEASE)
    assert re.match({0: "Verified: ", 1: r"Differs at tick \d+"}[done.returncode], done.stdout)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("robot", ROBOTS)
def test_the_viewer_serves_a_recording(serving, robot):
    connect = pytest.importorskip("websockets.sync.client").connect
    ticks = len(Trace.load(RELEASE / f"{robot}.npz").time)
    with (
        serving("replay", RELEASE / f"{robot}.mcap") as (_, address),
        connect(f"ws://{urlsplit(address).netloc}/feed", proxy=None, open_timeout=120) as feed,
    ):
        for tick in (0, ticks // 2, ticks - 1):
            answer, deadline = {}, time.monotonic() + 120
            while not answer and time.monotonic() < deadline:  # Empty until the file is open.
                feed.send(json.dumps({"actions": [{"do": "seek", "tick": tick}]}))
                answer = json.loads(feed.recv(120))
            assert answer["frame"]["tick"] == tick
    assert answer["outcome"]["reason"] == "task complete"
    assert answer["setup"]["description"] == load_task(RELEASE / f"{robot}.toml").description


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of the release's files, met by a later version."""
    pytest.importorskip("distributed")
    real = metadata.version
    monkeypatch.setattr(metadata, "version", lambda of: "9.0" if of == "tautband" else real(of))
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
    return Path.cwd()


def results_in(folder):
    return {file: file.read_bytes() for file in [folder / "sweep.json", *folder.glob("*/*")]}


SWEEP = {"tasks": ["grippers.toml"], "seeds": "0:2"}


@pytest.mark.parametrize(
    ("out", "options"),
    [
        ("trials", SWEEP | {"strategy": ["interleaved", "planner"]}),
        ("trials", {"report": True}),
        ("generated", {"generate": 1, "timeout": 0.001}),
        ("generated", {"report": True}),
    ],
)
def test_trial_results_are_reported_on_as_the_release_did(stored, capsys, out, options):
    folder, before = stored / out, results_in(stored / out)
    (folder / "summary.json").unlink()
    trials(out=folder, json=True, **with_choices(options))
    printed = capsys.readouterr()
    figures = json.loads(printed.out)
    assert_kept(json.loads((RELEASE / out / "summary.json").read_bytes()), figures)
    assert figures["version"] == "0.1.0"
    assert "of tautband 0.1.0, not of this version" in printed.err
    assert "Run by tautband 0.1.0" in (folder / "summary.md").read_text(encoding="utf-8")
    assert results_in(folder) == before


def with_choices(options):
    return options | {"strategy": list(map(Strategy, options.get("strategy", ())))}


@pytest.mark.parametrize("more", [{"seeds": "0:3"}, {"keep_traces": True}, {"strategy": ["paper"]}])
def test_no_trial_is_added_to_another_versions_results(stored, more):
    before = results_in(stored / "trials")
    with pytest.raises(BadInput, match=r"results of tautband 0\.1\.0, and lacks .* --report"):
        trials(out=stored / "trials", **with_choices(SWEEP | more))
    assert results_in(stored / "trials") == before


def test_old_results_are_not_passed_off_as_an_edited_tasks(stored):
    task = stored / "grippers.toml"
    task.write_bytes(task.read_bytes().replace(b"max_speed = 0.2", b"max_speed = 0.1"))
    with pytest.raises(BadInput, match="another sweep"):
        trials(out=stored / "trials", **SWEEP)


def test_an_unfinished_sweep_is_reported_on_as_far_as_it_got(stored, capsys):
    (stored / "trials" / "grippers" / "planner-1.json").unlink()
    trials(out=stored / "trials", report=True, json=True)
    assert [group["trials"] for group in json.loads(capsys.readouterr().out)["groups"]] == [2, 1]
    with pytest.raises(BadInput, match=r"has no sweep\.json"):
        trials(out=stored / "programs", report=True)
