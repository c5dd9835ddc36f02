"""A sweep as Markdown tables, aligned so that they also read in a terminal, and as CSV."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from .summary import PLAN_MEASURES, TICK_MEASURES, Summary
from .sweep import Record

RUN_KEYS = ("task", "strategy", "seed", "success", "reason")
RUN_KEYS += ("ticks", "sim_s", "error", "peak_stretch")

# Each table's title, the group of a summary that it shows, and its columns' headings by key.
_SUCCESS = {"successes": "Succeeded", "interval": "95% interval", "plans": "Plans"}
_SUCCESS |= {"sim_s": "Simulated s", "error": "Error m", "peak_stretch": "Peak stretch"}
_PLANNING = {"samples": "Samples", "states": "States"}
_PLANNING |= {"nearest_s": "Nearest s", "validity_s": "Validity s", "plan_s": "Total s"}
_SMOOTHING = {"smooth_validity_s": "Validity s", "smooth_visibility_s": "Visibility s"}
_SMOOTHING |= {"smooth_s": "Total s", "total_s": "With planning s", "length": "Path m"}
_TABLES = (
    ("Success", "", _SUCCESS),
    ("Planning, first plan", "first_plan", _PLANNING),
    ("Smoothing, first plan", "first_plan", _SMOOTHING),
    ("Milliseconds a tick", "tick_ms", {key: key.capitalize() for key in TICK_MEASURES}),
)


def markdown(summaries: list[Summary], published: dict[str, Summary]) -> str:
    """Our figures, with a row of the `published` ones under each task that has them."""
    rows: list[Summary] = []
    for task in dict.fromkeys(summary["task"] for summary in summaries):
        rows += [summary for summary in summaries if summary["task"] == task]
        if task in published:
            rows.append({"task": task, "strategy": "(published)"} | published[task])
    sections = [_table(*layout, rows) for layout in _TABLES]
    if failures := list(_failure_lines(summaries)):
        sections.append("## Failures\n\n" + "".join(failures))
    return "\n".join(sections) + "\nCells are mean [standard deviation] over trials.\n"


def as_csv(records: list[Record]) -> str:
    """Format the records as CSV, one row a trial."""
    plan_keys = [key for key in ("trigger", "solved", *PLAN_MEASURES) if key != "total_s"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        [*RUN_KEYS, "plans"]
        + [f"tick_ms_{key}" for key in TICK_MEASURES]
        + [f"first_{key}" for key in plan_keys]
    )
    for record in records:
        plans = record.get("plans")
        writer.writerow(
            [*map(record.get, RUN_KEYS), None if plans is None else len(plans)]
            + [record.get("tick_ms", {}).get(key) for key in TICK_MEASURES]
            + [plans[0][key] if plans else None for key in plan_keys]
        )
    return text.getvalue()


def _column(row: Summary, group: str, key: str) -> str:
    if key == "successes":
        return f"{row['successes']} / {row['trials']}"
    if key == "interval":
        return "–".join(f"{p:.1%}" for p in row.get("interval", []))
    figures = (row[group] if group else row).get(key, [])
    return _cell(figures[:1] if group == "tick_ms" else figures)


def _cell(figures: list[float]) -> str:
    def rounded(value: float, digits: int) -> str:
        if value >= 100:
            return f"{value:.0f}"
        return np.format_float_positional(float(value), digits, fractional=False, trim="-")

    mean, deviation = figures[:1], figures[1:]
    return " ".join([*(rounded(v, 3) for v in mean), *(f"[{rounded(v, 2)}]" for v in deviation)])


def _table(title: str, group: str, columns: dict[str, str], rows: list[Summary]) -> str:
    cells = [["Task", "Strategy", *columns.values()]]
    cells += [[r["task"], r["strategy"], *(_column(r, group, k) for k in columns)] for r in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(map(str.ljust, line, widths)) for line in cells)
    return f"## {title}\n\n" + "".join(f"| {line} |\n" for line in lines)


def _failure_lines(summaries: list[Summary]) -> Iterator[str]:
    for summary in summaries:
        for failure in summary["failures"]:
            seeds = ", ".join(map(str, failure["seeds"]))
            group = f"{summary['task']}, {summary['strategy']}"
            yield f"- {group}: {failure['reason']} (seeds {seeds})\n"
