"""The obstacles, ray cast once and reused for every frame."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.spatial import ConvexHull

from ...model.arrays import Array, Indices, Mask
from ...model.task.fields import Bounds
from ...model.task.obstacles import Obstacle
from .camera import OrthographicCamera

PAPER = (255, 255, 255)
LIT, SHADED, EDGE = np.array([(236, 239, 243), (150, 160, 176), (104, 114, 132)])
LIGHT = np.array([-0.42, -0.76, -0.5])  # Towards the lamp, in camera coordinates.
GLASS_OPACITY, GLASS_EDGE_OPACITY = 0.4, 0.6
CREASE = 0.85  # Cosine of the angle between faces beyond which their edge is drawn.


class ClippedObstacle:
    """The part of an obstacle that is inside `box`."""

    def __init__(self, obstacle: Obstacle, box: Bounds, camera: OrthographicCamera) -> None:
        hulls = [surface.vertices for surface in obstacle.convex_surfaces()]
        self._pieces = [_Piece(vertices, box, camera) for vertices in hulls]
        self.underside = float(np.vstack(hulls)[:, 2].min())
        self.planes = np.vstack([piece.planes for piece in self._pieces])
        low = np.min([piece.low for piece in self._pieces], axis=0)
        high = np.max([piece.high for piece in self._pieces], axis=0)
        self.window = np.s_[low[1] : high[1], low[0] : high[0]]

    def cast(self, columns: Array, rows: Array) -> tuple[Array, Indices]:
        """Give the depth at which each ray enters (infinite for a miss), and by which plane."""
        shape = np.broadcast_shapes(columns.shape, rows.shape)
        depth, face, first = np.full(shape, np.inf), np.zeros(shape, dtype=np.int64), 0
        for piece in self._pieces:
            (left, top), (right, bottom) = piece.low, piece.high
            near = ((left <= columns) & (columns < right)) & ((top <= rows) & (rows < bottom))
            rays = (np.broadcast_to(each, shape)[near] for each in (columns, rows))
            own_depth, own_face = piece.cast(*rays)
            face[near] = np.where(own_depth < depth[near], first + own_face, face[near])
            depth[near] = np.minimum(own_depth, depth[near])
            first += len(piece.planes)
        return depth, face


class _Piece:
    """An intersection of half-spaces, seen in the pixels from `low` (2,) up to `high` (2,)."""

    def __init__(self, vertices: Array, box: Bounds, camera: OrthographicCamera) -> None:
        faces = np.unique(ConvexHull(vertices).equations.round(9), axis=0)
        sides = np.column_stack([np.vstack([-np.eye(3), np.eye(3)]), [*box.min, *box.max]])
        sides[3:, 3] *= -1
        self.planes = camera.project_planes(np.vstack([faces, sides]))
        pixels = camera.project(vertices)[:, :2]
        ends = [pixels.min(axis=0) - 2, pixels.max(axis=0) + 3]
        self.low, self.high = np.clip(ends, 0, camera.size).astype(int)

    def cast(self, columns: Array, rows: Array) -> tuple[Array, Indices]:
        shape = columns.shape
        entry, leaving = np.full(shape, -np.inf), np.full(shape, np.inf)
        face = np.zeros(shape, dtype=np.int64)
        for index, (a, b, c, d) in enumerate(self.planes):
            crossing = -(a * columns + d + b * rows) / (c or 1e-12)
            if c < 0:
                face[crossing > entry] = index
                entry = np.maximum(entry, crossing)
            else:
                leaving = np.minimum(leaving, crossing)
        return np.where(entry < leaving, entry, np.inf), face


class Backdrop(NamedTuple):
    """A picture, and the depth (H, W) of what is opaque in it."""

    image: Image.Image
    depth: Array


def draw_backdrop(
    opaque: Iterable[ClippedObstacle], glass: Iterable[ClippedObstacle], camera: OrthographicCamera
) -> Backdrop:
    width, height = camera.size
    colours = np.full((height, width, 3), PAPER, dtype=np.float32)
    depth = np.full((height, width), np.inf)
    for solid, is_glass in [*((s, False) for s in opaque), *((s, True) for s in glass)]:
        rows, columns = np.ogrid[solid.window]
        own_depth, face = solid.cast(columns.astype(float), rows.astype(float))
        normals = solid.planes[:, :3]
        on_edge = _edges(np.where(np.isfinite(own_depth)[..., None], normals[face], 0))
        seen = own_depth < depth[solid.window] - 1e-3

        face_colours = SHADED + (LIT - SHADED) * np.clip(normals @ LIGHT, 0, 1)[:, None]
        paint = np.where(on_edge[seen, None], EDGE, face_colours[face[seen]])
        behind = colours[solid.window]
        if is_glass:
            opacity = np.where(on_edge[seen, None], GLASS_EDGE_OPACITY, GLASS_OPACITY)
            behind[seen] += opacity * (paint - behind[seen])
        else:
            behind[seen] = paint
            depth[solid.window][seen] = own_depth[seen]
    return Backdrop(Image.fromarray(colours.astype(np.uint8)), depth)


def _edges(normals: Array) -> Mask:
    """Mark the pixels (H, W) on either side of a sharp turn in `normals` (H, W, 3)."""
    on_edge = np.zeros(normals.shape[:2], dtype=bool)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        turns = np.einsum("ijk,ijk->ij", normals[here], normals[there]) < CREASE
        on_edge[here] |= turns
        on_edge[there] |= turns
    return on_edge
