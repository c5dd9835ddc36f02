"""All the measurements, by name."""

from collections.abc import Iterator, Sequence

from ....model import BadInput
from ....planning import TaskModel
from ...runtime.factory import solver_for
from ...runtime.options import SolverName
from ...task_source import example_names, load_task
from .arms import validity_figures
from .meshes import mesh_figures
from .motion import band_figures, solver_figures, tick_seconds
from .planning import hard_query_figures, planning_figures
from .scaling import scaling_figures

HARD, VIEWER, TRACKING = "hard_queries", "viewer", "tracking"
Figure = tuple[str, float | str]  # A name, and its value or why it is left out.


def speed(seeds: int, only: Sequence[str] = ()) -> Iterator[Figure]:
    """Measure the speed of every part, or of those that `only` names: an example, for instance."""
    typed = (name for name in example_names() if not load_task(name).scans)
    parts = [*typed, HARD, VIEWER, TRACKING]
    for name in only:
        if name not in parts:
            raise BadInput(f"--only {name}: give one of {', '.join(parts)}.")
    for name in only or parts:
        if name == TRACKING:
            from .tracking import tracking_figures  # OpenCV would add to the others' memory.

            figures = tracking_figures()
        elif name == HARD:
            figures = hard_query_figures(seeds).items()
        elif name == VIEWER:
            figures = _of_viewer()
        else:
            figures = _of_task(TaskModel(load_task(name)), seeds)
        for key, value in figures:
            yield f"{name}.{key}", value


def scaling(seeds: int) -> Iterator[Figure]:
    """Measure growth on the first example in which a cloth covers a grid, as that has all four."""
    tasks = (task for task in map(load_task, example_names()) if not task.scans)
    task = next(task for task in tasks if task.object.type == "cloth" and task.goal.grid)
    for grown, costs in scaling_figures(task, seeds).items():
        for cost, ratio in costs.items():
            yield f"tenfold_{grown}.{cost}_over_base", ratio


def _of_viewer() -> Iterator[Figure]:
    try:
        from .viewing import viewing_overhead

        yield from viewing_overhead().items()
    except BadInput as absent:
        yield "viewed_over_plain", str(absent)


def _of_task(model: TaskModel, seeds: int) -> Iterator[Figure]:
    yield from planning_figures(model, seeds).items()
    yield "tick_ms", 1000 * tick_seconds(model)
    yield from validity_figures(model).items()
    plain = not any(obstacle.type in ("mesh", "urdf") for obstacle in model.task.obstacles)
    if plain and model.task.robot.type == "grippers":
        yield from mesh_figures(model.task, seeds).items()
    paths = max(1, seeds // 8)
    yield from band_figures(model, paths).items()
    try:
        gurobi = solver_for(SolverName.GUROBI)
    except BadInput as absent:
        yield "gurobi_over_solver", str(absent)
    else:
        yield from solver_figures(model, paths, gurobi).items()
