"""`tautband sim-robot`."""

import json as json_format
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from ...model import BadInput
from ...model.io.files import check_writable
from ..runtime.options import Engine
from ..sim_robot.faults import LAG, Fault, FaultInjection, Mistake, Phase, Quirk
from ..task_source import load_task
from .options import (
    EngineOption,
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
    engine: EngineOption = Engine.BULLET,
    trace: Annotated[Path | None, Option(help="At the end, save the true state (.npz).")] = None,
    quirk: Annotated[list[Quirk] | None, Option(help="A flaw that a run must put up with.")] = None,
    fault: Annotated[Fault | None, Option(help="A fault that must stop a run.")] = None,
    during: Annotated[
        Phase, Option(help="The phase of the run that has the fault.")
    ] = Phase.CONTROL,
    after: Annotated[float, Option(metavar="S", help="How far into that phase.")] = 0.3,
    lasting: Annotated[float, Option(metavar="S", help="How long the fault lasts.")] = math.inf,
    mistake: Annotated[Mistake | None, Option(help="A set-up that must prevent a run.")] = None,
    lag: Annotated[float, Option(metavar="S", help="How late the joints follow.")] = LAG,
    skew: Annotated[float, Option(metavar="S", help="How far the robot's clock is ahead.")] = 0.0,
    scaling: Annotated[float, Option(help="The controllers' speed scaling, from 0 to 1.")] = 1.0,
    wall_clock: Annotated[
        bool, Option("--wall-clock", help="Keep to this machine's clock, as a real robot does.")
    ] = False,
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
    if not (0 <= lag <= 1 and -1 <= skew <= 1 and 0 <= scaling <= 1):
        raise BadInput("--lag and --scaling must be from 0 to 1, and --skew from -1 to 1.")
    if fault in (Fault.CAUGHT, Fault.SNAG) and lasting < math.inf:
        raise BadInput("a snag does not let go. Leave out --lasting.")
    if fault is Fault.CLOCK_STOP and wall_clock:
        raise BadInput("the wall clock cannot be stopped. Leave out --fault or --wall-clock.")
    if tag is not None and (trace or fault or engine is not Engine.BULLET):
        raise BadInput(
            "with --tag there is no object and no run. Leave out --engine, --trace and --fault."
        )
    loaded, size = load_task(task, xacro_args(xacro_arg)), checked_tag_size(size)
    if trace:
        check_writable(trace)
    from ..runtime.robot.speed_scaling import robot_of

    robot_of(loaded)
    from ...drivers.ros2.node import Node
    from ..runtime.engine import open_simulator
    from ..sim_robot.backends import TaskBackend
    from ..sim_robot.jogging import JoggingBackend
    from ..sim_robot.server import RobotServer
    from ..trace import TraceWriter

    injection = FaultInjection(
        frozenset(quirk or ()),
        fault,
        during,
        after,
        lasting,
        mistake,
        lag,
        skew,
        scaling,
        wall_clock,
    )
    with ExitStack() as stack:
        if tag is not None:
            backend = JoggingBackend(loaded, tag, size, seed, stack)
        else:
            frames = TraceWriter(loaded.object.mesh(), loaded.goal.nodes) if trace else None
            world = stack.enter_context(open_simulator(loaded, seed, engine=engine))
            backend = TaskBackend(loaded, world, seed, frames)
            if trace and frames:
                stack.callback(frames.save, trace)
        node = stack.enter_context(Node("sim_robot"))
        server = RobotServer(node, loaded, backend, injection, seed)
        server.serve()
    if json:
        print(
            json_format.dumps({"success": True, "events": server.events, "offset": server.offset})
        )
