"""`tautband run`."""

import json as json_format
import sys
import time
from contextlib import ExitStack, nullcontext
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ...model.errors import BadInput, ExitStatus, TautbandError
from ...model.io.files import check_writable
from ..runtime.options import Driver, Engine, SolverName, Strategy
from ..task_source import load_task
from .options import (
    EngineOption,
    JsonOption,
    PortOption,
    SeedOption,
    SolverOption,
    StrategyOption,
    TaskArgument,
    TreeOption,
    XacroOption,
    load_tree,
    xacro_args,
)

if TYPE_CHECKING:
    from ..viewer import TreePublisher

_REDUCED_SPEED, _LEAST_SPEED = 0.5, 0.01


def run(
    task: TaskArgument,
    seed: SeedOption = 0,
    strategy: StrategyOption = Strategy.INTERLEAVED,
    solver: SolverOption = SolverName.CLARABEL,
    engine: EngineOption = Engine.BULLET,
    json: JsonOption = False,
    trace: Annotated[Path | None, Option(help="Save the true state of each tick (.npz).")] = None,
    video: Annotated[Path | None, Option(help="Render the run (.gif).")] = None,
    gui: Annotated[bool, Option("--gui", help="Open PyBullet's window.")] = False,
    record: Annotated[Path | None, Option(help="Record the run, for `replay` (.mcap).")] = None,
    view: Annotated[bool, Option("--view", help="Serve a page that shows the run.")] = False,
    port: PortOption = None,
    paused: Annotated[bool, Option("--paused", help="Wait for the page's Play button.")] = False,
    show_tree: Annotated[bool, Option("--show-tree", help="Show the tree as it ticks.")] = False,
    publish_tree: Annotated[
        bool,
        Option("--publish-tree", help="Offer the tree to py_trees' ROS viewer, as on a robot."),
    ] = False,
    driver: Annotated[Driver, Option(help="The simulator, or a robot.")] = Driver.SIM,
    speed: Annotated[
        float | None, Option(help=f"On a robot: the share of full speed. Default {_REDUCED_SPEED}.")
    ] = None,
    yes: Annotated[bool, Option("--yes", help="On a robot: move without asking.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="On a robot: sense and plan, but send nothing.")
    ] = False,
    xacro_arg: XacroOption = None,
    tree: TreeOption = None,
) -> None:
    """Tick the tree until the task is done or fails."""
    if not view and (paused or port is not None):
        raise BadInput("--port and --paused are for the viewer. Add --view.")
    if on_robot := driver is Driver.ROS2:
        if trace or video or gui or paused or engine is not Engine.BULLET:
            raise BadInput(
                "--engine, --trace, --video, --gui and --paused are for the simulator. "
                "Leave them out; `sim-robot` has a --trace and an --engine of its own."
            )
        _check_robot_options(speed, yes, dry_run, strategy)
        check_writable(record := record or _new_recording())
    elif speed is not None or yes or dry_run:
        raise BadInput("--speed, --yes and --dry-run are for a robot. Add --driver ros2.")
    loaded = load_task(task, xacro_args(xacro_arg))
    choices = loaded, seed, strategy, solver, load_tree(tree)
    from ..viewer import Source, Viewer

    publisher = _tree_publisher(publish_tree) if on_robot or publish_tree else None
    with Viewer(port) if view else nullcontext() as viewer, publisher or nullcontext():
        from ..recording.recorder import recording_to
        from ..runtime.progress import live_progress, live_tree, print_summary
        from ..runtime.session import Observer

        simulation = Source.PAUSED_SIMULATION if paused else Source.SIMULATION
        source, recorder = Source.ROBOT if on_robot else simulation, None
        with ExitStack() as watchers:

            def watch() -> list[Observer]:
                nonlocal recorder
                if record or viewer or publisher:
                    physics = None if on_robot else engine
                    recording = recording_to(record, solver, viewer, source, physics, publisher)
                    recorder = watchers.enter_context(recording)
                if on_robot:
                    print(f"Recording: {record}", file=sys.stderr, flush=True)
                progress = watchers.enter_context(live_tree() if show_tree else live_progress())
                return [recorder, progress] if recorder else [progress]

            if on_robot:
                from ..runtime.robot.speed_scaling import robot_of

                robot_of(loaded)
                from ..runtime.robot.run import run_on_robot

                result = run_on_robot(
                    *choices,
                    speed=speed or _REDUCED_SPEED,
                    dry_run=dry_run,
                    confirm=partial(_confirm, yes),
                    watch=watch,
                )
            else:
                from ..runtime.simulation import simulate

                pace = publisher.pacer(loaded.robot.period) if publisher else lambda: None
                result = simulate(
                    *choices,
                    trace=trace,
                    video=video,
                    gui=gui,
                    engine=engine,
                    observers=watch(),
                    pace=viewer.pacer(loaded.robot.period, paused) if viewer else pace,
                )
            if recorder:
                recorder.finish(result)
        print_summary(result, to_stderr=json)
        if json:
            where = {"recording": str(record)} if record else {}
            kind = {"dry_run": dry_run} if on_robot else {"engine": engine.value}
            print(json_format.dumps(result.as_json() | kind | where), flush=True)
        if viewer and result.status is not ExitStatus.INTERRUPTED:
            viewer.linger()
    raise Exit(result.status)


def _check_robot_options(speed: float | None, yes: bool, dry_run: bool, strategy: Strategy) -> None:
    if speed is not None and not _LEAST_SPEED <= speed <= 1:
        raise BadInput(f"--speed is a share of full speed, from {_LEAST_SPEED} to 1; got {speed}")
    if dry_run and strategy is Strategy.CONTROLLER:
        raise BadInput("--dry-run ends with a plan, and this strategy makes none. Choose another.")
    if not (yes or dry_run or (sys.stdin and sys.stdin.isatty())):
        raise BadInput("there is no terminal on which to ask before moving. Add --yes.")


def _tree_publisher(is_demanded: bool) -> "TreePublisher | None":
    from ..viewer import TreePublisher

    try:
        return TreePublisher()
    except BadInput as missing:
        if is_demanded:
            raise
        print(f"tautband: warning: {missing}", file=sys.stderr)
        return None


def _new_recording() -> Path:
    stem = time.strftime("tautband-%Y%m%d-%H%M%S")
    names = (Path(f"{stem}{f'-{number}' if number else ''}.mcap") for number in count())
    return next(name for name in names if not name.exists())


def _confirm(yes: bool, briefing: str) -> None:
    print(briefing, file=sys.stderr, flush=True)
    if not yes:
        print("Is everyone clear? Type yes to move: ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() != "yes":
            raise TautbandError("not confirmed; nothing was sent")
