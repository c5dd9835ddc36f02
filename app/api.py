"""What the commands `run`, `plan` and `replay --verify` do, as functions."""

import operator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ..model import BadInput, Task
from ..model.errors import ExitStatus
from .runtime.options import Engine, SolverName, Strategy, choose
from .task_source import load_task

# The heavy modules load on first use, so that bad input is refused at once.
if TYPE_CHECKING:
    from ..planning import Plan
    from .recording.verify import Verification
    from .runtime.factory import MakeRoot
    from .runtime.results import RunResult


def run(
    task: Task | str | Path,
    *,
    seed: int = 0,
    strategy: str = "interleaved",
    solver: str = "clarabel",
    engine: str = "bullet",
    trace: str | Path | None = None,
    video: str | Path | None = None,
    record: str | Path | None = None,
    tree: "MakeRoot | None" = None,
) -> "RunResult":
    """Tick the tree in the simulated world until the task is done or fails.

    `engine` is "bullet" or "mujoco". `tree` makes a root of your own from the `Team`. `record` is
    an MCAP file to write.

    Raises:
        BadInput: If the task or an argument is wrong. A failed run is a result, not an error.
        KeyboardInterrupt: On Ctrl-C, once the trace is written.
    """
    from .recording.recorder import recording_to
    from .runtime.simulation import simulate

    solver, engine = choose(SolverName, solver), choose(Engine, engine)
    choices = _loaded(task), _checked(seed), choose(Strategy, strategy), solver, tree
    trace, video = (Path(each) if each else None for each in (trace, video))
    with recording_to(Path(record), solver, engine=engine) if record else nullcontext() as recorder:
        observers = [recorder] if recorder else []
        result = simulate(*choices, trace=trace, video=video, engine=engine, observers=observers)
        if recorder:
            recorder.finish(result)
    if result.status is ExitStatus.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def plan(task: Task | str | Path, *, seed: int = 0, strategy: str = "interleaved") -> "Plan":
    """Plan and smooth from the task's start, with no physics. See `statistics.solved`."""
    from .runtime.factory import model_for
    from .tasks.first_plan import first_plan

    return first_plan(model_for(_loaded(task), choose(Strategy, strategy)), _checked(seed))


def verify(recording: str | Path, *, tree: "MakeRoot | None" = None) -> "Verification":
    """Feed a recording to the tree that made it. The verdict is true if all its commands recur."""
    from .recording.reader import open_recording
    from .recording.verify import verify

    with open_recording(Path(recording)) as opened:
        return verify(opened, tree)


def _loaded(task: Task | str | Path) -> Task:
    return task if isinstance(task, Task) else load_task(task)


def _checked(seed: int) -> int:
    """Return the seed as Python's own integer, which JSON can hold and NumPy's cannot."""
    try:
        whole = operator.index(seed)
    except TypeError:
        raise BadInput(f"the seed must be a whole number, not {seed!r}.") from None
    if whole < 0:
        raise BadInput(f"the seed must be 0 or more, not {whole}.")
    return whole
