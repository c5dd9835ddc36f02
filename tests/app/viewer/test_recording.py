import json
import resource
from dataclasses import replace
from importlib.metadata import version
from itertools import chain

import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from tautband.app import load_task, verify
from tautband.app.recording import messages as m
from tautband.app.recording.reader import Recording, open_recording
from tautband.app.recording.recorder import recording_to
from tautband.app.recording.writer import MessageWriter
from tautband.app.runtime.factory import model_for
from tautband.app.runtime.options import Strategy
from tautband.app.runtime.session import Session
from tautband.behaviours import Team, Worker
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Task


def read_with_mcap(path):
    with path.open("rb") as file:
        return list(make_reader(file, validate_crcs=True).iter_messages(log_time_order=False))


def rewritten(source, path, topic, tick, edit):
    """A copy of `source`, made with the MCAP library alone, in which one message is edited."""
    with path.open("wb") as file:
        writer, channels = Writer(file, chunk_size=20_000), {}
        writer.start()
        for _, channel, message in read_with_mcap(source):
            if channel.topic not in channels:
                channels[channel.topic] = writer.register_channel(channel.topic, "json", 0)
            content = json.loads(message.data)
            if (channel.topic, message.sequence) == (f"/tautband/{topic}", tick):
                edit(content)
            data = json.dumps(content).encode()
            writer.add_message(channels[channel.topic], message.log_time, data, 0, message.sequence)
        writer.finish()
    return path


def test_the_mcap_library_reads_it_and_each_topic_fits_its_schema(
    recorded, placemat_run, post_task
):
    first = {}
    for schema, channel, message in chain(*map(read_with_mcap, (recorded, placemat_run.record))):
        first.setdefault(channel.topic, (json.loads(message.data), json.loads(schema.data)))
    assert set(first) == {m.topic(kind) for kind in m.KINDS if kind is not m.Scenery}
    for content, schema in first.values():
        jsonschema.validate(content, schema)
    setup, _ = first["/tautband/setup"]
    assert (setup["seed"], setup["version"]) == (3, version("tautband"))
    assert Task.model_validate(setup["task"]) == load_task(post_task)


def test_an_untouched_recording_verifies(recorded, tautband):
    done = tautband("replay", recorded, "--verify")
    assert (done.returncode, done.stderr) == (0, "")


def test_one_altered_command_is_found_by_its_tick(recorded, tautband, tmp_path):
    def nudge(command):
        command["configuration"][1] += 1e-6

    altered = rewritten(recorded, tmp_path / "altered.mcap", "command", 40, nudge)
    done = tautband("replay", altered, "--verify")
    assert done.returncode == 1
    assert "tick 40 (0.40 s): value 1 of the path command" in done.stdout


def test_verifying_runs_the_planner_again(recorded, tmp_path):
    altered = rewritten(recorded, tmp_path / "seed.mcap", "setup", 0, lambda s: s.update(seed=4))
    with open_recording(altered) as recording:
        assert verify(altered).tick >= recording.ticks_with(m.Plan)[-1]


def test_a_run_with_a_slow_planner_and_a_late_sensor_verifies(post_task, tmp_path):
    """As on hardware: the clock does not wait for a job, and at first nothing has been seen."""

    class SlowWorker(Worker):
        asked = 0

        def is_done(self, job):
            self.asked += 1
            return self.asked % 4 == 0

    class LateWorld(SimulatedWorld):
        def sense(self):
            seen = super().sense()
            return replace(seen, time=-np.inf) if self.now() < 0.03 else seen

    task, path = load_task(post_task), tmp_path / "slow.mcap"
    with (
        LateWorld(task) as world,
        Team(model_for(task, Strategy.INTERLEAVED), world, world, worker=SlowWorker()) as team,
        recording_to(path) as recorder,
    ):
        Session(team, Strategy.INTERLEAVED, 0).run(world.advance, [recorder])
    with open_recording(path) as recording:
        searched, smoothed = recording.ticks_with(m.Plan)[:2]
        assert smoothed - searched == 4
        assert recording.at(m.Command, 0) is None
        assert verify(path)


def test_a_file_cut_anywhere_gives_the_ticks_before_the_cut(recorded, tmp_path):
    whole = rewritten(recorded, tmp_path / "chunks.mcap", "", 0, None).read_bytes()
    growing, lengths = tmp_path / "growing.mcap", []
    with growing.open("wb", buffering=0) as out, growing.open("rb") as file:
        recording = Recording(file, "growing")
        for start in range(0, len(whole), 97):
            out.write(whole[start : start + 97])
            recording.refresh()
            lengths.append(len(recording))
            assert not lengths[-1] or recording.at(m.Observation, lengths[-1] - 1)
        assert recording.outcome.status == 0
    assert lengths == sorted(lengths)
    assert len(set(lengths)) > 10


def test_a_full_disk_ends_the_recording_but_not_the_run(tautband, recorded, post_task, tmp_path):
    def limit_files():
        size = recorded.stat().st_size // 3
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    path = tmp_path / "full.mcap"
    done = tautband("run", post_task, "--seed", 3, "--record", path, preexec_fn=limit_files)
    assert done.returncode == 0
    assert f"{path} ends here: File too large. The run goes on." in done.stderr
    assert "Traceback" not in done.stderr


def test_numbers_come_back_bit_for_bit():
    points = np.random.default_rng(0).normal(size=(200, 3)) * 10.0 ** np.arange(-9, 9, 6)
    points[7, 1] = np.nan
    seen = m.Observation(0.1 + 0.2, 0.3, points[0], 0.3, points, job_done=False)
    read = m.decode(m.Observation, m.encode(seen))
    assert read.now == 0.1 + 0.2
    np.testing.assert_array_equal(read.points, points)


def test_what_is_no_recording_is_refused_saying_which(recorded, tmp_path, post_task):
    with (tmp_path / "other.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_message(writer.register_channel("/imu", "json", 0), 0, b"{}", 0)
        writer.finish()
    (tmp_path / "start.mcap").write_bytes(recorded.read_bytes()[:200])
    for path, why in [
        (post_task, "is not a recording"),
        (tmp_path / "other.mcap", "is an MCAP file, but not a tautband recording"),
        (tmp_path / "start.mcap", "holds no whole tick"),
        (tmp_path / "absent.mcap", "No such file"),
        (tmp_path, "Is a directory"),
    ]:
        with pytest.raises(BadInput, match=why) as refusal, open_recording(path):
            pass
        assert str(path) in str(refusal.value)


def test_a_newer_format_exits_2(recorded, tautband, tmp_path):
    newer = rewritten(recorded, tmp_path / "new.mcap", "setup", 0, lambda s: s.update(format=2))
    done = tautband("replay", newer)
    assert done.returncode == 2
    assert "newer format 2" in done.stderr


def test_an_unwritable_place_is_refused_before_the_run(tmp_path):
    with pytest.raises(BadInput, match="there is no folder"):
        MessageWriter(tmp_path / "absent" / "run.mcap")
