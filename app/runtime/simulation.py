"""A session in the simulated world."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...behaviours import Team
from ...model import Task
from ...model.errors import ExitStatus
from ...model.io.files import check_writable
from ..tasks.lint import why_impossible
from ..trace import TraceWriter
from ..video import render_gif
from .engine import open_simulator
from .factory import MakeRoot, model_for, solver_for
from .options import Engine, SolverName, Strategy
from .results import RunResult
from .sensing import SimulatedSensing
from .session import Observer, Session


def simulate(
    task: Task,
    seed: int,
    strategy: Strategy,
    solver: SolverName,
    tree: MakeRoot | None = None,
    *,
    trace: Path | None = None,
    video: Path | None = None,
    gui: bool = False,
    engine: Engine = Engine.BULLET,
    observers: Sequence[Observer] = (),
    pace: Callable[[], None] = lambda: None,
) -> RunResult:
    """Run `task`. Ctrl-C during the ticks gives a result too, and a whole trace.

    `pace` is called between ticks, and holds the simulation for as long as it takes to return.
    """
    for path in filter(None, (trace, video)):
        check_writable(path)
    model, optimiser = model_for(task, strategy), solver_for(solver)
    frames = TraceWriter(model.object.mesh, task.goal.nodes)
    with open_simulator(task, seed, gui, engine) as world, ExitStack() as stack:
        camera = task.sensing and SimulatedSensing(task.sensing, model, world, seed)
        sensor = camera.sensor if camera else world
        team = stack.enter_context(Team(model, world, sensor, seed=seed, solver=optimiser))

        def add_frame(session: Session) -> None:
            joints = world.state().configuration if task.robot.type == "urdf" else ()
            frames.add(*world.truth(), session.mode, joints, world.held(), world.pull())

        def next_period() -> None:
            pace()
            team.worker.wait()
            world.advance()
            if camera:
                camera.advance()

        tracing = [add_frame] if trace or video else []
        result = Session(team, strategy, seed, tree).run(next_period, [*tracing, *observers])
    if result.status is ExitStatus.NOT_ACHIEVED and (cause := why_impossible(task)):
        result = replace(result, reason=f"{cause} The run ended so: {result.reason}")
    if trace and len(frames):
        frames.save(trace)
    if video and len(frames) and result.status is not ExitStatus.INTERRUPTED:
        render_gif(task, frames.trace(), video)
    return result
