"""Noticing what in a run's depth frames is no known obstacle, nor the robot, nor the object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree

from ...model.arrays import Array, Mask
from ...model.task.fields import Bounds
from ...model.task.obstacles import Mesh
from .cloud import Cloud
from .scan import Shot, scan
from .self_filter import by_voxel, own_points

_EXPLAINED = 0.02  # [m] A point so near a known obstacle is on it.
_LEAST_AREA = 4e-4  # [m²] Of a new surface.
_HOLE = 4  # [px] A hole that is so near a new surface belongs to it.
_FAR_AWAY = 1e3  # [m]
_GONE = 0.9  # The share of a surface that its camera must see through, once it has left.


class Sighting(NamedTuple):
    """The `pixels` (H, W) of something new, in the `cloud` of the camera with that number."""

    camera: int
    cloud: Cloud
    pixels: Mask


@dataclass(frozen=True, eq=False)
class NewObstacle:
    """The `solids` of something that a `camera` has seen appear, with that `surface` (N, 3) [m]."""

    solids: tuple[Mesh, ...]
    camera: int
    surface: Array

    def has_left(self, clouds: Sequence[Cloud]) -> bool:
        cloud = clouds[self.camera]
        _, pixels, depths = cloud.locate(self.surface)
        beyond = (cloud.depth[pixels] - depths)[np.isfinite(cloud.depth[pixels])]
        return 2 * len(beyond) > len(self.surface) and (beyond > _EXPLAINED).mean() > _GONE


class NewObstacleDetector:
    """Watches `region` through one or more fixed cameras. `padding` [m] is as for a scan.

    Args:
        headroom: By how much [m] a new solid is made taller. A band may graze its top, and the
            object sags below the band.
    """

    def __init__(self, region: Bounds, padding: float, headroom: float) -> None:
        self._headroom = headroom
        self._region, self._padding, self._numbers = region, padding, count(1)
        self._before: dict[int, Mask] = {}

    def unexplained(
        self,
        shots: Sequence[Shot],
        clouds: Sequence[Cloud],
        own: Array,
        distance: Callable[[Array], Array],
    ) -> Sighting | None:
        """Give the largest view of what is new, if that camera's last frame showed some of it too.

        Args:
            clouds: Those of the `shots`, one of each camera.
            own: Spheres (S, 4) [m] round the robot and the object, as they were in these frames.
            distance: From points (N, 3) to the known obstacles (N,) [m].
        """
        sightings = []
        for camera, (shot, cloud) in enumerate(zip(shots, clouds, strict=True)):
            new = cloud.sound.copy() if shot.mask is None else cloud.sound & ~shot.mask
            new[new] = self._region.contains(cloud.points[new])
            new[new] = distance(cloud.points[new]) > _EXPLAINED
            eye, padding = cloud.pose.translation, self._padding
            is_own = partial(own_points, eye=eye, spheres=own, padding=padding)
            new[new] = ~by_voxel(is_own, cloud.points[new])
            new = cloud.without_strays(new, _LEAST_AREA)
            before, self._before[camera] = self._before.get(camera), new
            if before is None or before.shape != new.shape:
                continue
            if cloud.without_strays(new & before, _LEAST_AREA).any():
                sightings.append(Sighting(camera, cloud, new))
        return max(sightings, key=lambda sighting: sighting.pixels.sum(), default=None)

    def solids(self, shots: Sequence[Shot], own: Array, sighting: Sighting) -> NewObstacle:
        """Turn what is new, and what it hides from every camera, into obstacles."""
        camera, cloud, new = sighting
        # With the foot of the new thing, which was too near the table to count as new.
        gaps = KDTree(cloud.points[new]).query(
            cloud.points[cloud.sound], distance_upper_bound=1.5 * _EXPLAINED
        )[0]
        whole = np.asarray(ndimage.binary_dilation(new, iterations=_HOLE), bool) & ~cloud.sound
        whole[cloud.sound] = np.isfinite(gaps)
        depth, pose, _ = shot = shots[camera]
        alone = replace(depth, image=np.where(whole, depth.image, np.float32(_FAR_AWAY)))
        self._before.clear()
        found = scan(
            [Shot(alone, pose)],
            own,
            self._padding,
            self._region,
            seek_support=False,
            witnesses=[other for other in shots if other is not shot],
        )
        solids = tuple(
            solid.replace(
                name=f"new {next(self._numbers)}",
                pieces=tuple(self._raised(np.array(piece), own) for piece in solid.pieces),
            )
            for solid in found.obstacles
        )
        return NewObstacle(solids, camera, cloud.points[new])

    def _raised(self, corners: Array, own: Array) -> tuple[tuple[float, ...], ...]:
        """Make a piece (V, 3) [m] taller by the headroom, or by what leaves `own` (S, 4) clear."""
        for rise in self._headroom * np.array([1, 0.6, 0.3]):
            hull = ConvexHull(np.vstack([corners, corners + np.array([0, 0, rise])]))
            gaps = (own[:, :3] @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
            if (gaps - own[:, 3] > self._padding / 2).all():
                return tuple(map(tuple, hull.points[hull.vertices].tolist()))
        return tuple(map(tuple, corners.tolist()))
