"""A rope as a chain of capsules, with a ball joint at each node."""

import math
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from ...model.task.objects import Rope
from .client import Client
from .rigid_bodies import OBJECT_COLOUR

LINK_MASS = 0.005  # kg
FRICTION = 0.2
DRAG = 0.9  # Bullet's damping, standing in for the air and the rope's inner friction
ITERATIONS = 30
JOINT_RECOVERY = 0.3  # Share of a joint's gap closed in one step
# A hanging chain's joints open as (nodes * step)² / link length. This holds that to about 2%.
STEPS_PER_NODE = 0.6  # Hz √m
MOVING, STATIC = 1, 2  # Bullet's collision groups


class SimulatedRope:
    """A chain of capsules that collides with obstacles, but not with itself.

    Attributes:
        rate: The slowest stepping at which it does not sag under its own weight [Hz].
    """

    def __init__(self, bullet: Client, rope: Rope) -> None:
        self._bullet = bullet
        link_length = math.dist(rope.start, rope.end) / (rope.nodes - 1)
        self._half = link_length / 2
        self.rate = STEPS_PER_NODE * rope.nodes / math.sqrt(link_length)
        bullet.setPhysicsEngineParameter(
            numSolverIterations=ITERATIONS, erp=JOINT_RECOVERY, deterministicOverlappingPairs=True
        )
        shape = bullet.createCollisionShape(
            bullet.GEOM_CAPSULE, radius=rope.radius, height=link_length
        )
        self._links = [self._add_link(shape, *ends) for ends in pairwise(rope.mesh().initial)]
        for before, after in pairwise(self._links):
            self._join(before, self._half, after, (0, 0, -self._half))

    def attach(self, node: int, gripper: int, offset: Array) -> int:
        """Pin a node to the point `offset` (3,) [m] in a gripper's frame; give the constraint."""
        link, along = (self._links[node - 1], self._half) if node else (self._links[0], -self._half)
        return self._join(link, along, gripper, tuple(offset))

    def halt(self) -> None:
        for link in self._links:
            self._bullet.resetBaseVelocity(link, (0, 0, 0), (0, 0, 0))

    def points(self) -> Array:
        """Give the nodes (P, 3) [m]."""
        poses = map(self._bullet.getBasePositionAndOrientation, self._links)
        links = np.array([centre + quaternion for centre, quaternion in poses])
        x, y, z, w = links[:, 3:].T
        axes = np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
        tails, heads = links[:, :3] - self._half * axes, links[:, :3] + self._half * axes
        # A joint under tension opens a little; its node is in the middle of the gap.
        return np.vstack([tails[:1], (heads[:-1] + tails[1:]) / 2, heads[-1:]])

    def _add_link(self, shape: int, tail: Array, head: Array) -> int:
        bullet = self._bullet
        orientation = Rotation.align_vectors([head - tail], [[0, 0, 1]])[0]
        link = bullet.createMultiBody(
            baseMass=LINK_MASS,
            baseCollisionShapeIndex=shape,
            basePosition=(tail + head) / 2,
            baseOrientation=orientation.as_quat(),
            useMaximalCoordinates=True,
        )
        bullet.changeDynamics(
            link, -1, lateralFriction=FRICTION, linearDamping=DRAG, angularDamping=DRAG
        )
        bullet.setCollisionFilterGroupMask(link, -1, MOVING, STATIC)
        bullet.changeVisualShape(link, -1, rgbaColor=OBJECT_COLOUR)
        return link

    def _join(self, link: int, along: float, other: int, pivot: tuple[float, ...]) -> int:
        bullet = self._bullet
        return bullet.createConstraint(
            link, -1, other, -1, bullet.JOINT_POINT2POINT, (0, 0, 0), (0, 0, along), pivot
        )
