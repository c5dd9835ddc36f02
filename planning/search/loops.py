"""Two arms and the object between them close a loop, which cannot cross a tall post."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.task.fields import Bounds
from ...model.task.obstacles import Obstacle
from .._native import Scene

_SPACING = 0.005  # m, between the heights at which a post must be solid


class Post(NamedTuple):
    """An upright line through `place` (x + iy) [m], that tips can pass neither over nor under."""

    name: str
    place: complex


def find_posts(obstacles: Iterable[Obstacle], scene: Scene, bounds: Bounds) -> list[Post]:
    """Give a post for each convex piece that stands on something and rises above `bounds`."""
    posts: list[Post] = []
    floor, ceiling = bounds.min[2], bounds.max[2]
    for number, obstacle in enumerate(obstacles):
        rotation = obstacle.rotation
        for corners in obstacle.convex_corners():
            corners = rotation.apply(corners) + obstacle.center
            (x, y, _), lowest = corners.mean(axis=0), corners[:, 2].min()
            if not lowest < ceiling <= corners[:, 2].max():
                continue
            heights = np.arange(max(floor, lowest - 2 * _SPACING), ceiling, _SPACING)
            line = np.column_stack(np.broadcast_arrays(x, y, heights))
            if len(line) and scene.distance(line).max() < _SPACING:
                name = f"'{obstacle.name}'" if obstacle.name else f"obstacles[{number}]"
                posts.append(Post(name, complex(x, y)))
    return posts


def crossed_post(posts: Iterable[Post], before: Array, after: Array) -> Post | None:
    """Give a post that two closed polylines, each (K, 3) [m], wind round differently."""
    return next((post for post in posts if _winding(before, post) != _winding(after, post)), None)


def _winding(loop: Array, post: Post) -> int:
    rays = loop @ (1, 1j, 0) - post.place
    return round(np.angle(np.roll(rays, -1) * rays.conjugate()).sum() / (2 * np.pi))
