"""`tautband plan`."""

import json as json_format
from typing import Annotated

from typer import Exit, Option

from ...model.errors import BadInput, ExitStatus
from ..runtime.options import Strategy
from ..task_source import load_task
from .options import JsonOption, SeedOption, StrategyOption, TaskArgument, XacroOption, xacro_args


def plan(
    task: TaskArgument,
    seed: SeedOption = 0,
    repeat: Annotated[int, Option(min=1, help="Plan this often, with seeds counting up.")] = 1,
    strategy: StrategyOption = Strategy.INTERLEAVED,
    json: JsonOption = False,
    xacro_arg: XacroOption = None,
) -> None:
    """Plan and smooth from the task's start, with no physics."""
    if strategy is Strategy.CONTROLLER:
        raise BadInput("the controller alone makes no plan. Choose another --strategy.")
    loaded = load_task(task, xacro_args(xacro_arg))
    from ...behaviours.board import PlanRecord
    from ..runtime.factory import model_for
    from ..runtime.results import plan_as_json
    from ..tasks.first_plan import first_plan

    model = model_for(loaded, strategy)
    plans = []
    for each in range(seed, seed + repeat):
        found = first_plan(model, each).statistics
        plans.append({"seed": each, **plan_as_json(PlanRecord("start", 0.0, found))})
        if not json:
            print(
                f"seed {each}: {f'length {found.length:.3f}' if found.solved else 'no plan'} "
                f"after {found.samples} samples and {found.states} states; "
                f"planning {1000 * found.plan_s:.1f} ms, smoothing {1000 * found.smooth_s:.1f} ms"
            )
    solved = all(plan["solved"] for plan in plans)
    if json:
        reason = "solved" if solved else "no plan within the budget (planner.max_samples)"
        print(json_format.dumps({"success": solved, "reason": reason, "plans": plans}))
    raise Exit(ExitStatus.DONE if solved else ExitStatus.NOT_ACHIEVED)
