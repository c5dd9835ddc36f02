"""The rigid bodies: obstacles and grippers."""

from ...model.arrays import Array
from ...model.geometry.surface import convex_surface
from ...model.task.obstacles import Box, Cylinder, Mesh, Obstacle, Sphere, Urdf
from ..simulated.appearance import GRIPPER_COLOUR, OBSTACLE_COLOUR
from .client import Client, temporary_file

MIN_RATE = 200.0  # Hz, for contacts with them


def add_obstacle(bullet: Client, obstacle: Obstacle) -> int:
    match obstacle:
        case Box(size=size):
            shape = bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=[s / 2 for s in size])
        case Cylinder(radius=radius, height=height):
            shape = bullet.createCollisionShape(bullet.GEOM_CYLINDER, radius=radius, height=height)
        case Sphere(radius=radius):
            shape = bullet.createCollisionShape(bullet.GEOM_SPHERE, radius=radius)
        case _:
            return _add_pieces(bullet, obstacle)
    return _add_body(bullet, obstacle, shape)


def _add_pieces(bullet: Client, obstacle: Mesh | Urdf) -> int:
    """Add convex pieces as one body: PyBullet takes the hull of each object in an OBJ file."""
    lines, count = [], 1
    for number, (vertices, triangles) in enumerate(map(convex_surface, obstacle.convex_corners())):
        lines.append(f"o piece{number}\n")
        lines += (f"v {x:.9g} {y:.9g} {z:.9g}\n" for x, y, z in vertices.tolist())
        lines += (f"f {a} {b} {c}\n" for a, b, c in (triangles + count).tolist())
        count += len(vertices)
    with temporary_file("pieces.obj") as file:
        file.write_text("".join(lines))
        shape = bullet.createCollisionShape(bullet.GEOM_MESH, fileName=str(file))
        return _add_body(bullet, obstacle, shape)


def _add_body(bullet: Client, obstacle: Obstacle, shape: int) -> int:
    body = bullet.createMultiBody(
        baseCollisionShapeIndex=shape,
        basePosition=obstacle.center,
        baseOrientation=obstacle.rotation.as_quat(),
        useMaximalCoordinates=True,
    )
    # Bullet multiplies the two bodies' coefficients, so this leaves friction to the object.
    bullet.changeDynamics(body, -1, lateralFriction=1.0)
    bullet.changeVisualShape(body, -1, rgbaColor=OBSTACLE_COLOUR)
    return body


def add_gripper(bullet: Client, pose: Array, radius: float) -> int:
    """Add a kinematic sphere, which acts on the object through its grasp alone."""
    look = bullet.createVisualShape(bullet.GEOM_SPHERE, radius=radius, rgbaColor=GRIPPER_COLOUR)
    return bullet.createMultiBody(
        baseVisualShapeIndex=look,
        basePosition=pose[:3],
        baseOrientation=pose[3:],
        useMaximalCoordinates=True,
    )
