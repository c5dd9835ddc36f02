"""The obstacles that the robot knows of."""

from dataclasses import dataclass

from .task.obstacles import Obstacle


@dataclass(frozen=True, eq=False)
class World:
    """The obstacles. Bands, paths and navigation functions belong to one `version` of them."""

    obstacles: tuple[Obstacle, ...] = ()
    version: int = 0

    def with_obstacles(self, *more: Obstacle) -> "World":
        """Give the next version, which has `more` obstacles."""
        return World((*self.obstacles, *more), self.version + 1)
