"""`tautband sim-robot`."""

import json as json_format
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from ...model import BadInput
from ...model.io.files import check_writable
from ..sim_robot.faults import Fault, Mishaps, Phase, Quirk
from ..task_source import load_task
from .options import (
    JsonOption,
    SeedOption,
    TagSizeOption,
    TaskArgument,
    XacroOption,
    checked_tag_size,
    xacro_args,
)


def sim_robot(
    task: TaskArgument,
    seed: SeedOption = 0,
    trace: Annotated[Path | None, Option(help="At the end, save the true state (.npz).")] = None,
    quirk: Annotated[list[Quirk] | None, Option(help="A flaw that a run must put up with.")] = None,
    fault: Annotated[Fault | None, Option(help="A fault that must stop a run.")] = None,
    during: Annotated[
        Phase, Option(help="The phase of the run that has the fault.")
    ] = Phase.CONTROL,
    after: Annotated[float, Option(metavar="S", help="How far into that phase.")] = 0.3,
    lasting: Annotated[float, Option(metavar="S", help="How long the fault lasts.")] = math.inf,
    tag: Annotated[
        int | None,
        Option(min=0, metavar="ID", help="For `calibrate`: jog an arm that carries this tag."),
    ] = None,
    size: TagSizeOption = 0.08,
    json: JsonOption = False,
    xacro_arg: XacroOption = None,
) -> None:
    """Simulate the task's robot and sensors behind their ROS 2 topics, until Ctrl-C."""
    if not (after >= 0 and lasting > 0):
        raise BadInput("--after must be 0 or more seconds, and --lasting more than 0.")
    if fault is Fault.SNAG and lasting < math.inf:
        raise BadInput("a snag does not let go. Leave out --lasting.")
    if tag is not None and (trace or fault):
        raise BadInput("with --tag there is no object and no run. Leave out --trace and --fault.")
    loaded, size = load_task(task, xacro_args(xacro_arg)), checked_tag_size(size)
    if trace:
        check_writable(trace)
    from ..runtime.robot.speed_scaling import robot_of

    robot_of(loaded)
    from ...drivers.bullet import SimulatedWorld
    from ...drivers.ros2.bus import Bus
    from ..sim_robot.backends import TaskStage
    from ..sim_robot.jogging import JoggedStage
    from ..sim_robot.server import Rehearsal
    from ..trace import TraceWriter

    mishaps = Mishaps(frozenset(quirk or ()), fault, during, after, lasting)
    with ExitStack() as stack:
        if tag is not None:
            stage = stack.enter_context(JoggedStage(loaded, tag, size, seed))
        else:
            frames = TraceWriter(loaded.object.mesh(), loaded.goal.nodes) if trace else None
            stage = TaskStage(
                loaded, stack.enter_context(SimulatedWorld(loaded, seed)), seed, frames
            )
            if trace and frames:
                stack.callback(frames.save, trace)
        rehearsal = Rehearsal(stack.enter_context(Bus("sim_robot")), loaded, stage, mishaps, seed)
        rehearsal.serve()
    if json:
        print(json_format.dumps({"success": True, "events": rehearsal.events}))
