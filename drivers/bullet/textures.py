"""Pictures, such as tags, on the simulated cloth or on a quad of their own."""

from functools import partial

from PIL import Image
from scipy.spatial.transform import RigidTransform

from ...model.camera import Grey
from ...model.task.sensing import Sensing
from ..simulated.camera import RenderedCamera
from .camera import render
from .client import Client, temporary_file

_CELL_TEXELS = 100  # Along each cell of a quad's picture.
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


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
        return RenderedCamera(partial(render, self._bullet), sensing, pose, seed)

    def place(self, pose: RigidTransform) -> None:
        position, rotation = pose.as_components()
        self._bullet.resetBasePositionAndOrientation(self._body, position, rotation.as_quat())
