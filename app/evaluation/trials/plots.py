"""A sweep's pictures, as PNG bytes."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ....model import Task
from .summary import Summary
from .sweep import Record

# Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = {
    "interleaved": "#0072b2",
    "paper": "#e69f00",
    "planner": "#009e73",
    "controller": "#cc79a7",
}


def plot_success(summaries: list[Summary]) -> bytes:
    """Success rates with their confidence intervals."""
    tasks, strategies = _distinct(summaries, "task"), _distinct(summaries, "strategy")
    width = 0.8 / len(strategies)
    figure = Figure(figsize=(3 + 1.7 * len(tasks), 3.4), layout="constrained")
    axes = figure.subplots()
    for summary in summaries:
        strategy, rate = summary["strategy"], 100 * summary["success_rate"]
        x = tasks.index(summary["task"]) - 0.4 + width * (strategies.index(strategy) + 0.5)
        low, high = 100 * np.array(summary["interval"])
        axes.bar(x, rate, 0.9 * width, color=COLOURS[strategy])
        axes.vlines(x, low, high, color="0.2", linewidth=1)
        label = "{successes}/{trials}".format_map(summary)
        axes.text(x, high + 1, label, ha="center", va="bottom", fontsize=7)
    axes.set_xticks(range(len(tasks)), tasks)
    axes.set(ylim=(0, 110), xlim=(-0.5, len(tasks) - 0.5), ylabel="success, with 95% interval [%]")
    return _finished(figure, strategies)


def plot_histories(records: list[Record], tasks: dict[str, Task]) -> bytes:
    """Error and stretch over time, a line a trial, with the task's limits dashed."""
    names = _distinct(records, "task")
    figure = Figure(figsize=(2 + 3.2 * len(names), 5.2), layout="constrained")
    columns = figure.subplots(2, len(names), sharex="col", squeeze=False).T
    opacity = max(0.15, (len(records) / len(names)) ** -0.4)
    for name, (error, stretch) in zip(names, columns, strict=True):
        for record in records:
            if record["task"] == name and (history := record.get("history")):
                style = {"color": COLOURS[record["strategy"]], "alpha": opacity, "linewidth": 0.8}
                error.plot(history["time"], history["error"], **style)
                stretch.plot(history["time"], history["stretch"], **style)
        if task := tasks.get(name):
            error.axhline(task.goal.max_error, color="0.3", linestyle="--", linewidth=0.8)
            stretch.axhline(task.object.max_stretch, color="0.3", linestyle="--", linewidth=0.8)
        error.set_title(name, fontsize=10)
        stretch.set_xlabel("simulated time [s]")
    columns[0][0].set_ylabel("task error [m]")
    columns[0][1].set_ylabel("stretch")
    return _finished(figure, _distinct(records, "strategy"))


def _distinct(rows: list[Record], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def _finished(figure: Figure, strategies: list[str]) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    keys = [Patch(color=COLOURS[strategy], label=strategy) for strategy in strategies]
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
