#!/usr/bin/env python3
"""Draw the pictures of docs/method.md from the band, planner and simulator on `single_pillar`.

It writes band.png, plan.png and stroke.png in docs/images, and needs Matplotlib.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from PIL import Image

from tautband.app import load_task, plan, run
from tautband.app.trace import Trace
from tautband.model import Task
from tautband.planning import Plan, TaskModel

IMAGES = Path(__file__).parents[2] / "docs" / "images"
OBJECT, GRIPPERS, TARGETS, BAND, TOO_LONG = "#e69f00", "#0072b2", "#009e73", "#444444", "#d62728"
X, Y, Z = range(3)
SEED = 0


def view(task: Task, up: int, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The obstacles and targets, with x across the page and the axis `up` up it."""
    figure, axes = plt.subplots(figsize=size, layout="compressed")
    for obstacle in task.obstacles:
        centre = np.array(obstacle.center)[[X, up]]
        if obstacle.type == "cylinder" and up == Z:
            axes.add_patch(outline(centre, [2 * obstacle.radius, obstacle.height], "0.93"))
        elif obstacle.type == "cylinder":
            axes.add_patch(Circle(tuple(centre), obstacle.radius, color="0.6"))
        elif obstacle.type == "box" and (up == Z or obstacle.name != "floor"):
            axes.add_patch(outline(centre, np.array(obstacle.size)[[X, up]], "0.85"))
    axes.plot(*task.goal.targets()[:, [X, up]].T, ".", color=TARGETS, ms=3, label="targets")
    axes.set(aspect="equal", xlabel="x [m]", ylabel=f"{'xyz'[up]} [m]")
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def outline(centre: np.ndarray, size: np.ndarray | list[float], colour: str) -> Rectangle:
    return Rectangle(tuple(centre - np.divide(size, 2)), *size, color=colour, zorder=0)


def evenly(tips: np.ndarray, count: int) -> np.ndarray:
    """`count` indices of `tips` (N, 2, 3), with equal travel between them."""
    travel = np.r_[0, np.linalg.norm(np.diff(tips, axis=0), axis=(1, 2)).cumsum()]
    return np.searchsorted(travel, np.linspace(0, travel[-1], count))


def save(figure: Figure, name: str) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside right center", frameon=False)
    figure.savefig(IMAGES / name, dpi=100, bbox_inches="tight")
    with Image.open(IMAGES / name) as picture:
        small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(IMAGES / name, optimize=True)


def draw_band(task: Task) -> None:
    model = TaskModel(task)
    band = model.band(model.kinematics.start, model.object.mesh.rest)
    limit = task.object.max_stretch * band.length
    figure, axes = view(task, Y, (7.6, 4.2))
    corner = model.object.mesh.rest.min(axis=0)
    axes.add_patch(
        Rectangle(
            corner[:2], *task.object.size, color=OBJECT, alpha=0.3, label="cloth at the start"
        )
    )
    while band is not None and band.points[0, X] > -0.2:
        over = band.length > limit
        colour, label = (TOO_LONG, f"band over {limit:.2f} m") if over else (BAND, "band")
        ends = band.points[[0, -1]]
        axes.plot(*band.points[:, :2].T, color=colour, label=label)
        axes.plot(*ends[:, :2].T, "o", color=GRIPPERS, label="grippers")
        axes.text(ends[1, X], ends[1, Y] + 0.025, f"{band.length:.2f}", color=colour, ha="center")
        band = band.dragged(ends - [0.065, 0, 0])
    axes.set(xlim=(-0.42, 0.4), ylim=(-0.3, 0.3))
    save(figure, "band.png")


def draw_plan(task: Task, found: Plan) -> None:
    figure, axes = view(task, Y, (7.6, 4.2))
    nodes, parents = found.tips(found.search.configs())[..., :2], found.search.parents()
    edges = np.stack([nodes[parents >= 0], nodes[parents[parents >= 0]]], axis=2).reshape(-1, 2, 2)
    axes.add_collection(LineCollection(edges, color="0.75", lw=0.6, label="search trees"))
    smoothed, stroke = found.tips(found.smoothed), found.tips(found.request.strokes[0])
    bands = found.request.band.dragged_along(smoothed.reshape(-1, 6))
    for index in evenly(smoothed, 7):
        axes.plot(*bands[index].points[:, :2].T, color=BAND, lw=0.8, label="band")
    for tips, style in (
        (found.tips(found.path), {"color": GRIPPERS, "ls": ":", "label": "path as found"}),
        (smoothed, {"color": GRIPPERS, "lw": 2, "label": "smoothed path"}),
        (stroke, {"color": OBJECT, "lw": 3, "label": "stroke"}),
    ):
        axes.plot(tips[..., X], tips[..., Y], **style)
    axes.plot(*smoothed[0, :, :2].T, "o", color=GRIPPERS, label="start")
    axes.set(xlim=(-0.45, 0.4), ylim=(-0.32, 0.32))
    save(figure, "plan.png")


def draw_stroke(task: Task, found: Plan, trace: Trace) -> None:
    start = found.tips(found.request.strokes[0])[0]
    tips = trace.grippers[..., :3]
    first = int(np.linalg.norm(tips - start, axis=(1, 2)).argmin())
    figure, axes = view(task, Z, (7.0, 4.2))
    axes.plot(tips[first:, 0, X], tips[first:, 0, Z], ":", color=GRIPPERS, label="stroke")
    for count, frame in enumerate(first + evenly(tips[first:], 4), 1):
        side = trace.points[frame, : task.object.nodes[0]]  # The row of nodes at the first gripper.
        axes.plot(side[:, X], side[:, Z], color=OBJECT, alpha=0.2 + count / 5, label="cloth's side")
        axes.plot(*tips[frame, 0, [X, Z]], "o", color=GRIPPERS, label="gripper")
        axes.text(tips[frame, 0, X], tips[frame, 0, Z] + 0.015, str(count), ha="center")
    axes.set(xlim=(-0.48, 0.08), ylim=(-0.02, 0.44))
    save(figure, "stroke.png")


def main() -> None:
    task = load_task("single_pillar")
    found = plan(task, seed=SEED)
    draw_band(task)
    draw_plan(task, found)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "trace.npz")
        run(task, seed=SEED, trace=file)
        draw_stroke(task, found, Trace.load(file))


if __name__ == "__main__":
    main()
