import json
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tautband import app
from tautband.app.task_source import EXAMPLES
from tautband.model import BadInput

PAPER_TASKS = ["single_pillar", "double_slit", "rope_maze", "repeated_planning"]


def same_trace(first, second):
    with np.load(first) as a, np.load(second) as b:
        return a.files == b.files and all(np.array_equal(a[key], b[key]) for key in a.files)


@pytest.mark.parametrize("name", PAPER_TASKS)
def test_the_papers_tasks_need_a_plan_and_pass_the_audit(name, audit, tmp_path):
    result = app.run(name, trace=tmp_path / "run.npz")
    assert result.success, result.reason
    assert result.plans
    assert audit(EXAMPLES / f"{name}.toml", tmp_path / "run.npz") == []


def test_a_cable_is_laid_in_an_s_round_two_pegs(audit, tmp_path):
    assert app.run("cable_pegs", trace=tmp_path / "run.npz").success
    assert audit(EXAMPLES / "cable_pegs.toml", tmp_path / "run.npz") == []


def test_the_controller_alone_gives_up_before_it_tears(post_task, tautband, audit, tmp_path):
    trace = tmp_path / "run.npz"
    run = tautband("run", post_task, "--strategy", "controller", "--trace", trace, "--json")
    report = json.loads(run.stdout)
    assert (run.returncode, report["success"], report["plans"]) == (1, False, [])
    assert "the controller is stuck" in report["reason"]
    assert audit(post_task, trace) == ["final error"]


def test_a_seed_decides_the_trace_within_and_across_processes(post_task, tautband, tmp_path):
    first, again, apart, other = (tmp_path / f"{name}.npz" for name in "abcd")
    for seed, trace in ((1, first), (2, other), (1, again)):
        app.run(post_task, seed=seed, trace=trace)
    run = tautband("run", post_task, "--seed", 1, "--trace", apart, "--json")
    assert same_trace(first, again) and same_trace(first, apart)
    assert not same_trace(first, other)

    report = json.loads(run.stdout)
    with np.load(apart) as trace:
        assert report["ticks"] == len(trace["time"])
        assert {"control", "hold", "path"} == set(trace["mode"])
    assert report["plans"][0]["trigger"] == "overstretch"


@pytest.mark.parametrize("choice", [{"strategy": "planner"}, {"solver": "gurobi"}])
def test_other_choices_finish_too(choice, post_task, audit, tmp_path):
    assert app.run(post_task, trace=tmp_path / "run.npz", **choice).success
    assert audit(post_task, tmp_path / "run.npz") == []


def test_the_time_limit_ends_a_run(edited_task):
    result = app.run(edited_task({"max_error = 0.05": "max_error = 0.05\n[run]\ntime_limit = 0.1"}))
    assert (result.status, "run.time_limit" in result.reason) == (1, True)
    assert result.history.time[-1] == pytest.approx(0.1, abs=0.011)


@pytest.mark.parametrize("arguments", [{"seed": -1}, {"strategy": "luck"}, {"solver": "abacus"}])
def test_bad_arguments_are_refused(arguments, tiny_task_file):
    with pytest.raises(BadInput, match=str(*arguments.values())):
        app.run(tiny_task_file, **arguments)


def test_ctrl_c_ends_an_endless_search_and_leaves_a_whole_trace(edited_task, post_task, tmp_path):
    # A slit that the band fits through and the grippers do not.
    wall = '{{ type = "box", center = [{}, 0.0, 0.15], size = [0.5, 0.03, 0.5] }}'
    slit = {
        post_task.read_text().splitlines()[5]: f"{wall.format(0.265)}, {wall.format(-0.265)},",
        "[prediction]": "[planner]\nmax_samples = 1_000_000_000\n[prediction]",
    }
    trace, recording = tmp_path / "run.npz", tmp_path / "run.mcap"
    command = [Path(sys.executable).with_name("tautband"), "run", edited_task(slit, of=post_task)]
    with subprocess.Popen(
        [*command, "--strategy", "planner", "--json", "--trace", trace, "--record", recording],
        stdout=subprocess.PIPE,
        # As a script's background job starts.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    ) as process:
        try:
            while process.poll() is None and not (
                recording.exists() and recording.stat().st_size > 3000
            ):
                time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            report = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, report["reason"]) == (130, "interrupted")
    with np.load(trace) as saved:
        assert len(saved["points"]) == report["ticks"] > 0


def test_plan_reports_each_seed(tautband, post_task):
    run = tautband("plan", post_task, "--seed", 4, "--repeat", 2, "--json")
    plans = json.loads(run.stdout)["plans"]
    assert [(plan["seed"], plan["solved"]) for plan in plans] == [(4, True), (5, True)]
    assert plans[1]["length"] == app.plan(post_task, seed=5).statistics.length


def test_tree_prints_and_writes_the_same_nodes(tautband, tmp_path):
    run = tautband("tree", "--dot", tmp_path / "tree.dot")
    for node in ("MainLoop", "TaskComplete?", "PlanPath", "LocalController"):
        assert node in run.stdout and node in (tmp_path / "tree.dot").read_text()


def test_a_task_may_be_turned_mirrored_and_far_from_the_origin(audit, tmp_path):
    moved = runpy.run_path(str(Path(__file__).with_name("moved_tasks.py")))["moved"]
    file = tmp_path / "task.toml"
    file.write_text(moved(EXAMPLES / "single_pillar.toml", -2.2, True, (-12.0, 9.5, -1.3)))
    assert app.run(file, trace=tmp_path / "run.npz").success
    assert audit(file, tmp_path / "run.npz") == []


def test_a_rope_is_poured_round_a_sharp_corner(edited_task, tmp_path):
    ell = "[[0.15, -0.1, 0.01], [0.15, 0.1, 0.01], [0.35, 0.1, 0.01]]"
    template = EXAMPLES.with_name("templates") / "rope.toml"
    file = edited_task({"[[0.25, -0.2, 0.02], [0.25, 0.2, 0.02]]": ell}, of=template)
    assert app.run(file, trace=tmp_path / "run.npz").success
    with np.load(tmp_path / "run.npz") as trace:
        assert np.linalg.norm(trace["points"][-1, 10] - (0.15, 0.1, 0.01)) < 0.04
