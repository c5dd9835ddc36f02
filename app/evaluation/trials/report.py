"""Writing a finished sweep's tables and pictures into its folder."""

import json
from typing import Any, NamedTuple

from ....model import Task
from . import plots, tables
from .folder import ResultsFolder
from .summary import grouped, published_results, summarise
from .sweep import FORMAT, Trial


class Report(NamedTuple):
    figures: dict[str, Any]
    markdown: str


def write_report(folder: ResultsFolder, trials: list[Trial], tasks: dict[str, Task]) -> Report:
    """Report on `trials` alone, whatever others the folder holds.

    `tasks` give the pictures their limits and the tables their published rows. Any may be absent.
    """
    records = [folder.record(trial) for trial in trials]
    summaries = [summarise(group) for group in grouped(records).values()]
    published = {name: rows for name, task in tasks.items() if (rows := published_results(task))}
    figures = {
        "format": FORMAT,
        "version": folder.version(),
        "engine": folder.engine(),
        "trials": len(records),
        "successes": sum(record["success"] for record in records),
        "groups": summaries,
        "published": published,
    }
    markdown = tables.markdown(summaries, published)
    markdown += f"Run by tautband {folder.version()}. Engine: {folder.engine()}.\n"
    folder.write("summary.json", json.dumps(figures, indent=2).encode())
    folder.write("summary.md", markdown.encode())
    folder.write("trials.csv", tables.as_csv(records).encode())
    folder.write("success.png", plots.plot_success(summaries))
    folder.write("history.png", plots.plot_histories(records, tasks))
    return Report(figures, markdown)
