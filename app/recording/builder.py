"""Turns snapshots of a session into messages."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Composite, Selector

from ...behaviours.async_action import AsyncAction
from ...behaviours.board import KEYS, UsesBoard
from ...model.arrays import Array
from ...model.messages import ObjectState
from ...perception import TagObservations
from ...perception.tags.sensor import Estimate
from ...planning import Plan, TaskModel
from ...planning._native import Search
from ..runtime.options import SolverName
from ..runtime.session import Session
from . import messages as m
from .camera import camera_message
from .formatting import in_words
from .links import link_poses, link_shapes

_NO_ROWS = np.empty((0, 3))


class Snapshot(NamedTuple):
    """The tree after a tick. `statuses` and `feedback` are in the order of `Transcript.nodes`."""

    board: dict[str, Any]
    statuses: list[Status]
    feedback: list[str]
    visited: Sequence[Behaviour]
    active: Behaviour


class Transcript:
    """Give it each tick in turn. What it leaves for later reads only what never changes."""

    def __init__(self, session: Session, solver: SolverName) -> None:
        self.nodes = list(_top_down(session.ticker.root))
        self._places = {node: place for place, node in enumerate(self.nodes)}
        self._planning = [at for node, at in self._places.items() if isinstance(node, AsyncAction)]
        self._session = session
        self._model = session.team.model
        self._solver = solver
        self._last: Snapshot | None = None
        self._view: TagObservations | None = None
        self._words = dict.fromkeys(KEYS, in_words(None))

    def messages(self, now: Snapshot) -> Iterator[Struct | m.Later]:
        last, self._last = self._last, now
        before = last.board if last else dict.fromkeys(KEYS)
        changed = {key: value for key, value in now.board.items() if value is not before[key]}
        self._words = self._words | {key: in_words(value) for key, value in changed.items()}
        if last is None:
            yield partial(self.setup, now.board["object"])
        yield from self._events(now, changed, before["plan"])
        thing = now.board["object"]
        if isinstance(thing, Estimate) and thing.view and thing.view is not self._view:
            self._view = thing.view
            yield partial(camera_message, thing.view)
        job_done = last is not None and any(
            last.statuses[place] is Status.RUNNING is not now.statuses[place]
            for place in self._planning
        )
        yield from self._state(now, job_done)

    def setup(self, thing: ObjectState | None) -> m.Setup:
        nodes = [
            m.Node(
                node.name,
                _kind(node),
                [self._places[child] for child in node.children],
                [*node.reads, *node.writes]
                if isinstance(node, UsesBoard) and node is not self.nodes[0]
                else [],
            )
            for node in self.nodes
        ]
        return m.Setup(
            format=m.FORMAT,
            version=version("tautband"),
            task=self._model.task.model_dump(mode="json"),
            seed=self._session.seed,
            strategy=self._session.strategy.value,
            solver=self._solver.value,
            nodes=nodes,
            scenery=_scenery(self._model, thing),
            folder=self._model.task.folder,
        )

    def _events(
        self, now: Snapshot, changed: dict[str, Any], last: Plan | None
    ) -> Iterator[Struct | m.Later]:
        if "forecast" in changed:
            forecast = changed["forecast"]
            yield m.Forecast([band.points for band in forecast.bands] if forecast else [])
        for node in now.visited:
            if "trigger" in getattr(node, "writes", ()):
                place = self._places[node]
                if now.statuses[place] is Status.SUCCESS and now.board["trigger"]:
                    yield m.Deadlock(now.board["trigger"], node.name, now.feedback[place])
        if "blacklist" in changed:
            yield m.Blacklist([band.points for band in changed["blacklist"]])
        if (plan := changed.get("plan")) is not None:
            if plan.search is not None and (last is None or last.search is not plan.search):
                yield partial(_search_tree, plan, plan.search)
            yield m.Plan(
                number=len(now.board["plans"]),
                trigger=now.board["plans"][-1].trigger,
                statistics=asdict(plan.statistics),
                path=_tips(plan, plan.path),
                smoothed=_tips(plan, plan.smoothed),
            )

    def _state(self, now: Snapshot, job_done: bool) -> Iterator[Struct]:
        board = now.board
        robot, thing, band, pairs = board["robot"], board["object"], board["band"], board["pairs"]
        yield m.Observation(
            *(board["now"], robot.time, robot.actual, thing.time, thing.points, job_done),
            setpoint=None if robot.measured is None else robot.configuration,
            settled_at=robot.settled_at,
            robot_trouble=robot.trouble,
            robot_fault=robot.fault,
            object_trouble=thing.trouble,
            observed_at=thing.observed_at,
            uncertainty=thing.uncertainty,
            withheld=self._session.team.guard.withheld,
        )
        if (command := board["command"]) is not None:
            yield m.Command(command.mode, command.configuration)
        yield m.Tree(
            statuses=[status._value_ for status in now.statuses],  # `value` is a slow property.
            feedback=now.feedback,
            visited=[self._places[node] for node in now.visited],
            blackboard=self._words,
        )
        yield m.Geometry(
            grippers=self._model.tips(robot.actual),
            band=band.points if band else _NO_ROWS,
            covered=pairs.covered.tolist() if pairs else [],
            links=link_poses(self._model, robot.actual),
        )
        yield m.Tick(
            time=board["now"],
            active=self._places[now.active],
            mode=command.mode if command else "hold",
            error=board["error"],
            stretch=board["stretch"],
            band_length=band.length if band else None,
        )


def _top_down(node: Behaviour) -> Iterator[Behaviour]:
    yield node
    for child in node.children:
        yield from _top_down(child)


def _kind(node: Behaviour) -> m.NodeKind:
    if isinstance(node, Composite):
        return "selector" if isinstance(node, Selector) else "sequence"
    return "decorator" if node.children else "leaf"


def _scenery(model: TaskModel, thing: ObjectState | None) -> m.Scenery:
    task = model.task
    surfaces = (obstacle.surface() for obstacle in task.obstacles)
    return m.Scenery(
        workspace=np.array([task.workspace.min, task.workspace.max]),
        obstacles=[m.Solid(each.vertices, each.triangles.tolist()) for each in surfaces],
        targets=model.targets,
        triangles=model.object.mesh.triangles.tolist(),
        gripper_radius=task.robot.radius,
        band_span=model.object.span,
        band_limit=model.max_band_length,
        links=link_shapes(model),
        estimated=thing.nodes.tolist() if isinstance(thing, Estimate) else [],
    )


def _search_tree(plan: Plan, search: Search) -> m.Search:
    return m.Search(_tips(plan, search.configs()), search.parents().tolist())


def _tips(plan: Plan, configs: Array | None) -> Array:
    """Shape (N, 6), to a tenth of a millimetre: they are only drawn, and there may be many."""
    return _NO_ROWS if configs is None else plan.tips(configs).reshape(-1, 6).round(4)
