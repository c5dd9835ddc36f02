"""Leaves that find out how things stand. Each is always SUCCESS."""

from py_trees.common import Status

from ..planning import TaskModel
from .board import Leaf
from .safety.command_guard import CommandGuard

_MAX_DEPTH = 0.015  # m by which a node may seem inside an obstacle, beyond its uncertainty


class SenseRobot(Leaf):
    """Begins a tick: reads the robot's state and its clock."""

    writes = ("now", "robot", "command")

    def __init__(self, namespace: str, guard: CommandGuard) -> None:
        super().__init__(namespace)
        self._guard = guard

    def update(self) -> Status:
        self.board.command = None
        self.board.now = self._guard.begin_tick()
        self.board.robot = self._guard.read_robot()
        return Status.SUCCESS


class SenseObject(Leaf):
    """Reads the object's state, and filters out its noise."""

    writes = ("object", "filtered")

    def __init__(self, namespace: str, guard: CommandGuard) -> None:
        super().__init__(namespace)
        self._guard = guard

    def update(self) -> Status:
        self.board.object = self._guard.read_object()
        self.board.filtered = self._guard.monitor.filtered
        return Status.SUCCESS


class MeasureTask(Leaf):
    """The paper's CalculateCorrespondences, the task error, and the object's stretch.

    Without a usable measurement they keep their last values.
    """

    reads = ("filtered",)
    writes = ("pairs", "error", "stretch")

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._model = model

    def setup(self, **options: object) -> None:
        """Compute the navigation functions now rather than in the first tick."""
        super().setup(**options)
        self._model.error.correspond(self._model.object.mesh.rest)

    def update(self) -> Status:
        board = self.board
        if (filtered := board.filtered) is not None:
            board.pairs = pairs = self._model.correspond(filtered.points, filtered.uncertainty)
            board.error, board.stretch = pairs.error, filtered.stretch
        return Status.SUCCESS


class InitialiseBand(Leaf):
    """The paper's InitializeBand: pulls a new band taut along the sensed object.

    An object that seems to pass through an obstacle counts as a stale measurement.
    """

    reads = ("robot", "filtered")
    writes = ("band", "carried", "stale")

    def __init__(self, namespace: str, model: TaskModel) -> None:
        super().__init__(namespace)
        self._model = model

    def update(self) -> Status:
        board, model, filtered = self.board, self._model, self.board.filtered
        if board.stale or filtered is None:
            return Status.SUCCESS
        try:
            band = model.band(board.robot.configuration, filtered.points)
        except ValueError:
            band = None
        depth = -(model.scene.distance(filtered.points) + filtered.uncertainty).min()
        if band is None or depth > _MAX_DEPTH:
            board.stale = self.feedback_message = "the object seems to pass through an obstacle"
            return Status.SUCCESS
        carried = board.carried and board.carried.dragged(model.tips(board.robot.configuration))
        board.band, board.carried = band, carried or band
        contact = "round an obstacle" if band.in_contact else "free"
        self.feedback_message = f"{band.length:.2f} m, {contact}"
        return Status.SUCCESS
