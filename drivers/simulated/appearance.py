"""How the simulated scene looks to a camera."""

import logging
from collections.abc import Mapping

import numpy as np
from PIL import Image

from ...model import BadInput
from ...model.arrays import Array
from ...model.camera import Grey
from ...model.geometry.shapes import Shape
from ...model.task.objects import Cloth
from ...model.urdf.description import Link

OBJECT_COLOUR = (1.0, 0.5, 0.15, 1.0)
OBSTACLE_COLOUR = (0.35, 0.42, 0.52, 0.25)
GRIPPER_COLOUR = (0.15, 0.35, 0.75, 1.0)
_CLOTH_TEXELS = 2000  # Along the cloth's longer side.
_FABRIC = (235, 215, 170)

log = logging.getLogger(__name__)


def texture_size(cloth: Cloth) -> tuple[int, int]:
    width, height = (max(1, round(side * _CLOTH_TEXELS / max(cloth.size))) for side in cloth.size)
    return width, height


def texture_coordinates(cloth: Cloth) -> Array:
    """Give each node's place in the texture (P, 2), from 0 at its bottom left to 1."""
    return cloth.in_own_frame()[:, :2] / cloth.size + 0.5


def cloth_texture(cloth: Cloth, pictures: Mapping[int, Grey], width: float) -> Image.Image:
    """Draw the cloth from above, y up, with a square picture of `width` [m] on each given node."""
    scale = _CLOTH_TEXELS / max(cloth.size)
    fabric = Image.new("RGB", texture_size(cloth), _FABRIC)
    centres = cloth.in_own_frame()[:, :2]
    side = round(width * scale)
    for node, picture in pictures.items():
        left, top = np.rint(centres[node] * (scale, -scale) + np.subtract(fabric.size, side) / 2)
        square = Image.fromarray(picture).resize((side, side), Image.Resampling.NEAREST)
        fabric.paste(square, (int(left), int(top)))
    return fabric


def drawn_shapes(link: Link) -> tuple[Shape, ...]:
    """Give a link's visual shapes. If a mesh cannot be read, it is drawn as it collides."""
    try:
        for shape in link.visuals:
            if shape.file:
                shape.surface()
    except BadInput as problem:
        log.warning("warning: link '%s' is drawn as it collides: %s.", link.name, problem)
        return link.collisions
    return link.visuals
