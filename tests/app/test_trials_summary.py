import pytest

from tautband.app.evaluation.trials.summary import (
    PLAN_MEASURES,
    TICK_MEASURES,
    published_results,
    summarise,
)
from tautband.app.evaluation.trials.sweep import Outcome, Trial, record_of
from tautband.app.evaluation.trials.tables import markdown
from tautband.app.task_source import load_task


def record(seed, plan_times=(), reason=None):
    plans = [dict.fromkeys(PLAN_MEASURES, 1.0) | {"plan_s": time} for time in plan_times]
    result = {"success": not reason, "reason": reason or "task complete", "plans": plans}
    result |= {"ticks": 9, "sim_s": 0.09, "error": 0.1, "peak_stretch": 1.0}
    result["tick_ms"] = dict.fromkeys(TICK_MEASURES, 2.0)
    return record_of(Trial("maze", "interleaved", seed), result)


def test_the_interval_for_no_failures_is_the_closed_form():
    summary = summarise([record(seed) for seed in range(100)])
    assert summary["interval"] == pytest.approx([0.025 ** (1 / 100), 1])


def test_a_crash_counts_against_success_and_only_first_plans_are_timed():
    crash = Outcome.lost(Trial("maze", "interleaved", 3), "crashed").record
    summary = summarise([record(0, [1, 50]), record(1, [3]), record(2), crash])
    assert summary["success_rate"] == 0.75
    assert summary["first_plan"]["plan_s"] == pytest.approx([2, 2**0.5])
    assert summary["first_plan"]["total_s"] == pytest.approx([3, 2**0.5])
    assert summary["plans"] == pytest.approx([1, 1])


def test_failures_that_differ_only_in_numbers_share_a_cause():
    reasons = ["no plan", "stretched to 1.16", "stretched to 1.2"]
    summary = summarise([record(seed, reason=reason) for seed, reason in enumerate(reasons)])
    assert [failure["seeds"] for failure in summary["failures"]] == [[1, 2], [0]]


def test_the_papers_figures_stand_beside_its_scenes_only():
    maze = load_task("rope_maze")
    assert published_results(maze.model_copy(update={"obstacles": maze.obstacles[1:]})) is None
    published = published_results(maze.as_in_paper())
    tables = markdown([summarise([record(0, [0.01234]), record(1, [0.01])])], {"maze": published})
    rows = [" ".join(line.split()) for line in tables.splitlines()]
    assert "| maze | interleaved | 1 [0] | 1 [0] | 1 [0] | 1 [0] | 0.0112 [0.0017] |" in rows
    assert "| maze | (published) | 4796 [1613] | 9926 [3760] | 0.1 | 4 [1.7] | 4.2 [1.8] |" in rows
