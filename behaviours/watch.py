"""The leaf that brings scanned obstacles into the world."""

import numpy as np
from py_trees.common import Status

from ..planning import TaskModel
from .board import Leaf
from .team import Team

_MAX_AGE = 0.5  # s for which a depth frame vouches that nothing is new


class WatchForObstacles(Leaf):
    """Keeps the world's scanned obstacles those of the sensor's `surroundings`.

    Put it after `NoHazard?`. The robot holds while the surroundings are not known or not fresh.
    It is FAILURE if what was scanned buries a target, and otherwise SUCCESS.
    """

    reads = ("now", "object")
    writes = ("world", "stale", "failure")

    def __init__(self, team: Team) -> None:
        super().__init__(team.namespace)
        self._team = team
        self._max_age = max(_MAX_AGE, team.model.task.run.max_data_age)

    def update(self) -> Status:
        board, seen = self.board, self.board.object.surroundings
        if seen is None:
            board.stale = board.stale or "the sensor does not scan for obstacles"
        elif seen.scanning:
            board.stale = "obstacles are being scanned"
        elif seen.trouble or not board.now - seen.time <= self._max_age:
            why = seen.trouble or "no fresh depth frame to watch for obstacles in"
            board.stale = board.stale or why
        if seen and seen.obstacles is not board.world.scanned:
            board.world = board.world.with_scanned(seen.obstacles)
            self.feedback_message = f"{len(seen.obstacles)} solids"
            if why := buried_targets(self._team.model):
                return self.fail(why)
        return Status.SUCCESS


def buried_targets(model: TaskModel) -> str | None:
    """Say so if targets are too deep in obstacles to be reached."""
    goal = model.objective
    reach = np.hypot(goal.radial_tolerance, goal.vertical_tolerance)
    if not len(buried := goal.targets[model.scene.distance(goal.targets) < -reach]):
        return None
    return (
        f"{len(buried)} of the targets, as at {buried[0].round(3).tolist()}, are in something that "
        "was scanned, or in space that no camera sees. Clear them, or move a camera"
    )
