"""Inverse kinematics for whole poses of the two hands, and where a hand's fingers point."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ....model.arrays import Array
from ....model.task.arms import Arms
from ....model.task.fields import Bounds
from ... import _native
from .geometry import ArmGeometry

_ATTEMPTS = 40
_STEP = 0.01  # m between the configurations of a Cartesian path
_TURN_STEP = 0.1  # rad
_MAX_STRAY = 0.002  # m; more means that an arm has jumped to another posture
_SHORTEST_HAND = 0.02  # m


def finger_frames(arms: Arms, geometry: ArmGeometry) -> Rotation:
    """Give `Kinematics.fingers`, which no URDF states.

    The fingers point along that axis of the tip's frame which is nearest to the way from the wrist
    to the tip, or without a wrist to the way down, with the joints at zero. They close along its y,
    as in most of ROS's hands; or along z if they point along y.
    """
    frames, zero = [], np.zeros(len(arms.joints))
    for name, tip in zip(arms.tips, geometry.tips, strict=True):
        moving = [each for each in arms.description.chain_to(name) if each.type != "fixed"]
        links = [tip, *(arms.description.link_index(joint.child) for joint in reversed(moving))]
        pose, *joints = geometry.tree.poses(zero, links)
        ways = (pose[:3] - joint[:3] for joint in joints)
        way = next((each for each in ways if np.linalg.norm(each) > _SHORTEST_HAND), (0, 0, -1))
        own = Rotation.from_quat(pose[3:]).inv().apply(way)
        axis = int(np.abs(own).argmax())
        back, closing = -np.sign(own[axis]) * np.eye(3)[axis], np.eye(3)[2 if axis == 1 else 1]
        frames.append(np.column_stack([np.cross(closing, back), closing, back]))
    return Rotation.from_matrix(np.array(frames))


class InverseKinematics:
    """Damped least squares with random restarts, for a robot that is at `start` (J,).

    Poses are the tips' positions [m] and quaternions (2, 7). A `tolerance` [rad] is how far each
    tip may be turned from its own. The same question always gets the same answer.
    """

    def __init__(self, geometry: ArmGeometry, bounds: Bounds, start: Array) -> None:
        self._geometry, self._start = geometry, start
        low, high = np.array([bounds.min, bounds.max], dtype=float)
        self._core = _native.Arms(
            geometry.collisions, geometry.tips, low, high, home=start, max_turn=np.pi, start=start
        )

    def postures(
        self, poses: Array, tolerance: float, attempts: int = _ATTEMPTS
    ) -> Iterator[Array]:
        """Give free configurations. Each attempt begins farther from the start than the last."""
        core, start = self._core, self._start
        anywhere = np.random.default_rng(0).uniform(core.lower, core.upper, (attempts, len(start)))
        for share, far in zip(np.linspace(0, 1, attempts), anywhere, strict=True):
            found = core.solve_poses(start + share * (far - start), poses, tolerance, near=False)
            if found is not None:
                yield found

    def path(self, poses: Array, tolerance: float) -> Array | None:
        """Give `Kinematics.cartesian_path` from the start."""
        begin, path = self._poses(self._start), [self._start]
        shifts, first = poses[:, :3] - begin[:, :3], Rotation.from_quat(begin[:, 3:])
        turns = (Rotation.from_quat(poses[:, 3:]) * first.inv()).as_rotvec()
        steps = int(np.linalg.norm([shifts / _STEP, turns / _TURN_STEP], axis=2).max()) + 1
        for share in np.arange(1, steps + 1) / steps:
            turned = (Rotation.from_rotvec(share * turns) * first).as_quat()
            aim = np.hstack([begin[:, :3] + share * shifts, turned])
            found = self._core.solve_poses(here := path[-1], aim, tolerance, near=True)
            if found is None or not self._geometry.collisions.is_free_motion(here, found):
                return None
            stray = self._poses((here + found) / 2)[:, :3] - (aim[:, :3] - shifts / (2 * steps))
            if np.linalg.norm(stray, axis=1).max() > _MAX_STRAY:
                return None
            path.append(found)
        return np.array(path)

    def _poses(self, configuration: Array) -> Array:
        return self._geometry.tree.poses(configuration, self._geometry.tips)
