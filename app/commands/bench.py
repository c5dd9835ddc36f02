"""`tautband bench`."""

import json as json_format
import sys
from typing import Annotated

from typer import Option

from .options import JsonOption


def bench(
    seeds: Annotated[int, Option(min=1, help="Plans to time for each example.")] = 40,
    scaling: Annotated[
        bool, Option("--scaling", help="Measure growth with the size of the task instead.")
    ] = False,
    only: Annotated[
        list[str] | None,
        Option(
            metavar="PART", help="An example, hard_queries, viewer or tracking. May be repeated."
        ),
    ] = None,
    json: JsonOption = False,
) -> None:
    """Measure speed beside the baselines. Best run on an otherwise idle machine."""
    from ..evaluation.bench import suite

    report: dict[str, dict[str, float | str]] = {"ratios": {}, "figures": {}, "left_out": {}}
    for name, value in suite.scaling(seeds) if scaling else suite.speed(seeds, only or ()):
        if isinstance(value, str):
            kind, text = "left_out", f"left out: {value}"
        else:
            kind, text = "ratios" if "_over_" in name else "figures", f"{value:10.5g}"
        report[kind][name] = value
        print(f"{name:44}{text}", file=sys.stderr if json else sys.stdout, flush=True)
    if json:
        print(json_format.dumps(report))
