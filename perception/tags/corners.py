"""Sub-pixel refinement of a tag's corners.

Without depth, a tag's range comes from its width in the image: at 24 px and 1.2 m, a tenth of a
pixel is 5 mm. The AprilTag library fits its edges to a thresholded image, so an edge along
the pixel grid jumps by half a pixel. Its own `refine_edges` searches 3 px either side, which on a
small tag reaches the next edge: that enlarges the tag, and loses some.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from ...model.arrays import Array
from ...model.camera import Grey

_ALONG = np.linspace(-0.375, 0.375, 16)  # From an edge's middle, in edges. Blur rounds the corners.
_ACROSS = np.linspace(-1, 1, 9)
_WIDEST = 2.5  # [px] Either side of an edge.
_LARGEST_SHIFT = 1.0  # [px] Beyond this an edge is bent or partly hidden.
_PASSES = 2


def refined(corners: Array, image: Grey, span: int) -> Array:
    """Move `corners` (4, 2) [px] so that the edges lie halfway between black and white.

    `span` is the number of cells along an edge. Where the edges are unclear, nothing moves.
    """
    moved = corners
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_PASSES):
            moved = _fit_edges(moved, image, span)
            if not np.abs(moved - corners).max() <= _LARGEST_SHIFT:  # Or NaN.
                return corners
    return moved


def _fit_edges(corners: Array, image: Grey, span: int) -> Array:
    edges = np.roll(corners, -1, axis=0) - corners
    middles = corners + edges / 2
    normals = edges[:, ::-1] * (1, -1) / np.linalg.norm(edges, axis=1, keepdims=True)
    # Only the cell on each side of an edge is of a known colour.
    cells = np.abs(((np.roll(middles, 2, axis=0) - middles) * normals).sum(axis=1)) / span
    reach = np.minimum(cells / 2, _WIDEST)[:, None]
    on_edge = middles[:, None] + _ALONG[:, None] * edges[:, None]
    samples = on_edge[:, :, None] + _ACROSS[:, None] * (reach * normals)[:, None, None]
    rows_columns = np.moveaxis(samples[..., ::-1], -1, 0) - 0.5
    profiles = map_coordinates(image, rows_columns, float, order=1, mode="nearest")

    # The area under a step's profile says where the step is, however it is blurred.
    first, last = profiles[..., 0], profiles[..., -1]
    mean = (profiles[..., 1:] + profiles[..., :-1]).mean(axis=2) / 2
    contrast = (last - first).mean(axis=1, keepdims=True)
    offsets = reach * (first + last - 2 * mean) / contrast
    shift, slope = offsets.mean(axis=1), offsets @ _ALONG / (_ALONG @ _ALONG)

    # Each corner starts one edge and ends the one before, and moves with both.
    starts, ends = (shift - slope / 2)[:, None], np.roll(shift + slope / 2, 1)[:, None]
    along, before = normals[:, ::-1] * (-1, 1), np.roll(normals, 1, axis=0)
    across = starts * normals
    lacking = ends - (across * before).sum(axis=1, keepdims=True)
    slide = lacking / (along * before).sum(axis=1, keepdims=True)
    return corners + across + slide * along
