"""The core beside a second thread."""

import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Thread

import numpy as np
import pytest

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_request
from tautband.model.task.obstacles import Sphere
from tautband.planning import Planner, TaskModel
from tautband.planning._native import Query, Scene, Search, SearchSettings, Smoother
from tautband.planning.scene import _solid


def lets_another_thread_run(build):
    """With no forced switches, the other thread runs only if `build` gives up the GIL."""
    go, ran, interval = Event(), [], sys.getswitchinterval()
    other = Thread(target=lambda: ran.append(go.wait()))
    sys.setswitchinterval(100)
    try:
        other.start()
        go.set()
        return any(build() and ran for _ in range(20))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_a_scene_is_built_without_the_gil():
    solids = [_solid(Sphere(type="sphere", center=(x, 0, 0), radius=0.1)) for x in range(2)]
    assert lets_another_thread_run(lambda: Scene(solids))


def test_a_collision_model_is_built_without_the_gil():
    model = TaskModel(load_task("placemat"))
    assert lets_another_thread_run(lambda: model.kinematics.geometry.among(model.scene))


def test_two_threads_grow_one_search_as_one_would(pillar):
    request, bounds = first_request(pillar), pillar.task.planner.bounds
    start, never = request.space.start_repair[-1], np.full((1, 6), 9.0)
    limits = (0.01, 0.7, 0.02, 0.02, np.empty((0, 4)))
    query = Query(request.space.robot, start, request.band, never, 0.01, None, [], *limits)
    rules = SearchSettings(0, 8, 0.001, np.array(bounds.min), np.array(bounds.max), 0.1, False)
    alone, shared = Search(query, rules, 0), Search(query, rules, 0)
    alone.grow(2000)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: (shared.grow(100), shared.parents()), range(20)))
    assert np.array_equal(shared.configs(), alone.configs())


def test_two_threads_run_one_smoother_as_one_would(blocks):
    search = Planner(blocks).search(first_request(blocks)).search
    alone, shared = Smoother(search, 1000, 0), Smoother(search, 1000, 0)
    alone.run(4000)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: (shared.run(200), shared.path()), range(20)))
    assert shared.length == pytest.approx(alone.length, abs=0)
