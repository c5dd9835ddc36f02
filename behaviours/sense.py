"""The leaves that find out how things stand. Each is SUCCESS, but for those that rebuild."""

from collections.abc import Callable

from py_trees.common import Status

from ..model.arrays import Array
from ..planning import Band
from ..planning.scene import Scene
from .async_action import AsyncAction, Cancelled
from .board import FOR_ONE_MODEL, Condition, Leaf
from .safety.command_guard import Guarded
from .team import Team

_MAX_DEPTH = 0.015  # m by which a node may seem inside an obstacle, beyond its uncertainty


class SenseRobot(Guarded):
    """Begins a tick: reads the robot's state and its clock."""

    writes = ("now", "robot", "command")

    def update(self) -> Status:
        self.board.now = self.guard.begin_tick()
        self.board.robot, self.board.command = self.guard.read_robot(), None
        return Status.SUCCESS


class SenseObject(Guarded):
    """Reads the object's state, and filters out its noise."""

    writes = ("object", "filtered")

    def update(self) -> Status:
        self.board.object = self.guard.read_object()
        self.board.filtered = self.guard.monitor.filtered
        return Status.SUCCESS


class MeasureTask(Leaf):
    """The paper's CalculateCorrespondences. Without a usable measurement, it changes nothing."""

    reads = ("filtered", "objective", "task_error")
    writes = ("pairs", "error", "stretch")

    def update(self) -> Status:
        board = self.board
        if (filtered := board.filtered) is not None:
            allowance = board.objective.allowance(filtered.uncertainty)
            board.pairs = pairs = board.task_error.correspond(filtered.points, allowance)
            board.error, board.stretch = pairs.error, filtered.stretch
        return Status.SUCCESS


class ModelCurrent(Condition):
    """FAILURE once a leaf has replaced the world, the grasp or the objective."""

    reads = ("model", "world", "grasp", "objective")

    def update(self) -> Status:
        board, model = self.board, self.board.model
        values = board.world, board.grasp, board.objective
        current = values == (model.world, model.object, model.objective)
        return self.answer(current, f"world version {model.world.version}")


class RebuildModel(AsyncAction[dict[str, object]]):
    """Derives all that follows from the new values, and drops the old ones' bands and path."""

    writes = ("model", "scene", "kinematics", "task_error", "controller", "predictor", "planner")
    writes += tuple(FOR_ONE_MODEL)

    def __init__(self, team: Team) -> None:
        super().__init__(team.namespace, team.worker)
        self._team = team

    def work(self) -> Callable[[Cancelled], dict[str, object]]:
        model = self._team.model
        return lambda _: self._team.derive(model)

    def finish(self, result: dict[str, object]) -> Status:
        self.board.update(result | FOR_ONE_MODEL)
        return Status.SUCCESS


class InitialiseBand(Leaf):
    """The paper's InitializeBand: pulls a new band taut along the sensed object.

    An object that seems to pass through an obstacle counts as a stale measurement. But a scanned
    solid includes the space that it hides, where the object's slack may well be. The band then
    stays on the side on which it last was.
    """

    reads = ("robot", "filtered", "grasp", "world", "scene", "kinematics")
    writes = ("band", "stale")

    def update(self) -> Status:
        board, filtered = self.board, self.board.filtered
        if board.stale or filtered is None:
            return Status.SUCCESS
        scene, tips = board.scene, board.kinematics.tips(board.robot.configuration)
        route = board.grasp.route(tips, filtered.points)
        depths = -(scene.distance(filtered.points) + filtered.uncertainty)
        band = _band_along(scene, route) if depths.max() <= _MAX_DEPTH else None
        if band is None and self._is_scanned(filtered.points[depths.argmax()]):
            band = board.band and board.band.dragged(tips)
            band = band or _band_along(scene, route[scene.distance(route) > 0])
        if band is None:
            board.stale = self.feedback_message = "the object seems to pass through an obstacle"
            return Status.SUCCESS
        board.band, contact = band, "round an obstacle" if band.in_contact else "free"
        self.feedback_message = f"{band.length:.2f} m, {contact}"
        return Status.SUCCESS

    def _is_scanned(self, point: Array) -> bool:
        """Say whether the obstacle nearest to `point` (3,) [m] is a scanned one."""
        world = self.board.world
        return bool(world.scanned) and (
            world.obstacles[self.board.scene.proximity(point)[2]] in world.scanned
        )


def _band_along(scene: Scene, route: Array) -> Band | None:
    try:
        return Band(scene, route)
    except ValueError:
        return None


class PropagateBand(Leaf):
    """The paper's ForwardPropagateBand: drags the latest plan's first band with the grippers.

    That is where the band would be, if the object caught on nothing that the band clears.
    """

    reads = ("robot", "band", "stale", "kinematics")
    writes = ("carried",)

    def update(self) -> Status:
        board, carried = self.board, self.board.carried
        if not board.stale:
            tips = board.kinematics.tips(board.robot.configuration)
            board.carried = (carried and carried.dragged(tips)) or board.band
        return Status.SUCCESS
