"""A robot from a URDF that PyBullet poses, and that goes exactly where it is put."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from ...model.task.arms import Arms
from .client import STDOUT, Client, silenced, temporary_file
from .robot_file import Geometry, write_robot


class KinematicRobot:
    """A robot with one kind of its URDF's `geometry`. At first it collides with nothing.

    Attributes:
        links: PyBullet's index for each link's name; -1 for the root. Frames that carry nothing
            have none, and in a very large robot links that move as one share theirs.
    """

    def __init__(self, bullet: Client, arms: Arms, geometry: Geometry) -> None:
        self._bullet = bullet
        with temporary_file("robot.urdf") as file, silenced(STDOUT):
            carriers = write_robot(arms, geometry, file)
            turn = Rotation.from_euler("xyz", arms.base.rpy).as_quat()
            flags = bullet.URDF_USE_SELF_COLLISION | bullet.URDF_USE_SELF_COLLISION_INCLUDE_PARENT
            self.body: int = bullet.loadURDF(
                str(file), arms.base.xyz, turn, useFixedBase=True, flags=flags
            )
        count = bullet.getNumJoints(self.body)
        indices = {0: -1} | {int(bullet.getJointInfo(self.body, i)[12]): i for i in range(count)}
        self.links = {name: indices[carrier] for name, carrier in carriers.items()}
        for index in indices.values():
            bullet.setCollisionFilterGroupMask(self.body, index, 0, 0)

        self._driven: list[int] = []
        self._drivers: list[tuple[int, float, float]] = []
        for joint in arms.description.joints:
            driver, gain, offset = joint.driver
            if driver in arms.joints and joint.child in self.links:
                self._driven.append(self.links[joint.child])
                self._drivers.append((arms.joints.index(driver), gain, offset))
        self.place(np.array(arms.start))

    def place(self, configuration: Array) -> None:
        """Put the driven joints at `configuration` (J,) [rad or m]."""
        q = configuration.tolist()
        positions = [[gain * q[variable] + offset] for variable, gain, offset in self._drivers]
        self._bullet.resetJointStatesMultiDof(self.body, self._driven, positions)
