"""A frame with its detections drawn on it."""

from collections.abc import Container, Iterable
from functools import partial

from PIL import Image, ImageDraw

from ...model.camera import Grey
from .detector import Detection

ACCEPTED, REJECTED = (0, 200, 60), (255, 40, 40)


def overlay(image: Grey, tags: Iterable[Detection], rejected: Container[int] = ()) -> Image.Image:
    """Outline and number each tag: in red if its id is among `rejected`, otherwise in green."""
    picture = Image.fromarray(image).convert("RGB")
    pen = ImageDraw.Draw(picture)
    stroke = max(2, picture.width // 640)
    write = partial(pen.text, anchor="mb", stroke_width=1, stroke_fill="black")
    for tag in tags:
        colour = REJECTED if tag.id in rejected else ACCEPTED
        pen.line(tag.pixels[[0, 1, 2, 3, 0]].ravel().tolist(), colour, stroke)
        above = (tag.pixels[:, 0].mean(), tag.pixels[:, 1].min() - stroke)
        write(above, str(tag.id), colour, font_size=8 * stroke)
    return picture
