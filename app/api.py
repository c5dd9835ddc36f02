"""What the commands `run` and `plan` do, as functions."""

import operator
from pathlib import Path
from typing import TYPE_CHECKING

from ..model import BadInput, Task
from .runtime.options import SolverName, Strategy, choose
from .task_source import load_task

# The heavy modules load on first use, so that bad input is refused at once.
if TYPE_CHECKING:
    from ..planning import Plan
    from .runtime.results import RunResult


def run(
    task: Task | str | Path,
    *,
    seed: int = 0,
    strategy: str = "interleaved",
    solver: str = "clarabel",
    trace: str | Path | None = None,
    video: str | Path | None = None,
) -> "RunResult":
    """Tick the tree in the simulated world until the task is done or fails.

    Raises:
        BadInput: If the task or an argument is wrong. A failed run is a result, not an error.
        KeyboardInterrupt: On Ctrl-C, once the trace is written.
    """
    from ..model.errors import ExitStatus
    from .runtime.simulation import simulate

    result = simulate(
        _loaded(task),
        _checked(seed),
        choose(Strategy, strategy),
        choose(SolverName, solver),
        trace=Path(trace) if trace else None,
        video=Path(video) if video else None,
    )
    if result.status is ExitStatus.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def plan(task: Task | str | Path, *, seed: int = 0, strategy: str = "interleaved") -> "Plan":
    """Plan and smooth from the task's start, with no physics. See `statistics.solved`."""
    from .runtime.factory import model_for
    from .tasks.first_plan import first_plan

    return first_plan(model_for(_loaded(task), choose(Strategy, strategy)), _checked(seed))


def _loaded(task: Task | str | Path) -> Task:
    return task if isinstance(task, Task) else load_task(task)


def _checked(seed: int) -> int:
    """The seed as Python's own integer, which JSON can hold and NumPy's cannot."""
    try:
        whole = operator.index(seed)
    except TypeError:
        raise BadInput(f"the seed must be a whole number, not {seed!r}.") from None
    if whole < 0:
        raise BadInput(f"the seed must be 0 or more, not {whole}.")
    return whole
