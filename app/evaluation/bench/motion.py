"""A tick of control; and the band and the two solvers, along the start of a planned path."""

from statistics import median
from time import perf_counter, thread_time

import numpy as np

from ....model import Command
from ....model.arrays import Array
from ....model.errors import TautbandError
from ....planning import Band, LocalController, OverstretchPredictor, TaskModel
from ....planning.control.qp import ClarabelSolver, Problem, Solver
from ...runtime.engine import open_simulator
from ...tasks.first_plan import first_plan

_STEPS = 40  # planner steps of each path
_BAND_REPEATS = 25
_PREDICTIONS = 2


class _ProblemRecorder:
    """A solver that keeps what it is asked."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self._solver = ClarabelSolver()

    def solve(self, problem: Problem) -> Array | None:
        self.problems.append(problem)
        return self._solver.solve(problem)


def tick_seconds(model: TaskModel) -> float:
    """The mean CPU time of a tick of control at the task's start, with its share of prediction."""
    controller, interval = LocalController(model), model.task.prediction.interval
    predictor = OverstretchPredictor(model, controller)
    configuration, points, error = model.kinematics.start, model.object.mesh.initial, model.error
    began = thread_time()
    for tick in range(_PREDICTIONS * interval):
        pairs, band = error.correspond(points), model.band(configuration, points)
        controller.step(configuration, points, pairs)
        if tick % interval == 0:
            predictor.under_control(configuration, points, pairs, band)
    return (thread_time() - began) / (_PREDICTIONS * interval)


def band_figures(model: TaskModel, seeds: int) -> dict[str, float]:
    """The time that the band takes for one planner step."""
    steps = [_time_band(model, seed) for seed in range(seeds)]
    return {"band_step_ms": 1000 * median(steps)}


def solver_figures(model: TaskModel, seeds: int, gurobi: Solver) -> dict[str, float]:
    """Each solver's time on the problems that the controller poses after each planner step."""
    problems = [each for seed in range(seeds) for each in _controller_problems(model, seed)]
    solvers = {"solver_ms": ClarabelSolver(), "gurobi_ms": gurobi}
    seconds = {name: [] for name in solvers}
    for problem in problems:
        for name, solver in solvers.items():
            began = perf_counter()
            solver.solve(problem)
            seconds[name].append(perf_counter() - began)
    figures = {name: 1000 * median(times) for name, times in seconds.items()}
    return figures | {"gurobi_over_solver": figures["gurobi_ms"] / figures["solver_ms"]}


def _first_steps(model: TaskModel, seed: int) -> tuple[Band, list[Array]]:
    """A plan's first band, and its first planner steps, each a configuration a tick."""
    plan = first_plan(model, seed)
    if plan.trajectory is None:
        raise TautbandError(f"seed {seed} gave no plan")
    tips = np.array([model.tips(configuration).ravel() for configuration in plan.trajectory])
    walked = np.cumsum(np.linalg.norm(np.diff(tips, axis=0), axis=1))
    stops = np.flatnonzero(np.diff(walked // model.task.planner.step))[:_STEPS] + 3
    return plan.request.band, np.split(plan.trajectory, stops[stops <= len(tips)])[:-1]


def _time_band(model: TaskModel, seed: int) -> float:
    band, steps = _first_steps(model, seed)
    ends, seconds = np.array([model.tips(step[-1]).ravel() for step in steps]), []
    for _ in range(_BAND_REPEATS):
        began = thread_time()
        band.dragged_along(ends)
        seconds.append(thread_time() - began)
    return median(seconds) / len(steps)


def _controller_problems(model: TaskModel, seed: int) -> list[Problem]:
    recorder = _ProblemRecorder()
    controller = LocalController(model, recorder)
    with open_simulator(model.task, seed) as world:
        for step in _first_steps(model, seed)[1]:
            for configuration in step:
                world.send(Command("path", configuration))
                world.advance()
            controller.step(world.state().configuration, world.sense().points)
    return recorder.problems
