"""Planning among one fine mesh, beside planning among the primitives that it was made from."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import trimesh

from ....model import Task
from ....model.geometry.surface import Surface, joined
from ....model.io.obstacle_files import read_obstacle
from ....model.task.obstacles import Box, Cylinder, Mesh, Obstacle, Sphere
from ....planning import Planner, TaskModel
from ...tasks.first_plan import first_request
from .memory import memory_mb

TRIANGLES = 100_000  # At least, in the whole scene.


def mesh_figures(task: Task, seeds: int) -> dict[str, float]:
    """Measure CPU time and memory, for a task whose obstacles are all primitives."""
    # A fresh process, since a process's peak memory never falls.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        file, share = Path(folder, "scene.stl"), TRIANGLES // len(task.obstacles) + 1
        mesh = joined(_tessellated(each, share) for each in task.obstacles)
        trimesh.Trimesh(*mesh, process=False).export(file)
        figures = pool.submit(_measured, task, file, seeds).result()
    return {"mesh_triangles": len(mesh.triangles), **figures}


def _measured(task: Task, file: Path, seeds: int) -> dict[str, float]:
    os.environ["XDG_CACHE_HOME"] = str(file.parent)  # So that the mesh is really cut up.
    began = process_time()
    mesh, _ = read_obstacle(Mesh(type="mesh", file=str(file)))
    reading = process_time() - began
    models = [TaskModel(task), TaskModel(task.model_copy(update={"obstacles": (mesh,)}))]
    requests, seconds = list(map(first_request, models)), [[], []]
    for seed in range(seeds):
        for model, request, times in zip(models, requests, seconds, strict=True):
            planner, began = Planner(model, seed), process_time()
            planner.smooth(planner.search(request))  # Raises if there is no plan.
            times.append(process_time() - began)
    return {
        "mesh_read_s": reading,
        "mesh_peak_mb": memory_mb(peak=True),
        "mesh_plan_over_primitives": median(seconds[1]) / median(seconds[0]),
    }


def _tessellated(obstacle: Obstacle, triangles: int) -> Surface:
    """Mesh the true shape of `obstacle`, round where it is round, with at least `triangles`."""
    match obstacle:
        case Box(size=size):
            mesh = trimesh.creation.box(size)
            while len(mesh.faces) < triangles:
                mesh = mesh.subdivide()
        case Cylinder(radius=radius, height=height):
            mesh = trimesh.creation.cylinder(radius, height, sections=triangles // 4 + 1)
        case Sphere(radius=radius):
            mesh = trimesh.creation.icosphere(int(np.ceil(np.log2(triangles / 20) / 2)), radius)
        case _:
            raise ValueError(f"a {obstacle.type} is no primitive")
    vertices = obstacle.rotation.apply(np.array(mesh.vertices)) + obstacle.center
    return Surface(vertices, np.array(mesh.faces))
