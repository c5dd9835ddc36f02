"""MuJoCo's OpenGL renderer, with no window."""

import os
import sys
from importlib import import_module
from typing import Any

import numpy as np
from PIL import Image
from scipy.spatial.transform import RigidTransform

from ...model import BadInput
from ...model.camera import Intrinsics
from ..simulated.camera import FAR, NEAR, Rendering
from .library import mujoco


class OpenGlRenderer:
    """A `Renderer` of images up to `size` [px].

    Args:
        radius: Half the object's thickness as it is drawn [m].

    Raises:
        BadInput: If the machine has no OpenGL.
    """

    def __init__(self, model: Any, data: Any, size: tuple[int, int], radius: float) -> None:
        self._model, self._data, self._radius = model, data, radius
        model.vis.global_.offwidth, model.vis.global_.offheight = size
        model.vis.quality.offsamples = model.vis.quality.shadowsize = 0
        light = model.vis.headlight
        light.ambient, light.diffuse, light.specular = [0.6] * 3, [0.35] * 3, [0] * 3
        try:
            self._gl = _context_type()(*size)
            self._gl.make_current()
            self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)
        except Exception as error:  # Each backend and driver has its own kinds.
            raise BadInput(
                f"MuJoCo's camera needs OpenGL, which did not start ({error}). On Debian or "
                "Ubuntu: sudo apt install libegl1 libgl1 libgl1-mesa-dri. Or use --engine bullet."
            ) from None
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self._scene = mujoco.MjvScene(model, maxgeom=model.ngeom + model.nflexedge + model.nbody)
        self._options, self._view = mujoco.MjvOption(), mujoco.MjvCamera()

    def close(self) -> None:
        self._gl.make_current()
        self._context.free()
        self._gl.free()

    def reload_texture(self) -> None:
        self._gl.make_current()
        mujoco.mjr_uploadTexture(self._model, self._context, 0)

    def __call__(
        self, world_to_camera: RigidTransform, pinhole: Intrinsics, width: int, height: int
    ) -> Rendering:
        self._update_scene()
        position, rotation = world_to_camera.inv().as_components()
        _, down, forward = rotation.as_matrix().T
        self._scene.lights[0].pos, self._scene.lights[0].dir = position, forward
        for eye in self._scene.camera:
            eye.pos, eye.forward, eye.up = position, forward, -down
            eye.frustum_near, eye.frustum_far = NEAR, FAR
            # A pixel's coordinates are those of its centre.
            eye.frustum_top = NEAR * (pinhole.cy + 0.5) / pinhole.fy
            eye.frustum_bottom = eye.frustum_top - NEAR * height / pinhole.fy
            eye.frustum_width = NEAR * width / 2 / pinhole.fx
            eye.frustum_center = eye.frustum_width - NEAR * (pinhole.cx + 0.5) / pinhole.fx
        colour, z_buffer = np.empty((height, width, 3), np.uint8), np.empty((height, width), "f4")
        viewport = mujoco.MjrRect(0, 0, width, height)
        self._gl.make_current()
        mujoco.mjr_render(viewport, self._scene, self._context)
        mujoco.mjr_readPixels(colour, z_buffer, viewport, self._context)
        return colour[::-1], z_buffer[::-1].astype(float)

    def _update_scene(self) -> None:
        model, data, everything = self._model, self._data, mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mj_kinematics(model, data)  # A step leaves these as they were at its start.
        mujoco.mj_flex(model, data)
        colliding, model.flex_radius[0] = float(model.flex_radius[0]), self._radius
        mujoco.mjv_updateScene(
            model, data, self._options, None, self._view, everything, self._scene
        )
        model.flex_radius[0] = colliding


def set_texture(model: Any, picture: Image.Image) -> None:
    model.tex_data[:] = np.asarray(picture)[::-1].ravel()


def _context_type() -> Any:
    """Use EGL, which needs no display, unless the user's MUJOCO_GL says otherwise."""
    if sys.platform == "linux" and not os.environ.get("MUJOCO_GL"):
        return import_module("mujoco.egl").GLContext
    return mujoco.GLContext
