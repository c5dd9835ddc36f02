import json
import math

import pytest

from tautband.app import load_task
from tautband.app.evaluation.bench import planning, tracking
from tautband.model.errors import TautbandError
from tautband.planning import TaskModel


def test_the_bench_reports_each_figure_of_an_example(tautband):
    run = tautband("bench", "--only", "hook", "--seeds", "1", "--json")
    assert run.returncode == 0, run.stderr
    report = json.loads(run.stdout)
    values = report["figures"] | report["ratios"]
    assert {
        "hook.plan_ms",
        "hook.plan_p99_ms",
        "hook.band_step_ms",
        "hook.tick_ms",
    } <= values.keys()
    assert values["hook.plan_ms"] > values["hook.goal_ms"]
    assert "hook.plan_over_rrtconnect" in values | report["left_out"]
    assert all(0 < value < math.inf for value in values.values())
    assert "hook.physics_over_band" not in values


def test_the_tracker_is_timed_beside_pycpd(monkeypatch):
    monkeypatch.setattr(tracking, "_FRAMES", 3)
    monkeypatch.setattr(tracking, "_LAPS", 1)
    figures = dict(tracking.tracking_figures())
    for name in ("registration", "rope_frame", "cloth_frame"):
        ratio = figures[f"{name}_ms"] / figures["pycpd_ms"]
        assert 0 < figures[f"{name}_over_pycpd"] == pytest.approx(ratio)


def test_a_baseline_that_finds_no_path_is_not_timed(monkeypatch):
    monkeypatch.setattr(planning, "_PATIENCE", 1e-6)
    with pytest.raises(TautbandError, match="found no path"):
        planning.planning_figures(TaskModel(load_task("rope_maze")), seeds=1)
