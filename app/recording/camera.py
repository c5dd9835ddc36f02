"""A camera's view as a recording holds it."""

from io import BytesIO

import numpy as np
from PIL import Image, ImageChops, ImageDraw

from ...model.arrays import Array
from ...model.camera import Frame
from ...perception import Detection, TagObservations
from ...perception.estimate import TrackedView
from ...perception.tags.overlay import ACCEPTED, REJECTED, overlay
from . import messages as m

_LARGEST = (640, 480)  # px
_DOT = 2  # px


def camera_message(view: TagObservations | TrackedView) -> m.Camera:
    picture, corner, scale = _reduced(view.frame)
    if isinstance(view, TrackedView):
        pen = ImageDraw.Draw(picture := picture.convert("RGB"))
        for pixel, seen in zip((view.pixels - corner) * scale, view.seen, strict=True):
            if (np.abs(pixel) < max(_LARGEST)).all():
                pen.ellipse([*pixel - _DOT, *pixel + _DOT], ACCEPTED if seen else REJECTED)
        tags, sightings = [], view.points[view.seen]
    else:
        shown = [Detection(tag.id, (tag.corners - corner) * scale) for tag in view.detections]
        picture, sightings = overlay(np.asarray(picture), shown, view.rejected), view.positions
        tags = [
            m.Tag(tag.id, tag.corners.round(2), view.rejected.get(tag.id))
            for tag in view.detections
        ]
    picture.save(jpeg := BytesIO(), "JPEG", quality=70)
    return m.Camera(view.frame.time, jpeg.getvalue(), tags, sightings)


def _reduced(frame: Frame) -> tuple[Image.Image, Array, float]:
    """Give a small picture, where its top left (2,) [px] is in the frame, and its scale."""
    grey = Image.fromarray(frame.image)
    # The simulated camera renders only round the object; leave out the plain margin.
    margin = Image.new("L", grey.size, int(frame.image[0, 0]))
    left, top, right, bottom = ImageChops.difference(grey, margin).getbbox() or (0, 0, *grey.size)
    whole = grey if frame.colour is None else Image.fromarray(frame.colour)
    small = whole.crop((left, top, right, bottom))
    small.thumbnail(_LARGEST, Image.Resampling.BOX)
    return small, np.array([left, top]), small.width / (right - left)
