"""The obstacles that the robot knows of."""

from dataclasses import dataclass

from .task.obstacles import Obstacle


@dataclass(frozen=True, eq=False)
class World:
    """The obstacles. Bands, paths and navigation functions belong to one `version` of them.

    Attributes:
        scanned: Those of them that the sensor has found.
    """

    obstacles: tuple[Obstacle, ...] = ()
    version: int = 0
    scanned: tuple[Obstacle, ...] = ()

    def with_obstacles(self, *more: Obstacle) -> "World":
        """Give the next version, which has `more` obstacles."""
        return World((*self.obstacles, *more), self.version + 1, self.scanned)

    def with_scanned(self, scanned: tuple[Obstacle, ...]) -> "World":
        """Give the next version, which has these in place of the obstacles scanned so far."""
        others = (each for each in self.obstacles if each not in self.scanned)
        return World((*others, *scanned), self.version + 1, scanned)
