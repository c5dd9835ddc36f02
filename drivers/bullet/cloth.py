"""A cloth as a mass-spring soft body."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np

from ...model.arrays import Array
from ...model.camera import Grey
from ...model.task.objects import Cloth
from .client import Client, temporary_file
from .rigid_bodies import OBJECT_COLOUR
from .textures import apply_texture, cloth_texture

DENSITY = 2 / 3  # kg/m²
STIFFNESS = 14.0  # N/m, of each spring
DAMPING = 0.003  # N s/m, of each spring
MARGIN = 0.006  # m that the cloth keeps from obstacles
VOXEL = 0.01  # m, of Bullet's distance field
# The springs are integrated explicitly, so a step must be short beside their period.
STEPS_PER_RADIAN = 1.24


class SimulatedCloth:
    """A mass-spring cloth. It must be the first body in its world, which it resets.

    Attributes:
        rate: The slowest stepping that keeps it stable [Hz].
    """

    def __init__(self, bullet: Client, cloth: Cloth) -> None:
        self._bullet, self._cloth = bullet, cloth
        mass = DENSITY * math.prod(cloth.size)
        # Bending springs join each node to its neighbours' neighbours, who are twice as many.
        stiffness = STIFFNESS * (1 + 2 * cloth.bending)
        self.rate = STEPS_PER_RADIAN * math.sqrt(stiffness * math.prod(cloth.nodes) / mass)
        bullet.resetSimulation(bullet.RESET_USE_DEFORMABLE_WORLD)
        bullet.setPhysicsEngineParameter(sparseSdfVoxelSize=VOXEL)
        with temporary_file("cloth.obj") as file:
            file.write_text(_wavefront(cloth))
            self._body = bullet.loadSoftBody(
                str(file),
                basePosition=cloth.center,
                mass=mass,
                useMassSpring=True,
                useBendingSprings=cloth.bending > 0,
                springBendingStiffness=STIFFNESS * cloth.bending,
                springElasticStiffness=STIFFNESS,
                springDampingStiffness=DAMPING,
                springDampingAllDirections=True,
                frictionCoeff=cloth.friction,
                collisionMargin=MARGIN,
                useFaceContact=True,
                useSelfCollision=False,
            )
        sides = bullet.VISUAL_SHAPE_DOUBLE_SIDED
        bullet.changeVisualShape(self._body, -1, rgbaColor=OBJECT_COLOUR, flags=sides)
        # Bullet would freeze a cloth that has lain still for 2 s, and no grasp would wake it.
        awake = bullet.ACTIVATION_STATE_DISABLE_SLEEPING
        bullet.changeDynamics(self._body, -1, activationState=awake)

    def attach(self, node: int, gripper: int, offset: Array) -> int:
        """Pin a node to a gripper, and give the constraint. Bullet finds the `offset` itself."""
        return self._bullet.createSoftBodyAnchor(self._body, node, gripper, -1)

    def paint(self, pictures: Mapping[int, Grey], width: float) -> None:
        """Print `pictures`, which bend and stretch with the cloth. Its back mirrors them."""
        texture = cloth_texture(self._cloth, pictures, width)
        apply_texture(self._bullet, self._body, texture, self._bullet.VISUAL_SHAPE_DOUBLE_SIDED)

    def halt(self) -> None:
        self._bullet.resetBaseVelocity(self._body, (0, 0, 0))

    def points(self) -> Array:
        """Give the nodes (P, 3) [m]."""
        bullet = self._bullet
        count, nodes = bullet.getMeshData(self._body, flags=bullet.MESH_DATA_SIMULATION_MESH)
        return np.fromiter(chain.from_iterable(nodes), float, 3 * count).reshape(count, 3)


def _wavefront(cloth: Cloth) -> str:
    nodes = (mesh := cloth.mesh()).initial
    # About its centre, since the reader keeps only single precision.
    vertices = [f"v {x:.9f} {y:.9f} {z:.9f}\n" for x, y, z in nodes - nodes.mean(axis=0)]
    flat = cloth.in_own_frame()[:, :2] / cloth.size + 0.5
    texture = [f"vt {u:.9f} {v:.9f}\n" for u, v in flat]
    faces = [f"f {a}/{a} {b}/{b} {c}/{c}\n" for a, b, c in mesh.triangles + 1]
    return "".join(vertices + texture + faces)
