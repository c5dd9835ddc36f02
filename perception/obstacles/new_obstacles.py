"""Noticing what in a run's depth frames is no known obstacle, nor the robot, nor the object."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Depth
from ...model.task.fields import Bounds
from ...model.task.obstacles import Mesh
from .cloud import Cloud
from .scan import Shot, scan
from .self_filter import own_points

_EXPLAINED = 0.02  # [m] A point so near a known obstacle is on it.
_LEAST_AREA = 4e-4  # [m²] Of a new surface.
_HOLE = 4  # [px] A hole that is so near a new surface belongs to it.
_FAR_AWAY = 1e3  # [m]


class NewObstacleDetector:
    """Watches `region` through a camera at `pose`. `padding` [m] is as for a scan."""

    def __init__(self, pose: RigidTransform, region: Bounds, padding: float) -> None:
        self._pose, self._region, self._padding = pose, region, padding
        self._before: Mask | None = None

    def unexplained(
        self, depth: Depth, own: Array, distance: Callable[[Array], Array]
    ) -> Mask | None:
        """Give the pixels (H, W) of what is new, if the frame before showed some of it too.

        Args:
            own: Spheres (S, 4) [m] round the robot and the object, as they were in this frame.
            distance: From points (N, 3) to the known obstacles (N,) [m].
        """
        cloud = Cloud(depth, self._pose)
        new = cloud.sound.copy()
        new[new] = self._region.contains(cloud.points[new])
        new[new] = distance(cloud.points[new]) > _EXPLAINED
        new[new] = ~own_points(cloud.points[new], cloud.pose.translation, own, self._padding)
        new = cloud.without_strays(new, _LEAST_AREA)
        before, self._before = self._before, new
        if before is None or before.shape != new.shape:
            return None
        return new if cloud.without_strays(new & before, _LEAST_AREA).any() else None

    def solids(self, depth: Depth, own: Array, new: Mask) -> tuple[Mesh, ...]:
        """Turn the `new` pixels (H, W), and what they hide, into obstacles."""
        cloud = Cloud(depth, self._pose)
        # With the foot of the new thing, which was too near the table to count as new.
        gaps = KDTree(cloud.points[new]).query(
            cloud.points[cloud.sound], distance_upper_bound=1.5 * _EXPLAINED
        )[0]
        whole = np.asarray(ndimage.binary_dilation(new, iterations=_HOLE), bool) & ~cloud.sound
        whole[cloud.sound] = np.isfinite(gaps)
        alone = replace(depth, image=np.where(whole, depth.image, np.float32(_FAR_AWAY)))
        shots, region = [Shot(alone, self._pose)], self._region
        self._before = None
        return scan(shots, own, self._padding, region, seek_support=False).obstacles
