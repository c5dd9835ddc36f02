"""Whatever is raised, a run ends with a trace, a recorded outcome and a JSON summary."""

import json
import signal
import sys

import numpy as np
import pytest

from tautband.app import cli
from tautband.app.recording.reader import open_recording
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput
from tautband.planning import LocalController, Planner


@pytest.fixture
def broken_run(monkeypatch, capsys, post_task, tmp_path):
    def run(owner, method):
        def broken(*_, **__):
            raise RuntimeError("a cable came loose")

        monkeypatch.setattr(owner, method, broken)
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        files = ["--trace", str(tmp_path / "run.npz"), "--record", str(tmp_path / "run.mcap")]
        monkeypatch.setattr(sys, "argv", ["tautband", "run", str(post_task), "--json", *files])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        report = json.loads(capsys.readouterr().out)
        assert (ended.value.code, report["success"]) == (3, False)
        assert "RuntimeError" in report["reason"] and "a cable came loose" in report["reason"]

    return run


@pytest.mark.parametrize("where", [(Planner, "search"), (SimulatedWorld, "advance")])
def test_in_the_worker_or_between_ticks(broken_run, tmp_path, where):
    broken_run(*where)
    with np.load(tmp_path / "run.npz") as trace, open_recording(tmp_path / "run.mcap") as recording:
        assert len(trace["time"]) >= len(recording) > 0
        assert recording.outcome.status == 3 and "came loose" in recording.outcome.reason


@pytest.mark.parametrize("where", [(LocalController, "step"), (SimulatedWorld, "state")])
def test_in_the_first_tick(broken_run, tmp_path, where):
    broken_run(*where)
    with np.load(tmp_path / "run.npz") as trace:
        assert len(trace["time"]) == 1
    with pytest.raises(BadInput, match="came loose"), open_recording(tmp_path / "run.mcap"):
        pass


def test_before_the_first_tick(broken_run):
    broken_run(SimulatedWorld, "__init__")
