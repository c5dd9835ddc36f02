"""The space that the robot and the object take up, which is no obstacle."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Array, Mask
from ...model.geometry.spheres import enclosing_spheres
from ...model.task.arms import Arms
from ...model.task.sensing import PADDING
from ...model.task.task import Task
from ...model.urdf.description import RobotDescription

_TOO_DEEP = 0.15  # [m] The most by which a camera is taken to misplace a link along its ray.
_SPACING = 0.01  # [m] Between samples of a ray, or of the object.


class SelfFilter:
    """Everything within `padding` [m] of `spheres` (S, 4), each a centre and a radius [m]."""

    def __init__(self, spheres: Array, padding: float = PADDING) -> None:
        # A search among spheres of very different sizes is slow.
        sizes = np.floor(np.log2(spheres[:, 3] + _SPACING))
        self._groups = [_Spheres(spheres[sizes == size], padding) for size in np.unique(sizes)]

    def contains(self, points: Array) -> Mask:
        """Say which of `points` (..., 3) [m] are inside."""
        inside = np.zeros(points.shape[:-1], bool)
        for group in reversed(self._groups):
            inside |= group.contains(points, ~inside)
        return inside


class _Spheres:
    def __init__(self, spheres: Array, padding: float) -> None:
        centres, radii = spheres[:, :3], spheres[:, 3:] + padding
        self._low = (centres - radii).min(axis=0)
        self._high = (centres + radii).max(axis=0)
        # Lifted into a fourth dimension so, every sphere has the largest one's radius.
        self._reach = float(radii.max())
        heights = np.sqrt((self._reach - radii) * (self._reach + radii))  # Never of a negative.
        self._tree = KDTree(np.hstack([centres, heights]))

    def contains(self, points: Array, asked: Mask) -> Mask:
        inside = asked.copy()
        for axis, (low, high) in enumerate(zip(self._low, self._high, strict=True)):
            inside &= (low <= points[..., axis]) & (points[..., axis] <= high)
        lifted = np.pad(points[inside], ((0, 0), (0, 1)))
        inside[inside] = np.isfinite(self._tree.query(lifted, distance_upper_bound=self._reach)[0])
        return inside


def own_points(points: Array, eye: Array, spheres: Array, padding: float) -> Mask:
    """Mark the `points` (..., 3) [m], seen from `eye` (3,), that are of what `spheres` enclose.

    Those are the points within `padding` [m], and those a little way behind the spheres, where
    the camera cannot have seen anything else: stereo cameras put parts of shiny links there.
    """
    own, bare = SelfFilter(spheres, padding).contains(points), SelfFilter(spheres, 0.0)
    rest = ~own
    rest[rest] = SelfFilter(spheres, _TOO_DEEP).contains(points[rest])
    towards = eye - points[rest]
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    steps = np.arange(_TOO_DEEP, 0, -_SPACING)[:, None, None]
    own[rest] = bare.contains(points[rest] + steps * towards).any(axis=0)
    return own


def by_voxel(marks: Callable[[Array], Mask], points: Array) -> Mask:
    """Ask `marks` of only one of the finite `points` (N, 3) [m] in each centimetre cube."""
    keys = np.floor(points / _SPACING).astype(np.int64) @ (1, 2**20, 2**40)
    _, chosen, voxels = np.unique(keys, return_index=True, return_inverse=True)
    return marks(points[chosen])[voxels]


class LinkSpheres:
    """Spheres round a robot's collision shapes, with its root link at `base` (4, 4)."""

    def __init__(self, description: RobotDescription, base: Array) -> None:
        self._description, self._base = description, base
        self._spheres = {
            link.name: np.vstack([enclosing_spheres(solid) for solid in link.solids])
            for link in description.links
            if link.solids
        }

    def at(self, positions: Mapping[str, float]) -> Array:
        """Give the spheres (S, 4) [m] in the world, at these positions of the joints."""
        poses, placed = self._description.link_poses(positions), [np.empty((0, 4))]
        for name, spheres in self._spheres.items():
            pose = self._base @ poses[name]
            centres = spheres[:, :3] @ pose[:3, :3].T + pose[:3, 3]
            placed.append(np.column_stack([centres, spheres[:, 3]]))
        return np.vstack(placed)


class ArmSpheres:
    """Spheres round a task's arms."""

    def __init__(self, arms: Arms) -> None:
        self._arms, self._links = arms, LinkSpheres(arms.description, arms.base.matrix())

    def at(self, configuration: Array) -> Array:
        """Give the spheres (S, 4) [m] in the world."""
        driven = dict(zip(self._arms.joints, configuration.tolist(), strict=True))
        return self._links.at(self._arms.parked | driven)

    def hide(self, eye: Array, configuration: Array, points: Array) -> Mask:
        """Say which of `points` (N, 3) [m] are behind the arms, as seen from `eye` (3,)."""
        spheres, rays = self.at(configuration), points - eye
        centres, lengths = spheres[:, :3] - eye, np.linalg.norm(rays, axis=1, keepdims=True)
        along = rays @ centres.T / lengths
        gaps = (centres**2).sum(axis=1) - along**2
        return ((gaps < (spheres[:, 3] + PADDING) ** 2) & (along > 0) & (along < lengths)).any(
            axis=1
        )


class TaskSpheres:
    """Spheres round a task's robot and its object."""

    def __init__(self, task: Task) -> None:
        self._robot = task.robot
        self._arms = ArmSpheres(task.robot) if task.robot.type == "urdf" else None
        self._mesh = task.object.mesh()
        self._thickness = task.object.radius if task.object.type == "rope" else 0.0

    def at(self, configuration: Array, tips: Array, nodes: Array) -> Array:
        """Give the spheres (S, 4) [m], from the grippers' `tips` (2, 3) and the `nodes` (P, 3)."""
        robot, mesh = self._robot, self._mesh
        ends = nodes[mesh.links]
        steps = int(np.ceil(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).max() / _SPACING))
        along = np.linspace(ends[:, 0], ends[:, 1], steps + 1).reshape(-1, 3)
        spheres = [balls(tips, robot.radius), balls(along, self._thickness)]
        if len(mesh.triangles):
            spheres.append(balls(nodes[mesh.triangles].mean(axis=1), 0.0))
        if self._arms:
            spheres.append(self._arms.at(configuration))
        return np.vstack(spheres)


def balls(centres: Array, radius: Array | float) -> Array:
    """Give spheres (S, 4) at `centres` (S, 3) [m], of one `radius` or of one each (S,)."""
    return np.column_stack([centres, np.broadcast_to(radius, len(centres))])
