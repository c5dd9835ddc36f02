"""What one depth picture says of each of its pixels, and of each place before the camera."""

from enum import IntEnum

import numpy as np
from scipy import ndimage

from ...model.arrays import Array, Indices, Mask
from .cloud import Cloud, labelled

_FLAT, _FLAT_GROWTH = 0.004, 0.003  # [m], [1/m] Within a + b × depth² of the support is on it.
_ROUGHEST = 0.01  # [m] But nothing that is higher is, however far.
_NARROW = 0.015  # [m] Where a hole's radius is less, it is filled in from its rim.


class Pixel(IntEnum):
    UNKNOWN = 0
    STRAY = 1
    OWN = 2  # The robot or the object.
    SUPPORT = 3
    OBSTACLE = 4


class Place(IntEnum):
    """What is known of a place. Of several views, the greatest value holds."""

    OUT_OF_VIEW = 0
    IN_A_HOLE = 1  # On the ray of a pixel that has no depth.
    BEHIND_OWN = 2  # Hidden by the robot or the object, and by nothing else.
    HIDDEN = 3
    FREE = 4


class View:
    """A `cloud` sorted into its support, the pixels that are `own` (H, W), and the rest.

    Args:
        support: The plane (4,), if there is one.
        farthest: The depth [m] beyond which nothing matters.

    Attributes:
        pixels: Each one's `Pixel` (H, W).
    """

    def __init__(self, cloud: Cloud, own: Mask, support: Array | None, farthest: float) -> None:
        self.cloud, self._farthest, depth = cloud, farthest, cloud.depth
        level, on_plane = np.zeros_like(own), np.full(own.shape, np.inf)
        if support is not None:
            heights = cloud.points @ support[:3] + support[3]
            flat = _FLAT + _FLAT_GROWTH * depth**2
            eye_height = cloud.pose.translation @ support[:3] + support[3]
            on_plane = eye_height / np.maximum(-cloud.rays @ support[:3], 1e-6)
            # To fill a dent does no harm.
            level = (-2 * flat < heights) & (heights < flat.clip(max=_ROUGHEST))
        self._own = own = own & np.isfinite(depth)
        level = cloud.without_strays(level & cloud.sound & ~own)
        solid = cloud.without_strays(cloud.sound & ~level & ~own)
        kinds = [Pixel.OBSTACLE, Pixel.SUPPORT, Pixel.OWN, Pixel.STRAY]
        self.pixels = np.select([solid, level, own, np.isfinite(depth)], kinds, Pixel.UNKNOWN)

        self._holes = self._hole_radii(solid | level | own | (depth > farthest))
        # Every other pixel sees what the nearest believed one does. Behind the robot that is so
        # only of an obstacle that may go on there: not of one before it, nor across a hole.
        gap, rim = _nearest(solid | level)
        goes_on = depth[rim] > depth
        if self._holes.any():
            goes_on &= gap <= _nearest(self._holes > 0)[0]
        self._surface = np.where(solid[rim] & (goes_on | ~own), depth[rim], on_plane)
        # A hole that reaches the picture's border is the edge of the sensor's field.
        self._margin = ~ndimage.binary_fill_holes(self._holes == 0)  # pyright: ignore

    def places(self, points: Array) -> Indices:
        """Give the `Place` (N,) of each of `points` (N, 3) [m]."""
        within, at, depth = self.cloud.locate(points)
        own, before = self._own[at], depth < self._surface[at]
        free = np.where(own, depth < self.cloud.depth[at], before)
        blind = self._holes[at] * self.cloud.width * depth > _NARROW
        places = np.full(len(points), Place.OUT_OF_VIEW, np.int8)
        places[within] = np.select(
            [self._margin[at], blind, free, before],
            [Place.OUT_OF_VIEW, Place.IN_A_HOLE, Place.FREE, Place.BEHIND_OWN],
            Place.HIDDEN,
        )
        return places  # pyright: ignore

    def shadow_edges(self, spacing: float) -> Array:
        """Give points (N, 3), `spacing` [m] apart, on the rays behind the obstacles' outlines."""
        cloud = self.cloud
        behind = ndimage.maximum_filter(self._surface, 3)
        outline = (self.pixels == Pixel.OBSTACLE) & (behind > cloud.depth + cloud.step(cloud.depth))
        starts = cloud.points[outline & (cloud.depth < self._farthest)]
        starts = starts[np.unique((2 * starts / spacing).round(), axis=0, return_index=True)[1]]
        rays = starts - cloud.pose.translation
        ranges = np.linalg.norm(rays, axis=1)
        steps = np.arange(spacing, self._farthest, spacing)
        ray, step = np.nonzero(ranges[:, None] + steps < self._farthest)
        return starts[ray] + rays[ray] * (steps[step] / ranges[ray])[:, None]

    def _hole_radii(self, known: Mask) -> Array:
        """Give the radius [px] of the hole that each pixel (H, W) is in; 0 in a narrow one."""
        if not known.any():
            return np.full(known.shape, np.inf)
        gap, rim = _nearest(known)
        depth = self.cloud.depth[rim].clip(max=self._farthest)
        core = gap > np.maximum(_NARROW / (self.cloud.width * depth), 1.5)
        if not core.any():
            return np.zeros(known.shape)
        apart, nearest_core = _nearest(core)
        holes = labelled(~known & (apart <= gap[nearest_core]))
        radii = np.zeros(holes.max() + 1)
        np.maximum.at(radii, holes[core], gap[core])
        return radii[holes]


def _nearest(chosen: Mask) -> tuple[Array, tuple[Indices, Indices]]:
    """Give each pixel's distance [px] from the nearest `chosen` one, and that one's index."""
    distance, (rows, columns) = ndimage.distance_transform_edt(~chosen, return_indices=True)  # pyright: ignore
    return distance, (rows, columns)
