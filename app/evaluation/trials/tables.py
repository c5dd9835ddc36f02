"""A sweep as Markdown tables, aligned so that they also read in a terminal, and as CSV."""

import csv
import io
from collections.abc import Callable, Iterator

import numpy as np

from .summary import PLAN_MEASURES, TICK_MEASURES, Summary
from .sweep import Record

Columns = dict[str, Callable[[Summary], str]]
RUN_KEYS = ("task", "strategy", "seed", "success", "reason")
RUN_KEYS += ("ticks", "sim_s", "error", "peak_stretch")


def markdown(summaries: list[Summary], published: dict[str, Summary]) -> str:
    """Our figures, with a row of the `published` ones under each task that has them."""
    rows: list[Summary] = []
    for task in dict.fromkeys(summary["task"] for summary in summaries):
        rows += [summary for summary in summaries if summary["task"] == task]
        if task in published:
            rows.append({"task": task, "strategy": "(published)"} | published[task])
    sections = [_table(title, columns, rows) for title, columns in _layout()]
    if failures := list(_failure_lines(summaries)):
        sections.append("## Failures\n\n" + "".join(failures))
    return "\n".join(sections) + "\nCells are mean [standard deviation] over trials.\n"


def as_csv(records: list[Record]) -> str:
    """One row a trial."""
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


def _layout() -> Iterator[tuple[str, Columns]]:
    def plan(key: str) -> Callable[[Summary], str]:
        return lambda row: _cell(row["first_plan"].get(key, []))

    def run(key: str) -> Callable[[Summary], str]:
        return lambda row: _cell(row.get(key, []))

    def tick(key: str) -> Callable[[Summary], str]:
        return lambda row: _cell(row["tick_ms"].get(key, [])[:1])

    yield (
        "Success",
        {
            "Succeeded": lambda row: f"{row['successes']} / {row['trials']}",
            "95% interval": lambda row: "–".join(f"{p:.1%}" for p in row.get("interval", [])),
            "Plans": run("plans"),
            "Simulated s": run("sim_s"),
            "Error m": run("error"),
            "Peak stretch": run("peak_stretch"),
        },
    )
    yield (
        "Planning, first plan",
        {
            "Samples": plan("samples"),
            "States": plan("states"),
            "Nearest s": plan("nearest_s"),
            "Validity s": plan("validity_s"),
            "Total s": plan("plan_s"),
        },
    )
    yield (
        "Smoothing, first plan",
        {
            "Validity s": plan("smooth_validity_s"),
            "Visibility s": plan("smooth_visibility_s"),
            "Total s": plan("smooth_s"),
            "With planning s": plan("total_s"),
            "Path m": plan("length"),
        },
    )
    yield "Milliseconds a tick", {key.capitalize(): tick(key) for key in TICK_MEASURES}


def _cell(spread: list[float]) -> str:
    def rounded(value: float, digits: int) -> str:
        if value >= 100:
            return f"{value:.0f}"
        return np.format_float_positional(float(value), digits, fractional=False, trim="-")

    return " ".join(
        [*(rounded(v, 3) for v in spread[:1]), *(f"[{rounded(v, 2)}]" for v in spread[1:])]
    )


def _table(title: str, columns: Columns, rows: list[Summary]) -> str:
    cells = [["Task", "Strategy", *columns]]
    cells += [[row["task"], row["strategy"], *(c(row) for c in columns.values())] for row in rows]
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
