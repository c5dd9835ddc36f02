"""Turns a session's ticks into messages."""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from msgspec import Struct
from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard
from py_trees.common import Status
from py_trees.composites import Composite, Parallel, Selector
from py_trees.decorators import Decorator

from ...behaviours.board import KEYS
from ...behaviours.task_root import TaskRoot
from ...model import Objective, World
from ...model.arrays import Array
from ...model.messages import Surroundings
from ...perception.estimate import Estimate
from ...planning import Plan, TaskModel
from ..runtime.options import Engine, SolverName
from ..runtime.session import Session
from . import messages as m
from .camera import camera_message
from .formatting import in_words
from .links import link_poses, link_shapes

_NO_ROWS = np.empty((0, 3))
_STANDARD = frozenset(KEYS)
_KINDS: dict[type, m.NodeKind] = {Parallel: "parallel", Selector: "selector", Composite: "sequence"}
_KINDS |= {Decorator: "decorator", Behaviour: "leaf"}  # The first that fits counts.


class MessageBuilder:
    """Makes each tick's messages in turn. What it leaves for later reads only immutable values."""

    def __init__(self, session: Session) -> None:
        self._session, self._team = session, session.team
        self._places = {node: place for place, node in enumerate(_top_down(session.tree.root))}
        self._prefix = self._team.board.namespace + Blackboard.separator
        self._board: dict[str, Any] = {}
        self._words: dict[str, str] = {}
        self._view = self._scanned = None

    def setup(self, solver: SolverName, engine: Engine | None, now: float) -> m.Later:
        session, task, scenery = self._session, self._team.model.task, self._scenery()
        nodes = [self._describe(node) for node in self._places]
        # A driver may know its clock's origin exactly.
        origin = getattr(self._team.guard, "clock_origin", None) or time.time() - now
        return lambda: m.Setup(
            format=m.FORMAT,
            version=version("tautband"),
            task=task.model_dump(mode="json"),
            seed=session.seed,
            strategy=session.strategy.value,
            solver=solver.value,
            engine=engine and engine.value,
            nodes=nodes,
            scenery=scenery(),
            folder=task.folder,
            origin=origin,
            tree=(own := session.make_root) and getattr(own, "__name__", type(own).__name__),
        )

    def messages(self) -> Iterator[Struct | m.Later]:
        # Through a client, these reads would cost more than all the rest.
        stored, before = Blackboard.storage.copy(), self._board
        board = self._board = {key.removeprefix(self._prefix): stored[key] for key in stored}
        changed = {key: board[key] for key in KEYS if board[key] is not before.get(key)}
        # Our values are immutable, but a user's may have changed in place.
        same = _STANDARD - changed.keys() if before else ()
        self._words = {k: self._words[k] if k in same else in_words(board[k]) for k in board}
        if before and changed.keys() & {"world", "grasp", "objective"}:
            yield self._scenery()
        yield from self._events(changed, before.get("plan"))
        yield from self._state()

    def _describe(self, node: Behaviour) -> m.Node:
        kind = _KINDS[next(base for base in _KINDS if isinstance(node, base))]
        clients = () if isinstance(node, TaskRoot) else node.blackboards  # It has every key.
        keys = {key.removeprefix(self._prefix) for c in clients for key in c.remappings.values()}
        written = {c.remappings[key] for c in clients for key in c.write | c.exclusive}
        return m.Node(
            name=node.name,
            kind=kind,
            children=[self._places[each] for each in node.children],
            keys=sorted(keys),
            writes=sorted(key.removeprefix(self._prefix) for key in written),
            type=f"{type(node).__module__}.{type(node).__name__}",
            memory=bool(getattr(node, "memory", False)),
        )

    def _scenery(self) -> Callable[[], m.Scenery]:
        team = self._team
        obj = None if self._session.in_tick else team.guard.sense()
        estimated = obj.nodes.tolist() if isinstance(obj, Estimate) else []
        return partial(_scenery, team.model, team.board.world, team.board.objective, estimated)

    def _events(self, changed: dict[str, Any], last: Plan | None) -> Iterator[Struct | m.Later]:
        visitor, obj = self._session.visitor, self._team.guard.sense()
        if "forecast" in changed:
            forecast = changed["forecast"]
            yield m.Forecast([band.points for band in forecast.bands] if forecast else [])
        for node in visitor.visited if (trigger := self._board["trigger"]) else ():
            is_finder = "trigger" in getattr(node, "writes", ()) and not node.children
            if is_finder and node.status is Status.SUCCESS:
                yield m.Deadlock(trigger, node.name, node.feedback_message)
        if "blacklist" in changed:
            yield m.Blacklist([band.points for band in changed["blacklist"]])
        if (plan := changed.get("plan")) is not None:
            if (tree := plan.search) is not None and (last is None or last.search is not tree):
                yield lambda: m.Search(_tips(plan, tree.configs()), tree.parents().tolist())
            yield m.Plan(
                number=len(visitor.plans),
                trigger=self._board["plans"][-1].trigger,
                statistics=asdict(plan.statistics),
                path=_tips(plan, plan.path),
                smoothed=_tips(plan, plan.smoothed),
            )
        if isinstance(obj, Estimate) and obj.view and obj.view is not self._view:
            self._view = obj.view
            yield partial(camera_message, obj.view)

    def _surroundings(self, seen: Surroundings) -> m.Surroundings:
        message = m.Surroundings(seen.time, seen.trouble, seen.scanning)
        if seen.obstacles is not self._scanned:
            self._scanned = seen.obstacles
            message.obstacles = [
                each.model_dump(include={"type", "name", "pieces"}) for each in seen.obstacles
            ]
        return message

    def _state(self) -> Iterator[Struct]:
        board, guard, model = self._board, self._team.guard, self._team.model
        now, robot, obj, band = guard.now(), guard.state(), guard.sense(), board["band"]
        visitor, places = self._session.visitor, self._places
        yield m.Observation(
            *(now, robot.time, robot.actual, obj.time, obj.points, visitor.job_done),
            setpoint=None if robot.measured is None else robot.configuration,
            settled_at=robot.settled_at,
            robot_trouble=robot.trouble,
            robot_fault=robot.fault,
            object_trouble=obj.trouble,
            observed_at=obj.observed_at,
            uncertainty=obj.uncertainty,
            withheld=guard.withheld,
            deferred=guard.deferred,
            fingers=robot.fingers and list(robot.fingers),
            surroundings=obj.surroundings and self._surroundings(obj.surroundings),
        )
        if (command := guard.command) is not None:
            yield m.Command(command.mode, command.configuration)
        yield m.Tree(
            statuses=[node.status._value_ for node in places],  # `value` is a slow property.
            feedback=[str(node.feedback_message) for node in places],
            visited=[places[node] for node in visitor.visited if node in places],
            blackboard=self._words,
        )
        yield m.Geometry(
            grippers=model.tips(robot.actual),
            band=band.points if band else _NO_ROWS,
            covered=board["pairs"].covered.tolist() if board["pairs"] else [],
            links=link_poses(model, robot.actual),
        )
        yield m.Tick(
            time=now,
            active=places.get(self._session.tree.tip() or self._session.tree.root, 0),
            mode=self._session.mode,
            error=board["error"],
            stretch=board["stretch"],
            band_length=band.length if band else None,
        )


def _top_down(node: Behaviour) -> Iterator[Behaviour]:
    yield node
    for child in node.children:
        yield from _top_down(child)


def _scenery(model: TaskModel, world: World, goal: Objective, estimated: list[int]) -> m.Scenery:
    task, surfaces = model.task, (obstacle.surface() for obstacle in world.obstacles)
    return m.Scenery(
        workspace=np.array([task.workspace.min, task.workspace.max]),
        obstacles=[m.Solid(each.vertices, each.triangles.tolist()) for each in surfaces],
        targets=goal.targets,
        triangles=model.object.mesh.triangles.tolist(),
        gripper_radius=task.robot.radius,
        band_span=model.object.span,
        band_limit=model.max_band_length,
        links=link_shapes(model),
        estimated=estimated,
        max_error=goal.max_error,
    )


def _tips(plan: Plan, configs: Array | None) -> Array:
    """Return both grippers' positions (N, 6) [m], to 0.1 mm since they are many and only drawn."""
    return _NO_ROWS if configs is None else plan.tips(configs).reshape(-1, 6).round(4)
