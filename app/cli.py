"""The command line: which commands there are, and how any of them ends."""

import json
import signal
import sys
from importlib.metadata import version as installed_version
from typing import Annotated

import typer

from ..model.errors import outcome_of
from .commands.bench import bench
from .commands.calibrate import calibrate
from .commands.check import check
from .commands.doctor import doctor
from .commands.new import new, schema
from .commands.perceive import perceive
from .commands.plan import plan
from .commands.replay import replay
from .commands.run import run
from .commands.scan import scan
from .commands.sim_robot import sim_robot
from .commands.tags import tags
from .commands.track import track
from .commands.tree import tree
from .commands.trials import trials

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (new, schema, run, replay, check, plan, tree, trials, bench, perceive, tags):
    app.command()(command)
for command in (doctor, calibrate, sim_robot, track, scan):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(installed_version("tautband"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False,
) -> None:
    """Move cloth and rope among obstacles, with two grippers and no model of the material."""


def main() -> None:
    # A script's background job starts with SIGINT ignored, but it must still stop the robot.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        app()
    except (Exception, KeyboardInterrupt) as error:
        reason, status = outcome_of(error)
        print(f"tautband: {reason}", file=sys.stderr)
        if "--json" in sys.argv:
            print(json.dumps({"success": False, "reason": reason}))
        sys.exit(status)
