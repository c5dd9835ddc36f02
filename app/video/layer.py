"""What moves, painted over the backdrop."""

import numpy as np
from PIL import Image, ImageDraw

from ...model.arrays import Array
from .backdrop import Backdrop

Colour = tuple[int, int, int]
HIDDEN_OPACITY = 90  # Of 255: what is behind an obstacle still shows faintly.
DEPTH_SLACK = 6.0  # pixels; a shape has one depth, so its far side would sink into what it lies on.


class Layer:
    """Flat shapes in camera coordinates, drawn from the farthest to the nearest."""

    def __init__(self) -> None:
        self._shapes: list[tuple[float, list[float], Colour]] = []

    def add_polygons(self, corners: Array, colours: Array) -> None:
        """Add N polygons with `corners` (N, K, 3), in `colours` (N, 3) or all in one (3,)."""
        outlines = corners[..., :2].reshape(len(corners), -1).tolist()
        fills = map(tuple, np.broadcast_to(colours, (len(corners), 3)).astype(int).tolist())
        self._shapes += zip(corners[..., 2].mean(axis=1).tolist(), outlines, fills, strict=True)

    def add_discs(self, centres: Array, radius: float, colours: Array) -> None:
        """Add balls at `centres` (N, 3), as discs at the depth of their nearest points."""
        angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
        rim = radius * np.column_stack([np.cos(angles), np.sin(angles), -np.ones_like(angles)])
        self.add_polygons(centres[:, None] + rim, colours)

    def over(self, backdrop: Backdrop) -> Image.Image:
        size = backdrop.image.size
        colours, depths = Image.new("RGB", size), Image.new("F", size, np.inf)
        colour_pen, depth_pen = ImageDraw.Draw(colours), ImageDraw.Draw(depths)
        for depth, outline, colour in sorted(self._shapes, reverse=True):
            colour_pen.polygon(outline, fill=colour)
            depth_pen.polygon(outline, fill=depth - DEPTH_SLACK)
        own_depth = np.asarray(depths)
        opacity = np.isfinite(own_depth) * np.uint8(HIDDEN_OPACITY)
        opacity[own_depth < backdrop.depth] = 255
        return Image.composite(colours, backdrop.image, Image.fromarray(opacity))
