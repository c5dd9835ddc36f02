"""PyBullet's own window."""

import time

import numpy as np

from ...model.task.fields import Bounds
from .client import Client


class Window:
    """A view of the whole workspace, which keeps the motion slow enough to watch."""

    def __init__(self, bullet: Client, workspace: Bounds) -> None:
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_GUI, False)
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_SHADOWS, False)
        bullet.resetDebugVisualizerCamera(
            cameraDistance=0.7 * float(np.linalg.norm(workspace.size)),
            cameraYaw=-30,
            cameraPitch=-55,
            cameraTargetPosition=workspace.min + workspace.size / 2,
        )
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, True)
        self._shown_at = time.monotonic()

    def pace(self, period: float) -> None:
        """Return no sooner than `period` [s] after the last call did."""
        time.sleep(max(0.0, self._shown_at + period - time.monotonic()))
        self._shown_at = time.monotonic()
