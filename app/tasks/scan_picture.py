"""A scan as a picture: what each pixel was taken for, and the solids."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...model.io.files import atomic_path
from ...perception.obstacles.scan import Scan
from ...perception.obstacles.view import Pixel, View
from ..video.backdrop import ClippedObstacle, draw_backdrop
from ..video.camera import OrthographicCamera
from ..video.layer import Layer

PANEL = (640, 480)  # pixels
LEGEND = 28  # pixels
FROM_THE_SIDE = np.radians([55, 35])  # The turn away from the first camera, and the elevation.
MOST_DOTS = 6000
KEY = {
    Pixel.OBSTACLE: ("obstacle", (235, 120, 40)),
    Pixel.SUPPORT: ("support", (190, 198, 210)),
    Pixel.OWN: ("robot or object", (60, 110, 220)),
    Pixel.STRAY: ("stray", (220, 40, 170)),
    Pixel.UNKNOWN: ("no depth", (25, 25, 25)),
}


def save_scan_picture(scan: Scan, path: Path) -> None:
    """Write a PNG: a panel for each depth picture, and one of the solids from the side."""
    panels, (width, height) = [*map(_pixels, scan.views), _solids(scan)], PANEL
    picture = Image.new("RGB", (width * len(panels), height + LEGEND), "white")
    for place, panel in enumerate(panels):
        picture.paste(panel, (place * width, (height - panel.height) // 2))
    pen, font, left = ImageDraw.Draw(picture), ImageFont.load_default(14), 8.0
    for name, colour in KEY.values():
        pen.rectangle((left, height + 8, left + 12, height + 20), colour)
        pen.text((left + 18, height + 14), name, "black", font, "lm")
        left += 36 + pen.textlength(name, font)
    with atomic_path(path) as draft:
        picture.save(draft, "PNG")


def _pixels(view: View) -> Image.Image:
    depth = view.cloud.depth
    near, far = np.nanpercentile(depth, [1, 99])
    light = 1 - 0.5 * np.nan_to_num((depth - near) / (far - near + 1e-9)).clip(0, 1)
    colours = np.array([KEY[kind][1] for kind in Pixel])[view.pixels] * light[..., None]
    scale = min(np.divide(PANEL, depth.shape[::-1]))
    size = (max(1, round(scale * depth.shape[1])), max(1, round(scale * depth.shape[0])))
    return Image.fromarray(colours.astype(np.uint8)).resize(size)


def _solids(scan: Scan) -> Image.Image:
    """Draw the solids, and on them the points that were seen. The rest of a solid is hidden."""
    region, (turn, elevation) = scan.region, FROM_THE_SIDE
    east, north, _ = scan.views[0].cloud.pose.translation - np.add(region.min, region.max) / 2
    camera = OrthographicCamera.framing(
        region.corners(), np.arctan2(north, east) + turn, elevation, PANEL
    )
    solids = [ClippedObstacle(obstacle, region, camera) for obstacle in scan.obstacles]
    layer = Layer()
    for kind in (Pixel.OBSTACLE, Pixel.OWN):
        points = np.vstack([view.cloud.points[view.pixels == kind] for view in scan.views])
        if len(points := points[region.contains(points)]):
            dots = camera.project(points[:: 1 + len(points) // MOST_DOTS])
            layer.add_discs(dots, 1.0, np.array(KEY[kind][1]))
    return layer.over(draw_backdrop(solids, [], camera))
