"""A camera's view as a recording holds it."""

from io import BytesIO

import numpy as np
from PIL import Image, ImageChops

from ...perception import Detection, TagObservations
from ...perception.tags.overlay import overlay
from . import messages as m

_LARGEST = (640, 480)  # px


def camera_message(view: TagObservations) -> m.Camera:
    whole = Image.fromarray(view.frame.image)
    # The simulated camera renders only round the object; leave out the plain margin.
    margin = Image.new("L", whole.size, int(view.frame.image[0, 0]))
    left, top, right, bottom = ImageChops.difference(whole, margin).getbbox() or (0, 0, *whole.size)
    small = whole.crop((left, top, right, bottom))
    small.thumbnail(_LARGEST, Image.Resampling.BOX)
    scale = small.width / (right - left)
    shown = [Detection(tag.id, (tag.corners - (left, top)) * scale) for tag in view.detections]
    overlay(np.asarray(small), shown, view.rejected).save(jpeg := BytesIO(), "JPEG", quality=70)
    tags = [
        m.Tag(tag.id, tag.corners.round(2), view.rejected.get(tag.id)) for tag in view.detections
    ]
    return m.Camera(view.frame.time, jpeg.getvalue(), tags, view.positions)
