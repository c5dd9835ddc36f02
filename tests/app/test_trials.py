"""`tautband trials`, run as a user runs it, on real Dask clusters."""

import csv
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tautband.app
from tautband.app.commands.trials import trials
from tautband.app.runtime.options import SolverName
from tautband.app.task_source import load_task
from tautband.model import BadInput

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

BIN = Path(sys.executable).parent
PATIENCE = 300  # s; only so that a broken test ends.


@contextmanager
def started(program, *arguments):
    command = [BIN / program, *map(str, arguments)]
    output = subprocess.PIPE if program == "tautband" else subprocess.DEVNULL
    with subprocess.Popen(command, stdout=output, stderr=output, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def summary_of(process):
    printed, logged = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, logged
    return json.loads(printed)


def sweep(*arguments):
    with started("tautband", "trials", *arguments, "--json") as process:
        return summary_of(process)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def running_trial(process):
    """Wait for `process` to start a trial, and give the trial's own process."""

    def trials():
        try:
            children = psutil.Process(process.pid).children()
            return [
                child
                for child in children
                if "tautband.app.evaluation.trials.child" in child.cmdline()
            ]
        except psutil.NoSuchProcess:
            return []

    return eventually(trials)[0]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results(folder):
    return {file.name: file.stat().st_mtime_ns for file in folder.glob("*/*.json")}


def test_a_sweep_survives_the_loss_of_a_worker_and_matches_direct_runs(tiny_task_file, tmp_path):
    contact, out = tmp_path / "scheduler.json", tmp_path / "out"
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("dask", *arguments, *loopback))

        dask("scheduler", "--port", 0, "--scheduler-file", contact)
        client = stack.enter_context(distributed.Client(scheduler_file=str(contact)))
        address = client.scheduler.address
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        doomed, _ = (dask("worker", address, *options) for _ in range(2))
        client.wait_for_workers(2, timeout=PATIENCE)

        arguments = ("--seeds", "3:7", "--scheduler", address, "--out", out, "--keep-traces")
        with started("tautband", "trials", tiny_task_file, *arguments, "--json") as process:
            orphan = running_trial(doomed)
            doomed.kill()
            summary = summary_of(process)
        assert len(client.nthreads()) == 1
        eventually(lambda: has_ended(orphan))

    assert (summary["trials"], summary["successes"]) == (4, 4)
    with (out / "trials.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [row["seed"] for row in rows] == ["3", "4", "5", "6"]
    direct = tautband.app.run(load_task(tiny_task_file), seed=5, trace=tmp_path / "direct.npz")
    assert float(rows[2]["error"]) == direct.as_json()["error"]
    kept = np.load(out / "short_rope" / "interleaved-5.npz")
    assert np.array_equal(kept["points"], np.load(tmp_path / "direct.npz")["points"])
    assert load_task(out / "short_rope" / "task.toml") == load_task(tiny_task_file)
    for picture in ("success.png", "history.png"):
        assert np.ptp(Image.open(out / picture)) > 0


def test_an_interrupted_sweep_resumes_and_is_never_mixed(tiny_task_file, edited_task, tmp_path):
    out = tmp_path / "out"
    options = ("--seeds", "0:3", "--jobs", 1, "--out", out, "--strategy", "planner")
    with started("tautband", "trials", tiny_task_file, *options) as process:
        eventually(lambda: results(out))
        abandoned = running_trial(process)
        abandoned.suspend()  # So that it cannot finish first, however slow this test is.
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert has_ended(abandoned)
    before = results(out)
    assert 0 < len(before) < 3

    (group,) = sweep(tiny_task_file, *options)["groups"]
    assert (group["trials"], group["successes"]) == (3, 3)
    assert group["first_plan"]["total_s"][0] > 0
    after = results(out)
    assert before.items() < after.items()

    changed = edited_task({"max_speed = 0.2": "max_speed = 0.1"}, tiny_task_file.name)
    for task, solver, difference in [
        (changed, SolverName.CLARABEL, "robot.max_speed was 0.2 and is 0.1"),
        ("rope_maze", SolverName.CLARABEL, "rope_maze is new"),
        (tiny_task_file, SolverName.GUROBI, "solver was clarabel"),
    ]:
        with pytest.raises(BadInput, match=difference):
            trials([str(task)], solver=solver, out=out)
    assert results(out) == after


def test_a_crash_is_a_recorded_failure_and_the_sweep_goes_on(tiny_task_file, tmp_path):
    options = ("--seeds", "0:2", "--jobs", 1, "--out", tmp_path, "--json")
    with started("tautband", "trials", tiny_task_file, *options) as process:
        running_trial(process).kill()
        (group,) = summary_of(process)["groups"]
    assert (group["trials"], group["successes"]) == (2, 1)
    assert group["failures"][0]["reason"].startswith("crashed: Killed")


def test_a_hang_is_a_recorded_failure(tiny_task_file, tmp_path):
    summary = sweep(tiny_task_file, "--seeds", "0:2", "--timeout", 0.001, "--out", tmp_path)
    failure = {"reason": "hung: no result within 0.001 s", "seeds": [0, 1]}
    assert summary["groups"][0]["failures"] == [failure]
    assert failure["reason"] in (tmp_path / "summary.md").read_text()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"seeds": "5:5"}, "--seeds must be A:B"),
        ({"seeds": "100"}, "--seeds must be A:B"),
        ({"timeout": float("nan")}, "--timeout must be"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "Leave it out"),
        ({}, "holds other files"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(tmp_path, options, complaint):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(BadInput, match=complaint):
        trials(["rope_maze"], out=tmp_path, **options)
    assert [file.name for file in tmp_path.iterdir()] == ["thesis.tex"]
