"""One frame's depth and mask, and what they say of a point in the camera's frame."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Intrinsics
from ...model.errors import TautbandError
from ...planning._native import voxel_cloud
from .segmentation import Pixels

_DEPTH_ERROR = 0.01  # [m] A depth this near a point's own is taken for the same.
_DEPTH_EDGE = 0.02  # [m]
_WINDOW = np.mgrid[-2:3, -2:3].reshape(2, -1)  # A node at the object's edge may miss its mask.
_LARGEST_SHIFT = 48  # [px]
_RIM = 9  # [px]


class NotFound(TautbandError):
    """The view does not show one rope, or one cloth, of the given size. The message says why."""


class Visibility(NamedTuple):
    """What the pixels round each of some points show. With no depth there, none is true.

    Attributes:
        seen: The object, at that point.
        occluded: Something in front of it.
        missing: Not the object, and nothing in front.
        seen_through: Only what lies well behind it. Such a point is `missing` too.
    """

    seen: Mask
    occluded: Mask
    missing: Mask
    seen_through: Mask


@dataclass(frozen=True, eq=False)
class View:
    """A `depth` (H, W) [m], zero where unknown, and a `mask` (H, W), not zero on the object."""

    depth: NDArray[np.float32]
    mask: Pixels
    lens: Intrinsics

    def cloud(self, voxel: float) -> Array:
        """Give the mask's points (N, 4), one to a `voxel` [m]: x, y, z [m] and its area [m²]."""
        lens = self.lens
        pinhole = np.array([lens.fx, lens.fy, lens.cx, lens.cy])
        return voxel_cloud(self.depth, self.mask, pinhole, voxel)

    def without(self, marks: Callable[[Array], Mask]) -> "View":
        """Take out of the mask the pixels whose points (N, 3) [m] it `marks`, and their rim."""
        lens, (rows, columns) = self.lens, np.nonzero(self.mask[::2, ::2])
        z = self.depth[2 * rows, 2 * columns].astype(float)
        x, y = (2 * columns - lens.cx) / lens.fx * z, (2 * rows - lens.cy) / lens.fy * z
        chosen = marks(np.column_stack([x, y, z])) & (z > 0)
        if not chosen.any():
            return self
        marked = np.zeros_like(self.mask)
        marked[2 * rows[chosen], 2 * columns[chosen]] = 1
        # With the holes in their depth, and the false points at their edges.
        marked = cv2.dilate(marked, np.ones((_RIM, _RIM), np.uint8))
        return replace(self, mask=np.where(marked, np.uint8(0), self.mask))

    def visibility(self, points: Array, radius: float) -> Visibility:
        """Look for `points` (N, 3) [m], each `radius` [m] behind the object's surface."""
        ahead = points[:, 2] > 0.01
        pixels = self.lens.project(np.where(ahead[:, None], points, 1.0)).round().astype(int)
        u, v = pixels.T[:, :, None] + _WINDOW[:, None]
        height, width = self.depth.shape
        inside = ahead[:, None] & (u >= 0) & (u < width) & (v >= 0) & (v < height)
        at = v.clip(0, height - 1), u.clip(0, width - 1)
        depth, masked = self.depth[at], inside & (self.mask[at] > 0)
        known, behind = inside & (depth > 0), depth - points[:, 2:]
        seen = (masked & known & (abs(behind + radius / 2) < _DEPTH_ERROR + radius / 2)).any(axis=1)
        occluded = ~seen & (known & (behind < -_DEPTH_ERROR - radius)).any(axis=1)
        missing = ~occluded & (known & ~masked).all(axis=1)
        return Visibility(seen, occluded, missing, missing & (behind > _DEPTH_EDGE).all(axis=1))

    def misregistration(self) -> tuple[int, int] | None:
        """Give the shift right and down [px] at which the depth shows the mask's outline, if any.

        None if the outline is where it should be, or the depth does not show it anywhere.
        """
        square = np.ones((3, 3), np.uint8)
        outline = cv2.morphologyEx(self.mask, cv2.MORPH_GRADIENT, square) > 0
        if not outline.any():
            return None
        relief = cv2.morphologyEx(cv2.medianBlur(self.depth, 3), cv2.MORPH_GRADIENT, square)
        edges = (relief > _DEPTH_EDGE).astype(np.uint8)
        left, top, width, height = cv2.boundingRect(outline.astype(np.uint8))
        margin = 2 * _LARGEST_SHIFT

        def agreement(edges: NDArray[np.uint8]) -> Array:
            near = np.pad(edges, _LARGEST_SHIFT)[top:, left:][: height + margin, : width + margin]
            part = outline[top : top + height, left : left + width].astype(np.float32)
            matches = cv2.matchTemplate(near.astype(np.float32), part, cv2.TM_CCORR)
            return np.asarray(matches, float) / part.sum()

        shifted = agreement(edges)
        in_place = np.asarray(cv2.dilate(edges, square, iterations=2))[outline].mean()
        if shifted.max() < 0.6 or in_place > 0.75 * shifted.max():
            return None
        down, right = np.subtract(np.unravel_index(shifted.argmax(), shifted.shape), _LARGEST_SHIFT)
        shift = int(right), int(down)
        return shift if self._stands_out(*shift) else None

    def _stands_out(self, right: int, down: int) -> bool:
        """Say whether the depth, so far from the mask [px], shows a thing before all round it.

        A straight rope on a table has no edges of its own, and its outline fits the table's.
        """
        depth = np.roll(np.where(self.depth > 0, self.depth, np.inf), (-down, -right), (0, 1))
        near, far = (np.ones((side, side), np.uint8) for side in (5, 7))
        ring = (cv2.dilate(self.mask, far) > 0) & (cv2.dilate(self.mask, near) == 0)
        own = cv2.erode(np.where(self.mask > 0, depth, np.inf).astype(np.float32), far)
        return bool(ring.any() and (depth > own + _DEPTH_EDGE)[ring].mean() > 0.7)


@dataclass(frozen=True, eq=False)
class Views:
    """Two cameras' views as one, in the frame of the `first`, where the `second` is at `pose`.

    Attributes:
        radius: A rope's [m].
    """

    first: View
    second: View
    pose: RigidTransform
    radius: float

    def cloud(self, voxel: float) -> Array:
        more = self.second.cloud(voxel)
        points = self.pose.apply(more[:, :3]).reshape(-1, 3)
        # Registration takes a point for the side of a rope that faces the first camera.
        own, first = (
            rays / np.linalg.norm(rays, axis=1, keepdims=True)
            for rays in (points - self.pose.translation, points)
        )
        points += np.pi / 4 * self.radius * (own - first)
        return np.vstack([self.first.cloud(voxel), np.column_stack([points, more[:, 3]])])

    def visibility(self, points: Array, radius: float) -> Visibility:
        one = self.first.visibility(points, radius)
        other = self.second.visibility(self.pose.inv().apply(points), radius)
        seen, *unseen = np.logical_or(one, other)
        return Visibility(seen, *(each & ~seen for each in unseen))
