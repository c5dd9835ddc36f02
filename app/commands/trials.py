"""`tautband trials`."""

import re
from importlib import metadata
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ...model import BadInput, Task
from ...model.errors import needs_extra
from ...model.io.text import read_text
from ..runtime.options import Engine, SolverName, Strategy
from ..task_source import find_task, load_task
from .options import EngineOption, JsonOption, SolverOption, XacroOption, xacro_args

if TYPE_CHECKING:
    from ..evaluation.trials.folder import ResultsFolder
    from ..evaluation.trials.sweep import Trial

DEFAULT_SEEDS = "0:10"
MAX_SEEDS = 100_000


def trials(
    tasks: Annotated[
        list[str] | None, typer.Argument(help="Task files, or names of examples.")
    ] = None,
    seeds: Annotated[
        str, typer.Option(metavar="A:B", help="From A up to, not with, B.")
    ] = DEFAULT_SEEDS,
    generate: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=MAX_SEEDS, help="Run N generated scenes, from seed A on."
        ),
    ] = 0,
    strategy: Annotated[
        list[Strategy] | None, typer.Option(help="Repeat it to compare; interleaved if unset.")
    ] = None,
    solver: SolverOption = SolverName.CLARABEL,
    engine: EngineOption = Engine.BULLET,
    out: Annotated[Path, typer.Option(help="Where results go, or resume from.")] = Path("trials"),
    keep_traces: Annotated[bool, typer.Option("--keep-traces", help="Keep each trace.")] = False,
    timeout: Annotated[float, typer.Option(help="Seconds before a trial counts as hung.")] = 900,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Local trials at once; a core each if unset."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster, not a local one.")
    ] = None,
    json: JsonOption = False,
    xacro_arg: XacroOption = None,
    report: Annotated[
        bool, typer.Option("--report", help="Run nothing; report on all that --out holds.")
    ] = False,
    suite: Annotated[
        str, typer.Option(help="The families for --generate; docs/evaluation.md lists them.")
    ] = "carry",
) -> None:
    """Run tasks × seeds × strategies, and write the paper's tables."""
    if not 0 < timeout < float("inf"):
        raise BadInput(f"--timeout must be a positive number of seconds, not {timeout:g}.")
    if jobs and scheduler:
        raise BadInput("--jobs sizes the local cluster. Leave it out with --scheduler.")
    from ..evaluation.trials.folder import ResultsFolder

    folder, console = ResultsFolder(out), Console(stderr=True, markup=False, highlight=False)
    if report:
        if tasks or generate or strategy or scheduler or seeds != DEFAULT_SEEDS:
            raise BadInput("--report covers the whole folder. Give it only --out and --json.")
        _report(folder, folder.trials(), folder.tasks(), json, console)
        return
    if bool(tasks) == bool(generate):
        raise BadInput("give either tasks or --generate N, as in: tautband trials single_pillar")
    from ..evaluation.generator import SUITES
    from ..evaluation.trials.sweep import Settings, Sweep

    if suite not in SUITES:
        raise BadInput(f"--suite must be one of {', '.join(SUITES)}, not {suite!r}.")
    files, numbers = _named_files(tasks or []), _seed_range(seeds)
    sweep = Sweep(
        tasks={name: load_task(file, xacro_args(xacro_arg)) for name, file in files.items()},
        strategies=[name.value for name in dict.fromkeys(strategy or [Strategy.INTERLEAVED])],
        seeds=numbers,
        settings=Settings(metadata.version("tautband"), solver.value, timeout, engine.value),
        keep_traces=keep_traces,
        scenes=[SUITES[suite](numbers.start + count) for count in range(generate)],
    )
    with needs_extra("trials", "tautband trials"):
        from ..evaluation.trials.cluster import connect, run_trials

    everything = sweep.trials()
    if pending := folder.prepare(sweep, {name: read_text(file) for name, file in files.items()}):
        done = len(everything) - len(pending)
        console.print(f"{len(pending)} trials to run, {done} already in {out}")
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with connect(scheduler, jobs) as client, Progress(*columns, console=console) as progress:
            if not client.nthreads():
                console.print(f"waiting for a worker: dask worker {scheduler}")
            bar = progress.add_task("trials", total=len(everything), completed=done)
            for outcome in run_trials(client, sweep, pending):
                folder.store(outcome)
                progress.advance(bar)
                if not (outcome.record["success"] and console.is_terminal):
                    line = "{task} {strategy} seed {seed}: {reason}".format_map(outcome.record)
                    console.print(line, soft_wrap=True)

    _report(folder, everything, sweep.tasks, json, console)


def _report(
    folder: "ResultsFolder",
    trials: "list[Trial]",
    tasks: dict[str, Task],
    json: bool,
    console: Console,
) -> None:
    with needs_extra("trials", "tautband trials"):
        from ..evaluation.trials.report import write_report

    report = write_report(folder, trials, tasks)
    typer.echo(dumps(report.figures) if json else report.markdown)
    if (theirs := folder.version()) != (ours := metadata.version("tautband")):
        console.print(f"these results are of tautband {theirs}, not of this version, {ours}")
    console.print(f"tables, pictures and a CSV are in {folder.path}")


def _seed_range(text: str) -> range:
    ends = re.fullmatch(r"(\d{1,9}):(\d{1,9})", text)
    seeds = range(int(ends[1]), int(ends[2])) if ends else range(0)
    if not 0 < len(seeds) <= MAX_SEEDS:
        raise BadInput(
            f"--seeds must be A:B, for 1 to {MAX_SEEDS:,} seeds, not {text!r}. "
            "For example, 0:100 runs seeds 0 to 99."
        )
    return seeds


def _named_files(tasks: list[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for file in map(find_task, tasks):
        if not files.setdefault(file.stem, file).samefile(file):
            raise BadInput(f"{files[file.stem]} and {file} would share a folder. Rename one.")
    return files
