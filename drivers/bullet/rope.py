"""A rope as a chain of capsules, with a ball joint at each node."""

import math
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from ...model.task.objects import Rope
from ...model.task.physics import EARTH_GRAVITY
from ..simulated.appearance import OBJECT_COLOUR
from .client import Client
from .rigid_bodies import MIN_RATE

# Stiffer joints cost more iterations, so none is stiffer than it takes to keep the rope's stretch
# to this when it hangs by an end.
HANGING_STRAIN = 0.003
DRAG = 0.9  # Bullet's damping, standing in for the air and the rope's inner friction
MIN_ITERATIONS, MAX_ITERATIONS = 20, 100
MAX_RECOVERY = 0.6  # Share of a joint's gap closed in one step
# Measured: a joint's stiffness, over its links' mass * recovery * iterations * rate².
JOINT_STIFFNESS = 1.25
# A link's moment of inertia, over mass * length². A thin rod's would buzz under tension. A long
# link needs less, and with this much would be slow to turn.
INERTIA, LONG_LINK = 2.0, 0.02  # m
MOVING, STATIC = 1, 2  # Bullet's collision groups


class SimulatedRope:
    """A chain of capsules that collides with obstacles, but not with itself.

    The capsules cannot spin about their own axes, so the rope neither twists nor rolls.

    Attributes:
        substeps: The fewest steps in a `period` [s] that keep it stiff and stable.
    """

    def __init__(self, bullet: Client, rope: Rope, period: float) -> None:
        self._bullet, mesh = bullet, rope.mesh()
        link_length = math.dist(*mesh.rest[:2])
        self._half, self._hinge = link_length / 2, rope.bending / link_length  # m, N m/rad
        mass = rope.density * link_length
        inertia = mass * max(INERTIA * min(link_length, LONG_LINK) ** 2, link_length**2 / 12)
        enough = mass * (rope.nodes - 1) * EARTH_GRAVITY / (2 * HANGING_STRAIN)
        effort = min(rope.stiffness, enough) / (link_length * JOINT_STIFFNESS * mass)  # 1/s²
        rate = math.sqrt(max(effort / (MAX_RECOVERY * MAX_ITERATIONS), 2 * self._hinge / inertia))
        self.substeps = math.ceil(period * max(rate, MIN_RATE))
        per_step = effort * (period / self.substeps) ** 2
        iterations = max(MIN_ITERATIONS, math.ceil(per_step / MAX_RECOVERY))
        bullet.setPhysicsEngineParameter(
            numSolverIterations=iterations,
            erp=per_step / iterations,
            deterministicOverlappingPairs=True,
        )
        shape = bullet.createCollisionShape(
            bullet.GEOM_CAPSULE, radius=rope.radius, height=link_length
        )
        self._links = [self._add_link(shape, mass, *ends) for ends in pairwise(mesh.initial)]
        for link in self._links:
            bullet.changeDynamics(
                link,
                -1,
                mass=mass,
                localInertiaDiagonal=(inertia, inertia, 0),  # To Bullet, 0 is infinite.
                lateralFriction=rope.friction,
                linearDamping=DRAG,
                angularDamping=DRAG,
            )
        for before, after in pairwise(self._links):
            self._join(before, self._half, after, (0, 0, -self._half))
        self._pins: dict[int, tuple[int, int, Array]] = {}
        self._read_links()

    def attach(self, node: int, gripper: int, offset: Array) -> int:
        """Pin a node to the point `offset` (3,) [m] in a gripper's frame; give the constraint."""
        link, along = (self._links[node - 1], self._half) if node else (self._links[0], -self._half)
        constraint = self._join(link, along, gripper, tuple(offset))
        self._pins[constraint] = node, gripper, offset
        return constraint

    def detach(self, constraint: int) -> None:
        self._bullet.removeConstraint(constraint)
        del self._pins[constraint]

    def step(self) -> None:
        """Step the world, with the bending moments for which Bullet's joints have no spring."""
        bullet, hinge, free_end = self._bullet, self._hinge, (0.0, 0.0, 0.0)
        # For so few links, plain floats are quicker than arrays.
        bends = [
            (y * c - z * b, z * a - x * c, x * b - y * a)
            for (x, y, z), (a, b, c) in pairwise(self._axes)
        ]
        turn, frame = bullet.applyExternalTorque, bullet.WORLD_FRAME
        sides = zip(self._links, [free_end, *bends], [*bends, free_end], strict=True)
        for link, (x, y, z), (a, b, c) in sides:
            turn(link, -1, (hinge * (a - x), hinge * (b - y), hinge * (c - z)), frame)
        bullet.stepSimulation()
        self._read_links()

    def halt(self) -> None:
        for link in self._links:
            self._bullet.resetBaseVelocity(link, (0, 0, 0), (0, 0, 0))

    def points(self) -> Array:
        """Give the nodes (P, 3) [m]."""
        centres, halves = np.array(self._centres), self._half * np.array(self._axes)
        tails, heads = centres - halves, centres + halves
        # The gaps that open under tension are the rope's stretch. A node is in the middle of its
        # gap, or where it is held.
        points = np.vstack([tails[:1], (heads[:-1] + tails[1:]) / 2, heads[-1:]])
        for node, gripper, offset in self._pins.values():
            pose = self._bullet.getBasePositionAndOrientation(gripper)
            points[node] = self._bullet.multiplyTransforms(*pose, offset, (0, 0, 0, 1))[0]
        return points

    def _read_links(self) -> None:
        poses = map(self._bullet.getBasePositionAndOrientation, self._links)
        self._centres, quaternions = zip(*poses, strict=True)
        self._axes = [
            (2 * (x * z + w * y), 2 * (y * z - w * x), 2 * (0.5 - x * x - y * y))
            for x, y, z, w in quaternions
        ]

    def _add_link(self, shape: int, mass: float, tail: Array, head: Array) -> int:
        bullet = self._bullet
        orientation = Rotation.align_vectors([head - tail], [[0, 0, 1]])[0]
        link = bullet.createMultiBody(
            baseMass=mass,
            baseCollisionShapeIndex=shape,
            basePosition=(tail + head) / 2,
            baseOrientation=orientation.as_quat(),
            useMaximalCoordinates=True,
        )
        bullet.setCollisionFilterGroupMask(link, -1, MOVING, STATIC)
        bullet.changeVisualShape(link, -1, rgbaColor=OBJECT_COLOUR)
        return link

    def _join(self, link: int, along: float, other: int, pivot: tuple[float, ...]) -> int:
        bullet = self._bullet
        return bullet.createConstraint(
            link, -1, other, -1, bullet.JOINT_POINT2POINT, (0, 0, 0), (0, 0, along), pivot
        )
