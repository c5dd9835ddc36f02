"""The context that the trees of one robot share."""

from collections.abc import Callable
from typing import Self
from uuid import uuid4

from ..model import ObjectSensor, Robot
from ..model.arrays import Array
from ..planning import LocalController, OverstretchPredictor, Planner, TaskModel
from ..planning.control.qp import Solver
from .async_action import Worker
from .board import JOB, KEYS, Board
from .safety.command_guard import CommandGuard


class Team:
    """A robot's blackboard, guard and worker. Close it, or use it in `with`, to stop planning.

    Attributes:
        namespace: Of its keys on py_trees' process-wide blackboard.
        board: Has access to each of tautband's keys.
        guard: Stands between every leaf and the drivers. It is `robot` and `sensor` too.
        controller, predictor, planner: Those for the task's first values.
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
        self._model, self._seed, self._solver = model, seed, solver
        self._is_valid: Callable[[Array], bool] | None = None
        self.namespace = f"tautband_{uuid4().hex[:8]}"
        self.board = board = Board(name="Team", namespace=self.namespace).use(writes=KEYS)
        board.update(dict.fromkeys(KEYS) | JOB | self.derive(model))
        board.world, board.grasp, board.objective = model.world, model.object, model.objective
        self.controller, self.predictor = board.controller, board.predictor
        self.planner = board.planner
        self.guard = self.robot = self.sensor = CommandGuard(lambda: self.model, robot, sensor)
        self.worker = worker or Worker()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def model(self) -> TaskModel:
        """The model for the board's present world, grasp and objective."""
        if (board := self.board).write:  # Not once it is closed.
            self._model = self._model.with_values(board.world, board.grasp, board.objective)
        return self._model

    @property
    def safety_stop(self) -> str | None:
        """The reason of the safety stop that is latched, or None. No command passes during one."""
        return self.guard.stop_reason

    def derive(self, model: TaskModel) -> dict[str, object]:
        """Work out the board's keys that follow from `model`. This may take a second."""
        controller = LocalController(model, self._solver)
        planner = Planner(model, self._seed)
        planner.set_validity_checker(self._is_valid)
        return {
            "model": model,
            "scene": model.scene,
            "kinematics": model.kinematics,
            "task_error": model.error,
            "controller": controller,
            "predictor": OverstretchPredictor(model, controller),
            "planner": planner,
        }

    def set_validity_checker(self, is_valid: Callable[[Array], bool] | None) -> None:
        """Call `Planner.set_validity_checker` on the present planner, and on each later one."""
        self._is_valid = is_valid
        self.board.planner.set_validity_checker(is_valid)

    def reset(self) -> None:
        """Lift a safety stop. Call it only once someone has seen that it is safe to go on."""
        self.guard.reset()

    def close(self) -> None:
        self.worker.close()
        if self.board.write:
            self.board.unregister()
