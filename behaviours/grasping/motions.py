"""The leaves that plan and make the motions before and after the main loop."""

from collections.abc import Callable
from functools import partial

import numpy as np
from py_trees.common import Status

from ...model.arrays import Array
from ...planning.grasping import GraspPlanner, PickUp, plan_put_down, plan_retreat
from ..async_action import AsyncAction, Cancelled
from ..board import Condition, PlanRecord, known
from ..move import MotionAction

_WATCH = 0.3  # s
_STILL = 0.003  # m that a node at rest may move in that time, beyond its uncertainty


class ObjectAtRest(Condition):
    """RUNNING until the object lies still; FAILURE if it does not within `max_settle` [s]."""

    reads = ("now", "filtered")
    writes = ("failure",)

    def __init__(self, namespace: str, max_settle: float) -> None:
        super().__init__(namespace)
        self._max_settle = max_settle

    def initialise(self) -> None:
        self._since, self._before = self.board.now, known(self.board.filtered)

    def update(self) -> Status:
        before, latest = self._before, known(self.board.filtered)
        if latest.time - before.time >= _WATCH:
            moved = np.linalg.norm(latest.points - before.points, axis=1)
            if (moved < _STILL + before.uncertainty + latest.uncertainty).all():
                return self.answer(True, "")
            self._before = latest
        if self.board.now - self._since > self._max_settle:
            return self.fail(
                f"the object still moves after {self._max_settle:g} s (run.max_settle)"
            )
        self.feedback_message = "watching"
        return Status.RUNNING


class ChooseGrasp(AsyncAction[tuple[GraspPlanner, PickUp | None]]):
    """Chooses the nodes to hold, and plans the way to them. FAILURE if none can be reached."""

    reads = ("now", "robot", "filtered", "model", "planner", "ruled_out")
    writes = ("pick_up", "plans", "path", "failure")

    def work(self) -> Callable[[Cancelled], tuple[GraspPlanner, PickUp | None]]:
        board = self.board
        points, ruled_out = known(board.filtered).points, board.ruled_out
        planner = GraspPlanner(board.model, board.planner, board.robot.configuration, points)
        return lambda cancelled: (planner, planner.plan(ruled_out, cancelled))

    def finish(self, result: tuple[GraspPlanner, PickUp | None]) -> Status:
        board, (planner, found) = self.board, result
        board.plans += tuple(PlanRecord("pick up", board.now, each) for each in planner.searches)
        if found is None:
            return self.fail(f"the object cannot be picked up: {planner.cause}", final=True)
        board.pick_up, board.path = found, found.approach
        self.feedback_message = "nodes {} and {}".format(*found.nodes)
        return Status.SUCCESS


class _PlanMotion(AsyncAction[Array | None]):
    reads = ("robot", "filtered", "model", "planner")
    writes = ("path", "failure")
    plan: Callable[..., Array | None]
    cause: str

    def work(self) -> Callable[[Cancelled], Array | None]:
        board, points = self.board, known(self.board.filtered).points
        plan = partial(self.plan, board.model, board.planner, board.robot.configuration, points)
        return lambda _: plan()

    def finish(self, result: Array | None) -> Status:
        self.board.path = result
        return self.fail(self.cause, final=True) if result is None else Status.SUCCESS


class PlanPutDown(_PlanMotion):
    """Plans to lay the object on what is below it. FAILURE if nothing is: it is never dropped."""

    plan = staticmethod(plan_put_down)
    cause = "there is no way to put the object down where the grippers are"


class PlanRetreat(_PlanMotion):
    """Plans to take the open grippers clear of the object. FAILURE if they have no room."""

    plan = staticmethod(plan_retreat)
    cause = "the open grippers have no room to move clear of the object"


class _FollowToEnd(MotionAction):
    """Follows the path. SUCCESS at rest at its end; FAILURE if the robot or the world has moved."""

    reads = ("now", "world", "model")
    writes = ("path",)

    def update(self) -> Status:
        board = self.board
        if (path := board.path) is None:
            return Status.SUCCESS if board.now >= board.robot.settled_at else Status.RUNNING
        if board.world is not board.model.world:
            return self.fail("the obstacles changed on the way")
        status, reached = self.approach(path[0], remember=False)
        if status is Status.SUCCESS:
            return self.fail("the robot is not where its path goes on from")
        if reached:
            board.path = path[1:] if len(path) > 1 else None
            self.feedback_message = f"{len(path) - 1} ticks to go"
        return status

    def terminate(self, new_status: Status) -> None:
        if self.status is Status.RUNNING or new_status is Status.FAILURE:
            self.board.path = None


class Approach(_FollowToEnd):
    """Takes the open fingers round the chosen nodes."""


class Lift(_FollowToEnd):
    """Raises the closed grippers far enough to see whether the object comes along."""

    reads = ("pick_up",)

    def initialise(self) -> None:
        self.board.path = known(self.board.pick_up).lift


class Lower(_FollowToEnd):
    """Puts the object down."""


class Retreat(_FollowToEnd):
    """Takes the open grippers clear of the object."""
