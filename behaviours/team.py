"""The collaborators that the leaves of one tree share."""

from uuid import uuid4

from ..model.protocols import ObjectSensor, Robot
from ..planning import LocalController, OverstretchPredictor, Planner, TaskModel
from ..planning.control.qp import Solver
from .move import Trail
from .safety.command_guard import CommandGuard
from .worker import Worker

_TRAIL_SECONDS = 60


class Team:
    """Everything that a tree needs. Close it, or use it as a context manager, to stop planning.

    Attributes:
        guard: Stands between every leaf and the drivers. It is `robot` and `sensor` too.
        namespace: Of the tree's keys on py_trees' process-wide blackboard.
    """

    def __init__(
        self,
        model: TaskModel,
        robot: Robot,
        sensor: ObjectSensor,
        *,
        seed: int = 0,
        solver: Solver | None = None,
        worker: Worker | None = None,
    ) -> None:
        self.model = model
        self.guard = self.robot = self.sensor = CommandGuard(model, robot, sensor)
        self.controller = LocalController(model, solver)
        self.predictor = OverstretchPredictor(model, self.controller)
        self.planner = Planner(model, seed)
        self.trail = Trail(maxlen=round(_TRAIL_SECONDS / model.task.robot.period) + 1)
        self.worker = worker or Worker()
        self.namespace = f"tautband_{uuid4().hex[:8]}"

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def safety_stop(self) -> str | None:
        """The reason of the safety stop that is latched, or None. No command passes during one."""
        return self.guard.stop_reason

    def reset(self) -> None:
        """Lift a safety stop. Call it only once someone has seen that it is safe to go on."""
        self.guard.reset()

    def close(self) -> None:
        self.worker.close()
