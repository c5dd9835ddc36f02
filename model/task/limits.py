"""Sizes far above real use, past which a task is refused before anything is allocated."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import BadInput
from ..io.mesh_file import count_triangles
from ..io.mesh_formats.contents import MAX_TRIANGLES
from ..io.validation import Key, Violation
from .task import Task

MAX_OBSTACLES = 2000
MAX_PIECES = 5000  # Convex ones, of all meshes together.
MAX_NODES = 10_000
MAX_TARGETS = 10_000
MAX_CELLS = 5_000_000
MAX_NAVIGATION_VALUES = 250_000_000  # One for each target in each cell.
MIN_NODE_SPACING = 0.001  # m; finer meshes need ever shorter physics steps.
MIN_OBSTACLE_SIDE = 0.0001  # m
MIN_PERIOD, MAX_PERIOD = 0.0001, 1.0  # s


def exceeded_limits(task: Task) -> Iterator[Violation]:
    obj, goal, workspace = task.object, task.goal, task.workspace
    if obj.type == "cloth":
        nodes = math.prod(obj.nodes)
        spacing = min(side / (n - 1) for side, n in zip(obj.size, obj.nodes, strict=True))
    else:
        nodes = obj.nodes
        spacing = obj.length / (nodes - 1)
    targets = goal.count
    cells = math.prod(side / workspace.resolution + 1 for side in workspace.size.tolist())

    yield from _over(("obstacles",), len(task.obstacles), MAX_OBSTACLES, "obstacles", "Merge some.")
    pieces = sum(len(getattr(obstacle, "pieces", ())) for obstacle in task.obstacles)
    yield from _over(("obstacles",), pieces, MAX_PIECES, "convex pieces", "Simplify the meshes.")
    yield from _too_many_declared_triangles(task)
    yield from _over(("object", "nodes"), nodes, MAX_NODES, "nodes", "Use fewer.")
    yield from _over(("goal", goal.form), targets, MAX_TARGETS, "targets", "Use fewer.")
    coarser = "Make it coarser, or the workspace smaller."
    yield from _over(("workspace", "resolution"), cells, MAX_CELLS, "lattice cells", coarser)
    if cells <= MAX_CELLS and targets <= MAX_TARGETS:
        what = "lattice cells × targets"
        key = ("workspace", "resolution")
        yield from _over(key, cells * targets, MAX_NAVIGATION_VALUES, what, coarser)
    for index, obstacle in enumerate(task.obstacles):
        for name, lengths in obstacle.model_dump(include={"size", "radius", "height"}).items():
            if np.min(lengths) < MIN_OBSTACLE_SIDE:
                message = f"is under the limit of {MIN_OBSTACLE_SIDE} m. Make it thicker."
                yield Violation(("obstacles", index, name), message)
    if spacing < MIN_NODE_SPACING:
        yield Violation(
            ("object", "nodes"),
            f"nodes {spacing:.2g} m apart are under the limit of {MIN_NODE_SPACING} m. Use fewer.",
        )
    if not MIN_PERIOD <= task.robot.period <= MAX_PERIOD:
        yield Violation(
            ("robot", "period"),
            f"must be from {MIN_PERIOD:g} to {MAX_PERIOD:g} seconds, not {task.robot.period:g}.",
        )


def too_many_triangles(total: int) -> Iterator[Violation]:
    """A fault if the obstacles' files hold a `total` of triangles that is past the limit."""
    yield from _over(("obstacles",), total, MAX_TRIANGLES, "triangles", "Simplify the meshes.")


def _too_many_declared_triangles(task: Task) -> Iterator[Violation]:
    """Check the triangles that the mesh files declare, which needs no parsing."""
    total = 0
    for index, obstacle in enumerate(task.obstacles):
        if obstacle.type == "mesh" and obstacle.file and total <= MAX_TRIANGLES:
            try:
                total += count_triangles(Path(obstacle.file))
            except BadInput as problem:
                yield Violation(("obstacles", index, "file"), f"{problem}.")
    yield from too_many_triangles(total)


def _over(key: Key, count: float, limit: int, what: str, remedy: str) -> Iterator[Violation]:
    if count > limit:
        yield Violation(key, f"{count:,.0f} {what} are over the limit of {limit:,}. {remedy}")
