"""How time and memory grow with ten times the obstacles, nodes, targets or workspace."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from time import process_time
from typing import Any

import numpy as np

from ....model import Task
from ....planning import Planner, TaskModel
from ...tasks.first_plan import first_request
from .memory import memory_mb
from .motion import tick_seconds

_FACTOR = 10


def scaling_figures(task: Task, seeds: int) -> dict[str, dict[str, float]]:
    """Return each grown task's costs over those of `task`, a cloth that covers a grid."""
    tasks = {"base": task, **{name: _grown(task, grow) for name, grow in _GROWTH.items()}}
    # A fresh process for each, since a process's peak memory never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = {name: pool.submit(_costs, each, seeds).result() for name, each in tasks.items()}
    base = costs.pop("base")
    return {name: {key: cost[key] / base[key] for key in base} for name, cost in costs.items()}


def _costs(task: Task, seeds: int) -> dict[str, float]:
    idle, began = memory_mb(peak=False), process_time()
    model = TaskModel(task)
    request = first_request(model)
    setup = process_time() - began

    ticks = tick_seconds(model)
    plans = []
    for seed in range(seeds):
        planner, began = Planner(model, seed), process_time()
        planner.smooth(planner.search(request))
        plans.append(process_time() - began)
    memory = memory_mb(peak=True) - idle
    return {"setup": setup, "tick": ticks, "plan": median(plans), "memory": memory}


def _grown(task: Task, grow: Any) -> Task:
    data = task.model_dump(exclude={"controller", "prediction", "planner", "run"})
    grow(data)
    return Task.model_validate(data)


def _more_obstacles(data: dict[str, Any]) -> None:
    """Strews the bottom of the workspace with blocks, low enough to leave the task solvable."""
    low, high = np.array(data["workspace"]["min"]), np.array(data["workspace"]["max"])
    count, size = (_FACTOR - 1) * len(data["obstacles"]), (high - low).min() / 15
    centres = np.random.default_rng(0).uniform(low, (*high[:2], low[2] + 3 * size), (count, 3))
    blocks = [{"type": "box", "center": at, "size": [size] * 3} for at in centres.tolist()]
    data["obstacles"] = [*data["obstacles"], *blocks]


def _finer(grid: dict[str, Any]) -> None:
    grid["nodes"] = [round(count * _FACTOR**0.5) for count in grid["nodes"]]


def _roomier(data: dict[str, Any]) -> None:
    """Widens the workspace, and keeps its floor and its ceiling."""
    workspace = data["workspace"]
    extra = np.subtract(workspace["max"], workspace["min"]) * (_FACTOR**0.5 - 1) / 2 * (1, 1, 0)
    workspace["min"] = (workspace["min"] - extra).tolist()
    workspace["max"] = (workspace["max"] + extra).tolist()


_GROWTH = {
    "obstacles": _more_obstacles,
    "nodes": lambda data: _finer(data["object"]),
    "targets": lambda data: _finer(data["goal"]["grid"]),
    "workspace": _roomier,
}
