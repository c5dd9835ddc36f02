"""The blackboard's keys, and the leaf that declares which of them it uses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard, Client
from py_trees.common import Access, Status

from ..model import Grasp, Objective, World
from ..model.arrays import Array
from ..model.errors import ExitStatus
from ..model.messages import Command, ObjectState, RobotState
from ..planning import (
    Band,
    Correspondences,
    Forecast,
    LocalController,
    OverstretchPredictor,
    Plan,
    Planner,
    PlanStatistics,
    Request,
    TaskModel,
)
from ..planning._native import Scene, TaskError
from ..planning.grasping import PickUp
from ..planning.monitors.object_filter import FilteredObject
from ..planning.recovery import NO_RECOVERY, RecoveryState
from ..planning.robots.interface import Kinematics

T = TypeVar("T")


@dataclass(frozen=True)
class Failure:
    """Why a tree failed. If it is `final`, another grasp would not help, or is not allowed."""

    reason: str
    status: ExitStatus = ExitStatus.NOT_ACHIEVED
    final: bool = False


@dataclass(frozen=True)
class PlanRecord:
    """A search, what called for it, and when [s] on the robot's clock."""

    trigger: str
    time: float
    statistics: PlanStatistics


class Board(Client):
    """A node's view of the blackboard. Its namespace keeps one team's keys apart from another's.

    These are tautband's own keys, and a leaf may add others. docs/architecture.md explains each.
    """

    # A leaf may replace these three.
    world: World
    grasp: Grasp
    objective: Objective
    # `RebuildModel` then derives these again.
    model: TaskModel
    scene: Scene
    kinematics: Kinematics
    task_error: TaskError
    controller: LocalController
    predictor: OverstretchPredictor
    planner: Planner
    # Sensed in each tick.
    now: float  # on the robot's clock [s]
    robot: RobotState
    object: ObjectState
    filtered: FilteredObject | None  # None while the object's measurement is not usable
    stale: str | None  # why the robot holds in this tick
    # Of one attempt at the task.
    pairs: Correspondences | None
    error: float | None  # [m]
    stretch: float | None  # the object's length between the grippers, over that at rest
    band: Band | None
    carried: Band | None  # the band of the latest plan's start, dragged along and never sensed anew
    forecast: Forecast | None
    trigger: str | None  # the kind of deadlock found, until a plan answers it
    planning: bool  # whether the worker is busy
    blacklist: tuple[Band, ...]
    lessons: RecoveryState
    tried: tuple[str, ...]  # each recovery so far, in words
    request: Request | None  # the goal of the latest plan
    plan: Plan | None  # the latest
    plans: tuple[PlanRecord, ...]
    path: Array | None  # what is left to follow, a configuration a tick
    placing: int  # how many ticks at its end place the object
    history: tuple[Command, ...]  # the motions that led here, the latest last
    command: Command | None  # sent in this tick
    failure: Failure | None  # why the tree failed
    # Of a whole job.
    pick_up: PickUp | None  # the latest chosen
    ruled_out: tuple[tuple[int, int], ...]  # the held nodes of each grasp that could not finish
    failures: tuple[str, ...]  # why each earlier attempt failed

    def __getattr__(self, name: str) -> Any:
        # A short cut, since the client works a key's address out anew for each read.
        address = self.remappings.get(f"{self.namespace}/{name}")
        if address in Blackboard.storage and Blackboard.activity_stream is None:
            return Blackboard.storage[address]
        return super().__getattr__(name)

    def use(self, reads: Iterable[str] = (), writes: Iterable[str] = ()) -> "Board":
        for keys, access in ((reads, Access.READ), (writes, Access.WRITE)):
            for key in keys:
                self.register_key(key, access)
        return self

    def update(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            self.set(key, value)


KEYS = tuple(Board.__annotations__)
# The first values of the keys that mean nothing under another model, in another attempt, or in
# another job.
FOR_ONE_MODEL: dict[str, Any] = {"placing": 0, "blacklist": (), "history": ()}
FOR_ONE_MODEL |= dict.fromkeys(("band", "carried", "forecast", "trigger", "request", "path"))
ATTEMPT = FOR_ONE_MODEL | {"plan": None, "plans": (), "planning": False, "failure": None}
ATTEMPT |= {"tried": (), "lessons": NO_RECOVERY}
JOB = ATTEMPT | dict.fromkeys(("pairs", "error", "stretch", "pick_up"))
JOB |= {"ruled_out": (), "failures": ()}


class UsesBoard(Behaviour):
    """A node that lists the keys that it reads and writes, and has a `board` for them."""

    reads: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        """Add the keys of the base classes."""
        super().__init_subclass__()
        for kind in ("reads", "writes"):
            keys = (key for base in cls.__mro__ for key in vars(base).get(kind, ()))
            setattr(cls, kind, tuple(dict.fromkeys(keys)))

    def attach_board(self, namespace: str) -> None:
        self.board = Board(name=self.name, namespace=namespace).use(self.reads, self.writes)
        self.blackboards.append(self.board)

    def setup(self, **_: object) -> None:
        if self.board not in self.blackboards:  # It has been shut down.
            self.attach_board(self.board.namespace)

    def shutdown(self) -> None:
        if self.board in self.blackboards:
            if self.status is Status.RUNNING:
                self.stop(Status.INVALID)
            self.blackboards.remove(self.board)
            self.board.unregister()

    def fail(
        self, reason: str, status: ExitStatus = ExitStatus.NOT_ACHIEVED, *, final: bool = False
    ) -> Status:
        """Record why the task cannot go on, and give FAILURE. The node must write `failure`."""
        self.feedback_message = reason
        earlier = self.board.failure if self.board.exists("failure") else None
        if earlier is None or earlier.status is not ExitStatus.SAFETY_STOP:
            self.board.failure = Failure(reason, status, final)
        return Status.FAILURE


class Leaf(UsesBoard):
    """A behaviour that is named after its class and lists the keys that it reads and writes."""

    def __init__(self, namespace: str) -> None:
        super().__init__(type(self).__name__ + "?" * isinstance(self, Condition))
        self.attach_board(namespace)

    def begin(self) -> None:
        """Forget what earlier attempts at the task left behind."""


class Condition(Leaf):
    """A leaf that asks a question: SUCCESS is yes."""

    def answer(self, yes: bool, message: str) -> Status:
        self.feedback_message = message
        return Status.SUCCESS if yes else Status.FAILURE


def known(value: T | None) -> T:
    """Give a key's value, where an earlier leaf of the tree has set it."""
    if value is None:
        raise LookupError("a leaf was ticked before the one that gives it its input")
    return value
