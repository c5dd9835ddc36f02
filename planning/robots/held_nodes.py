"""The room that the nodes in a gripper need: they move rigidly with it, and cannot give way."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Grasp
from ...model.arrays import Array
from .._native import HeldBalls, Scene
from ..control.qp import LinearInequalities
from .interface import Kinematics

_CLOTH_GAP = 0.003  # m; a task gives a cloth no thickness


class HeldNodes:
    """The nodes that the grippers hold.

    Attributes:
        gap: What each should keep from obstacles [m].
        clearance: What a gripper must keep from obstacles to ensure that, however it turns [m].
    """

    def __init__(self, grasp: Grasp, scene: Scene) -> None:
        self._scene = scene
        self._offsets = [
            grasp.mesh.rest[nodes] - grip
            for nodes, grip in zip(grasp.held, grasp.grips, strict=True)
        ]
        self.gap = grasp.mesh.radius or _CLOTH_GAP
        levers = np.linalg.norm(np.vstack(self._offsets), axis=1)
        self.clearance = self.gap + float(levers.max(initial=0))

    def turned(self, rotations: Array | None) -> HeldBalls:
        """Give them with the grippers turned from their home (2, 3, 3). With None, they swivel."""
        if rotations is None:
            first = second = np.empty((0, 3))
        else:
            first, second = (self._offsets[side] @ rotations[side].T for side in (0, 1))
        return HeldBalls(self._scene, first, second, self.gap, self.clearance)

    def limits(
        self, kinematics: Kinematics, configuration: Array, reach: float
    ) -> LinearInequalities:
        """Bound the grippers' motion ξ (12,), of at most `reach` [m], so as to keep the gap.

        A node at r from its gripper, with the obstacle's normal n, gives
        −n·(v + ω × r) ≤ distance − gap. One that is closer already may come no closer.
        """
        scene, poses, rows, room = self._scene, kinematics.poses(configuration), [], []
        for gripper in np.flatnonzero(scene.distance(poses[:, :3]) < self.clearance + reach):
            start = Rotation.from_quat(kinematics.poses(kinematics.home)[gripper, 3:])
            turn = Rotation.from_quat(poses[gripper, 3:]) * start.inv()
            for lever in turn.apply(self._offsets[gripper]):
                distance, normal, _ = scene.proximity(poses[gripper, :3] + lever)
                if distance < self.gap + reach:
                    rows.append(
                        np.kron(np.eye(2)[gripper], -np.r_[normal, np.cross(lever, normal)])
                    )
                    room.append(max(distance - self.gap, 0.0))
        return LinearInequalities(np.reshape(rows, (-1, 12)), np.array(room))
