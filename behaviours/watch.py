"""The leaf that notices obstacles which the world does not have."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from py_trees.common import Status
from scipy.spatial.transform import RigidTransform

from ..model import ObjectState, RobotState
from ..model.camera import Camera
from ..model.task.obstacles import Mesh
from ..perception.obstacles.new_obstacles import NewObstacleDetector
from ..perception.obstacles.scan import region_of
from ..perception.obstacles.self_filter import PADDING, TaskSpheres
from ..planning import TaskModel
from .async_action import Job
from .board import Leaf
from .team import Team

_MAX_AGE = 0.5  # s for which a depth frame vouches that nothing is new


class _Look(NamedTuple):
    """When [s] a frame was exposed, and the work that would turn what is new in it into solids."""

    time: float
    solids: Callable[[], tuple[Mesh, ...]] | None = None


class WatchForObstacles(Leaf):
    """Adds to the world what appears before a depth `camera` at `pose`. It is always SUCCESS.

    Put it after `NoHazard?`. It looks on the worker, whenever that is idle, and has the robot hold
    while it has no fresh frame or is turning a new obstacle into solids.

    Args:
        padding: How far from the robot and the object [m] a point is taken to be theirs.
    """

    reads = ("now", "robot", "object", "planning")
    writes = ("world", "stale")

    def __init__(
        self, team: Team, camera: Camera, pose: RigidTransform, padding: float = PADDING
    ) -> None:
        super().__init__(team.namespace)
        self._team, self._camera, self._spheres = team, camera, TaskSpheres(team.model.task)
        self._detector = NewObstacleDetector(pose, region_of(team.model.task), padding)
        self._recent: deque[tuple[RobotState, ObjectState]] = deque()
        self._looking: Job[_Look | None] | None = None
        self._building: Job[tuple[Mesh, ...]] | None = None
        self._seen_at = -float("inf")

    def update(self) -> Status:
        board, worker = self.board, self._team.worker
        if not board.stale:
            self._remember()
        if self._building and worker.is_done(self._building):
            self._add(self._building.future.result())
            self._building = None
        if self._looking and worker.is_done(self._looking):
            look, self._looking = self._looking.future.result(), None
            if look:
                self._seen_at = look.time
            if look and (solids := look.solids):
                self._building = worker.start(lambda _: solids())
        if not (board.stale or self._looking or self._building) and worker.is_idle():
            work = partial(self._look, board.now, tuple(self._recent), self._team.model)
            self._looking = worker.start(lambda _: work())

        if self._building:
            board.stale = board.stale or "a new obstacle is being scanned"
        elif not (board.planning or board.now - self._seen_at <= _MAX_AGE):
            board.stale = board.stale or "no fresh depth frame to watch for obstacles in"
        return Status.SUCCESS

    def _remember(self) -> None:
        self._recent.append((self.board.robot, self.board.object))
        while self._recent[0][0].time < self.board.robot.time - _MAX_AGE:
            self._recent.popleft()

    def _add(self, solids: tuple[Mesh, ...]) -> None:
        world = self.board.world
        names = (f"new {len(world.obstacles) + place}" for place in range(len(solids)))
        named = [solid.replace(name=name) for solid, name in zip(solids, names, strict=True)]
        if named:
            self.board.world = world.with_obstacles(*named)
            self.feedback_message = f"added {', '.join(solid.name for solid in named)}"

    def _look(
        self, now: float, recent: tuple[tuple[RobotState, ObjectState], ...], model: TaskModel
    ) -> _Look | None:
        frame = self._camera.latest()
        if frame is None or frame.depth is None or not (frame.depth.image > 0).any():
            return None
        if not (frame.time > self._seen_at and abs(now - frame.time) <= _MAX_AGE):
            return None
        # A frame is late, so the robot and the object are looked for where they were.
        time = frame.time
        robot, sensed = (
            min(states, key=lambda state: abs(state.time - time))
            for states in zip(*recent, strict=True)
        )
        own = self._spheres.at(robot.actual, model.tips(robot.actual), sensed.points)
        new = self._detector.unexplained(frame.depth, own, model.scene.distance)
        if new is None:
            return _Look(frame.time)
        return _Look(frame.time, partial(self._detector.solids, frame.depth, own, new))
