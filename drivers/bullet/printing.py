"""Printing pictures, such as tags, on the simulated cloth. They bend and stretch with it."""

from collections.abc import Mapping

import numpy as np
from PIL import Image

from ...model.camera import Grey
from ...model.task.objects import Cloth

_TEXELS = 2000  # Along the cloth's longer side.
_FABRIC = (235, 215, 170)


def printed(cloth: Cloth, pictures: Mapping[int, Grey], width: float) -> Image.Image:
    """The cloth seen from above, y up, with a square picture of `width` [m] on each given node."""
    scale = _TEXELS / max(cloth.size)
    fabric = Image.new("RGB", (round(cloth.size[0] * scale), round(cloth.size[1] * scale)), _FABRIC)
    centres = cloth.in_own_frame()[:, :2]
    side = round(width * scale)
    for node, picture in pictures.items():
        left, top = np.rint(centres[node] * (scale, -scale) + np.subtract(fabric.size, side) / 2)
        square = Image.fromarray(picture).resize((side, side), Image.Resampling.NEAREST)
        fabric.paste(square, (int(left), int(top)))
    return fabric
