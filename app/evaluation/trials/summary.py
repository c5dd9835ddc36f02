"""The statistics of each task and strategy."""

import math
import re
import statistics
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scipy.stats import binomtest

from ....model import Task
from ...task_source import EXAMPLES, load_task
from .sweep import Record

Summary = dict[str, Any]

PLAN_MEASURES = (
    *("samples", "states", "nearest_s", "validity_s", "plan_s"),
    *("smooth_validity_s", "smooth_visibility_s", "smooth_s", "total_s", "length"),
)
TICK_MEASURES = ("correspondences", "prediction", "controller", "median", "p99")


def grouped(records: Iterable[Record]) -> dict[tuple[str, str], list[Record]]:
    """Group records by task and strategy, in order of first appearance."""
    groups = defaultdict(list)
    for record in records:
        groups[record["task"], record["strategy"]].append(record)
    return groups


def summarise(records: list[Record]) -> Summary:
    """Summarise one task and strategy, with a Clopper-Pearson interval. A crash is a failure."""
    successes = sum(record["success"] for record in records)
    interval = binomtest(successes, len(records)).proportion_ci(0.95, "exact")
    ended = [record for record in records if "ticks" in record]
    first_plans = [record["plans"][0] for record in ended if record["plans"]]
    first_plans = [plan | {"total_s": plan["plan_s"] + plan["smooth_s"]} for plan in first_plans]
    return {
        "task": records[0]["task"],
        "strategy": records[0]["strategy"],
        "trials": len(records),
        "successes": successes,
        "success_rate": successes / len(records),
        "interval": [float(interval.low), float(interval.high)],
        "plans": _mean_std(len(record["plans"]) for record in ended),
        **{key: _mean_std(r[key] for r in ended) for key in ("sim_s", "error", "peak_stretch")},
        "first_plan": {key: _mean_std(plan[key] for plan in first_plans) for key in PLAN_MEASURES},
        "tick_ms": {key: _mean_std(r["tick_ms"][key] for r in ended) for key in TICK_MEASURES},
        "failures": _failures(records),
    }


def published_results(task: Task) -> Summary | None:
    """The paper's figures, laid out like ours, if `task` is one of its scenes under any tuning."""
    scene = {"obstacles", "workspace", "object", "robot", "goal"}
    figures = tomllib.loads(Path(__file__).with_name("paper.toml").read_text(encoding="utf-8"))
    for example, results in figures.items():
        theirs = load_task(EXAMPLES / f"{example}.toml")
        if theirs.model_dump(include=scene) == task.model_dump(include=scene):
            return results
    return None


def _mean_std(values: Iterable[float | None]) -> list[float]:
    """The mean and the sample standard deviation, as far as there are values to give them."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    return [statistics.fmean(known), statistics.stdev(known)] if len(known) > 1 else known


def _failures(records: list[Record]) -> list[dict[str, Any]]:
    """Failed seeds by cause, commonest first. Reasons that differ only in numbers are one cause."""
    causes: dict[str, dict[str, Any]] = {}
    for record in records:
        if not record["success"]:
            cause = re.sub(r"[\d.]+", "", record["reason"])
            causes.setdefault(cause, {"reason": record["reason"], "seeds": []})
            causes[cause]["seeds"].append(record["seed"])
    return sorted(causes.values(), key=lambda cause: -len(cause["seeds"]))
