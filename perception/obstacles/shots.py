"""From a run's frames to the pictures that are scanned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Depth, Frame

_NEAR = 0.1  # [m] What has the object's colour is the object, if it is so near to a node.


def thinned(frame: Frame, most: int) -> Frame:
    """Keep every so many rows and columns of the depth and the colour: `most` pixels or fewer."""
    assert frame.depth
    depth, lens = frame.depth, frame.depth.intrinsics
    step = int(np.ceil(np.sqrt(depth.image.size / most)))
    lens = replace(lens, **{key: getattr(lens, key) / step for key in ("fx", "fy", "cx", "cy")})
    colour = None if frame.colour is None else frame.colour[::step, ::step]
    depth = replace(depth, image=depth.image[::step, ::step], intrinsics=lens)
    return replace(frame, depth=depth, colour=colour)


def median_depth(depths: Sequence[Depth]) -> Depth:
    """Give each pixel's median in a still scene, if most of the pictures have a depth there."""
    images = np.array([depth.image for depth in depths])
    known = (images > 0).sum(axis=0)
    ordered = np.sort(np.where(images > 0, images, np.inf), axis=0)
    middle = np.take_along_axis(ordered, (known - 1).clip(0)[None] // 2, axis=0)[0]
    return replace(depths[-1], image=np.where(2 * known > len(depths), middle, 0).astype("f4"))


def object_pixels(
    frame: Frame, pose: RigidTransform, colour: tuple[int, int, int] | None, nodes: Array
) -> Mask | None:
    """Mark what has the object's `colour` and is near its `nodes` (P, 3) [m], in a pinhole frame.

    So a part that the estimate has misplaced does not become an obstacle.
    """
    if colour is None or frame.colour is None or frame.depth is None:
        return None
    from ..markerless.segmentation import colour_mask  # OpenCV is slow to load.

    depth, lens = frame.depth.image, frame.depth.intrinsics
    mask = (colour_mask(np.ascontiguousarray(frame.colour), colour) > 0) & (depth > 0)
    rows, columns = np.nonzero(mask)
    rays = [(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(len(rows))]
    points = pose.apply(np.column_stack(rays) * depth[mask][:, None])
    mask[rows, columns] = np.isfinite(KDTree(nodes).query(points, distance_upper_bound=_NEAR)[0])
    return mask
