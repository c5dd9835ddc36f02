"""Pictures, such as tags, on the simulated cloth or on a quad of their own."""

from collections.abc import Mapping

import numpy as np
from PIL import Image
from scipy.spatial.transform import RigidTransform

from ...model.camera import Grey
from ...model.task.objects import Cloth
from ...model.task.sensing import Sensing
from .camera import RenderedCamera
from .client import Client, temporary_file

_CLOTH_TEXELS = 2000  # Along the cloth's longer side.
_CELL_TEXELS = 100  # Along each cell of a quad's picture.
_FABRIC = (235, 215, 170)
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


def cloth_texture(cloth: Cloth, pictures: Mapping[int, Grey], width: float) -> Image.Image:
    """Draw the cloth from above, y up, with a square picture of `width` [m] on each given node."""
    scale = _CLOTH_TEXELS / max(cloth.size)
    fabric = Image.new("RGB", (round(cloth.size[0] * scale), round(cloth.size[1] * scale)), _FABRIC)
    centres = cloth.in_own_frame()[:, :2]
    side = round(width * scale)
    for node, picture in pictures.items():
        left, top = np.rint(centres[node] * (scale, -scale) + np.subtract(fabric.size, side) / 2)
        square = Image.fromarray(picture).resize((side, side), Image.Resampling.NEAREST)
        fabric.paste(square, (int(left), int(top)))
    return fabric


def apply_texture(bullet: Client, body: int, picture: Image.Image, flags: int = 0) -> None:
    with temporary_file("texture.bmp") as file:
        picture.convert("RGB").save(file)
        texture = bullet.loadTexture(str(file))
    bullet.changeVisualShape(body, -1, rgbaColor=(1, 1, 1, 1), textureUniqueId=texture, flags=flags)


class TexturedQuad:
    """A square of `width` [m], alone in its world. Seen from its z, x is to the right and y up."""

    def __init__(self, cells: Grey, width: float) -> None:
        self._bullet = bullet = Client()
        look = bullet.createVisualShape(
            bullet.GEOM_MESH,
            vertices=[((u - 0.5) * width, (v - 0.5) * width, 0) for u, v in _CORNERS],
            indices=[0, 1, 2, 0, 2, 3],
            uvs=_CORNERS,
            normals=[(0, 0, 1)] * 4,
        )
        self._body = bullet.createMultiBody(baseVisualShapeIndex=look)
        texels = cells.repeat(_CELL_TEXELS, axis=0).repeat(_CELL_TEXELS, axis=1)
        apply_texture(bullet, self._body, Image.fromarray(texels))

    def close(self) -> None:
        self._bullet.close()

    def camera(self, sensing: Sensing, pose: RigidTransform, seed: int) -> RenderedCamera:
        return RenderedCamera(self._bullet, sensing, pose, seed)

    def place(self, pose: RigidTransform) -> None:
        position, rotation = pose.as_components()
        self._bullet.resetBasePositionAndOrientation(self._body, position, rotation.as_quat())
