"""A cloth as a mass-spring soft body."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np

from ...model.arrays import Array
from ...model.camera import Grey
from ...model.task.objects import Cloth
from ...model.task.physics import EARTH_GRAVITY
from ..simulated.appearance import OBJECT_COLOUR, cloth_texture, texture_coordinates
from .client import Client, temporary_file
from .rigid_bodies import MIN_RATE
from .textures import apply_texture

# Stiffer springs need shorter steps, so none is stiffer than it takes to keep the cloth's stretch
# to this when it hangs by a short side.
HANGING_STRAIN = 0.018
BENDING_SPRING = 14.0  # N/m, for each unit of the cloth's `bending`
# Stands in for the air and the threads' friction: a viscosity [m²/s] for each metre of cloth.
# It slows turning too, so with much more a pleat would not fall out of a hanging cloth.
VISCOSITY = 0.015  # m/s
MARGIN = 0.006  # m that the cloth keeps from obstacles
VOXEL = 0.01  # m, of Bullet's distance field
CONTACT_ITERATIONS = 10


class SimulatedCloth:
    """A mass-spring cloth. It must be the first body in its world, which it resets.

    Attributes:
        substeps: The fewest steps in a `period` [s] that keep it stable.
    """

    def __init__(self, bullet: Client, cloth: Cloth, period: float) -> None:
        self._bullet, self._cloth = bullet, cloth
        mass, length = cloth.density * math.prod(cloth.size), max(cloth.size)
        short, long = sorted(np.divide(cloth.size, np.subtract(cloth.nodes, 1)).tolist())
        enough = cloth.density * EARTH_GRAVITY * length / (2 * HANGING_STRAIN)
        spring = min(cloth.stiffness, enough) * long / short
        bending = BENDING_SPRING * cloth.bending
        # Bending springs are damped too. They are twice as many and twice as long.
        damping = VISCOSITY * length * cloth.density / (9 if bending else 1)
        # The stiffest mode has every other row of nodes moving against its neighbours.
        stiffest = 4.2 * (1 + long / math.hypot(short, long)) * (spring + 2 * bending)
        rate = _stable_rate(mass / math.prod(cloth.nodes), stiffest, 8 * damping)
        self.substeps = math.ceil(period * max(rate, MIN_RATE))
        bullet.resetSimulation(bullet.RESET_USE_DEFORMABLE_WORLD)
        bullet.setPhysicsEngineParameter(
            sparseSdfVoxelSize=VOXEL, numSolverIterations=CONTACT_ITERATIONS
        )
        with temporary_file("cloth.obj") as file:
            file.write_text(_wavefront(cloth))
            self._body = bullet.loadSoftBody(
                str(file),
                basePosition=cloth.center,
                mass=mass,
                useMassSpring=True,
                useBendingSprings=bending > 0,
                springBendingStiffness=bending,
                springElasticStiffness=spring,
                springDampingStiffness=damping,
                springDampingAllDirections=True,
                frictionCoeff=cloth.friction,
                collisionMargin=MARGIN,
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

    def detach(self, constraint: int) -> None:
        self._bullet.removeConstraint(constraint)

    def step(self) -> None:
        self._bullet.stepSimulation()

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


def _stable_rate(mass: float, stiffness: float, damping: float) -> float:
    """Give the least rate [Hz] for a spring stepped explicitly, and its damper implicitly."""
    return (math.sqrt(damping**2 + 4 * mass * stiffness) - damping) / (4 * mass)


def _wavefront(cloth: Cloth) -> str:
    nodes = (mesh := cloth.mesh()).initial
    # About its centre, since the reader keeps only single precision.
    vertices = [f"v {x:.9f} {y:.9f} {z:.9f}\n" for x, y, z in nodes - nodes.mean(axis=0)]
    texture = [f"vt {u:.9f} {v:.9f}\n" for u, v in texture_coordinates(cloth)]
    faces = [f"f {a}/{a} {b}/{b} {c}/{c}\n" for a, b, c in mesh.triangles + 1]
    return "".join(vertices + texture + faces)
