"""PyBullet's CPU renderer."""

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array
from ...model.camera import Intrinsics
from ..simulated.camera import FAR, NEAR, Rendering
from .client import Client

_CAMERA_TO_OPENGL = np.diag([1.0, -1.0, -1.0, 1.0])


def render(
    bullet: Client, world_to_camera: RigidTransform, pinhole: Intrinsics, width: int, height: int
) -> Rendering:
    _, _, colour, z_buffer, _ = bullet.getCameraImage(
        width,
        height,
        viewMatrix=(_CAMERA_TO_OPENGL @ world_to_camera.as_matrix()).T.ravel().tolist(),
        projectionMatrix=_projection(pinhole, width, height).T.ravel().tolist(),
        renderer=bullet.ER_TINY_RENDERER,
        flags=bullet.ER_NO_SEGMENTATION_MASK,
    )
    return np.reshape(colour, (height, width, 4))[..., :3], np.reshape(z_buffer, (height, width))


def _projection(pinhole: Intrinsics, width: int, height: int) -> Array:
    """Give OpenGL's projection (4, 4), for a renderer that samples a pixel at its bottom left."""
    return np.array(
        [
            [2 * pinhole.fx / width, 0, 1 - 2 * pinhole.cx / width, 0],
            [0, 2 * pinhole.fy / height, 2 * (pinhole.cy + 1) / height - 1, 0],
            [0, 0, (FAR + NEAR) / (NEAR - FAR), 2 * FAR * NEAR / (NEAR - FAR)],
            [0, 0, -1, 0],
        ]
    )
