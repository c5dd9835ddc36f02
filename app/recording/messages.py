"""What a recording holds: a topic for each class, in JSON. docs/viewer.md describes the format.

The docstrings become the descriptions in the file's schemas.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from msgspec import Meta, Struct, json

from ...model.messages import GripperState

FORMAT = 1

_NUMBERS = {"type": "array", "items": {"type": ["number", "null"]}}
Vector = Annotated[np.ndarray, Meta(extra_json_schema=_NUMBERS)]
Rows = Annotated[np.ndarray, Meta(extra_json_schema={"type": "array", "items": _NUMBERS})]
Triangles = list[list[int]]
NodeKind = Literal["sequence", "selector", "parallel", "decorator", "leaf"]


class Solid(Struct):
    """An obstacle's or a link's surface: triangles over vertices (V, 3) [m]."""

    vertices: Rows
    triangles: Triangles


class Scenery(Struct):
    """All that it takes to draw the run, in metres. A rope has no triangles.

    `links` are the arms' collision shapes, each in its own frame. `estimated` are the nodes that
    tags and grippers locate, if a camera watches the object. The first scenery is in the setup;
    another is sent whenever the world, the grasp or the objective changes.
    """

    workspace: Rows
    obstacles: list[Solid]
    targets: Rows
    triangles: Triangles
    gripper_radius: float
    band_span: float
    band_limit: float
    links: list[Solid] = []
    estimated: list[int] = []
    max_error: float | None = None


class Node(Struct):
    """A behaviour, its children's places in the list of nodes, and the board keys it uses.

    `writes` are those of the keys that it may change, `type` is its class, and `memory` is whether
    it goes on where it was in the last tick.
    """

    name: str
    kind: NodeKind
    children: list[int]
    keys: list[str]
    writes: list[str] = []
    type: str = ""
    memory: bool = False


class Setup(Struct):
    """The first message. The task has every setting filled in; the nodes start with the root.

    `folder` is what the task's paths are relative to, if it can have any. `tree` is the name of
    the user's function that made the root, if one did. `origin` is the Unix time [s] at which the
    run's clock read zero. `engine` is the simulator's, if the run was in one.
    """

    format: int
    version: str
    task: dict[str, Any]
    seed: int
    strategy: str
    solver: str
    nodes: list[Node]
    scenery: Scenery
    folder: str | None = None
    tree: str | None = None
    origin: float | None = None
    engine: str | None = None


class File(Struct):
    """A file's relative path, and its content."""

    name: str
    content: bytes


class Files(Struct):
    """The robot's description and collision meshes, the calibration, and a task that names them."""

    task: dict[str, Any]
    files: list[File]


class Surroundings(Struct):
    """What the sensor knew of obstacles. They are given only in a tick in which they changed.

    Nothing else had appeared up to `time` [s], which is null if there has been no scan.
    """

    time: float | None
    trouble: str | None
    scanning: bool
    obstacles: list[dict[str, Any]] | None = None


class Observation(Struct):
    """All that reached the tree from outside in a tick. A time [s] is null if never measured.

    `job_done` is whether a leaf that was waiting for the planner ended in this tick.
    `setpoint` is the last command to a robot that lags, which will have `settled_at` that time.
    A `trouble` makes the robot hold, and a `fault` ends the run.
    `observed_at` [s] and `uncertainty` [m] have an entry a node, if the sensor gives them.
    `withheld` is whether the tick took so long that its command was too late to be sent, and
    `deferred` whether that had to wait for a joint to slow down before it reversed.
    `fingers` is what each gripper is doing, in a job that works them.
    """

    now: float
    robot_time: float | None
    configuration: Vector
    object_time: float | None
    points: Rows
    job_done: bool
    setpoint: Vector | None = None
    settled_at: float | None = None
    robot_trouble: str | None = None
    robot_fault: str | None = None
    object_trouble: str | None = None
    observed_at: Vector | None = None
    uncertainty: Vector | None = None
    withheld: bool = False
    deferred: bool = False
    fingers: list[GripperState] | None = None
    surroundings: Surroundings | None = None


class Command(Struct):
    """What the tree sent to the robot."""

    mode: str
    configuration: Vector


class Tree(Struct):
    """Each node's status and feedback, the nodes visited, and the blackboard in words."""

    statuses: list[str]
    feedback: list[str]
    visited: list[int]
    blackboard: dict[str, str]


class Geometry(Struct):
    """The grippers' positions (2, 3) [m], the band (N, 3) [m], and which targets are covered.

    With arms, `links` has a position [m] and a quaternion (L, 7) for each of the scenery's links.
    """

    grippers: Rows
    band: Rows
    covered: list[bool]
    links: Rows | None = None


class Tag(Struct):
    """A detection: its corners (4, 2) [px] in the whole frame, and why it was rejected, if so."""

    id: int
    corners: Rows
    rejected: str | None


class Camera(Struct):
    """A frame exposed at `time` [s], in the tick that first used it.

    `jpeg` is a small copy with the tags outlined, or the tracked nodes marked. `sightings` (N, 3)
    [m] are the believed tags, or the nodes in view.
    """

    time: float
    jpeg: bytes
    tags: list[Tag]
    sightings: Rows


class Forecast(Struct):
    """The predicted bands, each (N, 3) [m]."""

    bands: list[Rows]


class Deadlock(Struct):
    """The kind of deadlock found, the node that found it, and that node's words."""

    trigger: str
    node: str
    message: str


class Blacklist(Struct):
    """The bands, each (N, 3) [m], whose way round the obstacles is ruled out."""

    bands: list[Rows]


class Search(Struct):
    """A search tree: both grippers' positions (N, 6) [m] at each state, and its parent or -1."""

    tips: Rows
    parents: list[int]


class Plan(Struct):
    """Sent when a search ends, and again after smoothing. Paths are both grippers' (N, 6) [m]."""

    number: int
    trigger: str
    statistics: dict[str, Any]
    path: Rows
    smoothed: Rows


class Tick(Struct):
    """A tick's last message: the time [s], the active node, the error and band length [m]."""

    time: float
    active: int
    mode: str
    error: float | None
    stretch: float | None
    band_length: float | None


class Outcome(Struct):
    """The last message: the run's exit status, and why it ended."""

    status: int
    reason: str


KINDS = (
    *(Setup, Observation, Command, Tree, Geometry, Camera, Forecast, Deadlock),
    *(Blacklist, Search, Plan, Tick, Outcome, Scenery, Files),
)
M = TypeVar("M", bound=Struct)
Later = Callable[[], Struct]  # Makes a message that is too large to make within a tick.


def topic(kind: type[Struct]) -> str:
    return f"/tautband/{kind.__name__.lower()}"


def encode(message: Struct | dict[str, Any]) -> bytes:
    """Return JSON from which `decode` gives finite numbers bit for bit. The others become null."""
    return json.encode(message, enc_hook=lambda array: array.tolist())


def decode(kind: type[M], data: bytes) -> M:
    return json.decode(data, type=kind, dec_hook=lambda _, rows: np.array(rows, dtype=float))
