"""From depth pictures of a still scene to its obstacles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Depth
from ...model.errors import BadInput
from ...model.io.task_edit import SCANNED
from ...model.task.fields import Bounds
from ...model.task.obstacles import Mesh
from ...model.task.sensing import PADDING
from ...model.task.task import Task
from .cloud import Cloud
from .grid import Grid
from .self_filter import SelfFilter, balls, own_points
from .support import find_support, levelled
from .view import Pixel, Place, View

RANGE = 3.0  # [m] Without a region, what is farther is left out.
SUPPORT = f"{SCANNED}support"  # The name of what is below the supporting plane.

_MAX_TILT = np.radians(10)  # Of a support, from the world's level.
_MAX_TURN = np.radians(100)  # Of its normal from the picture's up: no camera is held upside down.
_DEPTH = 0.05  # [m] Of solid kept behind the outermost points.
_MARGINS = {"grippers": 0.1, "urdf": 0.5}  # [m]
_ROOM = 1.5  # Cells.
_RESTING = 0.01  # [m] By which what lies on the support may seem to be under it.
_UP = np.array([0.0, 0.0, 1.0])
_JUST_BELOW = 1e-6  # [m]


class Shot(NamedTuple):
    """A depth picture, its camera's pose in the world, and pixels (H, W) that are no obstacle."""

    depth: Depth
    pose: RigidTransform
    mask: Mask | None = None


@dataclass(frozen=True, eq=False)
class Scan:
    """The obstacles that were found, and how.

    Attributes:
        support: The plane's upward unit normal n and the d with n·x + d = 0 (4,), if there is one.
        region: The box that was scanned.
        cell: The side of the grid's cells [m].
        unseen: The share of the workspace that no pixel with a depth covers it.
        behind_own: The share of it that counts as free, although robot or object hides it.
    """

    obstacles: tuple[Mesh, ...]
    views: tuple[View, ...]
    support: Array | None
    region: Bounds
    cell: float
    unseen: float
    behind_own: float


def pose_over_support(depth: Depth) -> RigidTransform:
    """Place a camera above the origin, such that the largest plane that it sees is z = 0."""
    cloud = Cloud(depth, RigidTransform.identity())
    points = cloud.points[cloud.sound & (cloud.depth < RANGE)]
    plane = find_support(points, np.zeros(3), np.array([0.0, -1.0, 0.0]), _MAX_TURN)
    if plane is None:
        raise BadInput("it shows no table or floor to measure from. Give the camera's pose.")
    return levelled(plane)


def region_of(task: Task) -> Bounds:
    """Give the box in which obstacles matter to `task`. Elbows reach beyond the workspace."""
    corners = [(box.min, box.max) for box in (task.workspace, task.planner.bounds)]
    return box_round(np.vstack(corners), _MARGINS[task.robot.type])


def scan(
    shots: Sequence[Shot],
    own: Array | None = None,
    padding: float = PADDING,
    region: Bounds | None = None,
    workspace: Bounds | None = None,
    *,
    fill_unseen: bool = True,
    seek_support: bool = True,
    witnesses: Sequence[Shot] = (),
) -> Scan:
    """Turn all that the `shots` show, and all that it hides from them, into solids.

    Args:
        own: Spheres (S, 4) [m] round the robot and the object. No solid is within `padding` [m].
        region: Where to look. By default round all that is within `RANGE`.
        workspace: The part of the region in which what no pixel with a depth covers is unseen.
            Without one, that is only what is in a hole of a picture.
        fill_unseen: Whether what is unseen is solid.
        witnesses: More pictures, which only show what is free.
    """
    clouds = [Cloud(shot.depth, shot.pose) for shot in shots]
    masks = [False if shot.mask is None else shot.mask for shot in shots]
    spheres = np.vstack([np.empty((0, 4)) if own is None else own, *map(_masked, clouds, masks)])
    owned = [
        own_points(cloud.points, cloud.pose.translation, spheres, padding) | mask
        for cloud, mask in zip(clouds, masks, strict=True)
    ]
    near = [cloud.sound & _in_scope(cloud, region) for cloud in clouds]
    points = np.vstack([c.points[n & ~o] for c, n, o in zip(clouds, near, owned, strict=True)])
    eye = np.mean([cloud.pose.translation for cloud in clouds], axis=0)
    support = find_support(points, eye, _UP, _MAX_TILT) if seek_support else None
    views = tuple(
        View(cloud, mask, support, _farthest(cloud, region))
        for cloud, mask in zip(clouds, owned, strict=True)
    )
    surface = np.vstack([_surface(view, n, support) for view, n in zip(views, near, strict=True)])
    if not len(surface):
        where = "in the region to scan" if region else f"within {RANGE:g} m"
        raise BadInput(f"the camera sees no surface {where}. Check its pose and the depth's unit.")
    region = region or box_round(surface, _DEPTH)

    to_plane = RigidTransform.identity() if support is None else levelled(support)
    grid = Grid(np.array(region.min), np.array(region.max), to_plane)
    places = np.max([view.places(grid.centres) for view in views], axis=0)
    others = [Cloud(shot.depth, shot.pose) for shot in witnesses]
    others = [
        View(each, np.zeros_like(each.sound), None, _farthest(each, region)) for each in others
    ]
    for other in others:
        places[other.places(grid.centres) == Place.FREE] = Place.FREE
    watched = places != Place.OUT_OF_VIEW
    if workspace:
        watched = box_round(np.array([workspace.min, workspace.max]), grid.cell).contains(
            grid.centres
        )
    unseen = watched & (places <= Place.IN_A_HOLE)

    # What is only inferred keeps farther off, so that few flat faces can pass round the robot.
    room = padding + _ROOM * grid.cell
    clear, roomy = (_near(spheres, gap, grid.centres, support) for gap in (padding, room))
    edges = np.vstack([_shadow_edges(view, [*views, *others], grid.cell) for view in views])
    below, solids = grid.solids(
        filled=((unseen & fill_unseen) | (places == Place.HIDDEN)) & ~roomy,
        surface=np.vstack([surface, edges[~_near(spheres, room, edges, support)]]),
        free=(places == Place.FREE) | (places == Place.BEHIND_OWN),
        clear=clear,
        supported=support is not None,
    )
    named = [(SUPPORT, below)] * bool(below)
    named += [(f"{SCANNED}{number}", pieces) for number, pieces in enumerate(solids, 1)]
    return Scan(
        obstacles=tuple(_obstacle(name, pieces) for name, pieces in named),
        views=views,
        support=support,
        region=region,
        cell=grid.cell,
        unseen=float(unseen[watched].mean()),
        behind_own=float(((places == Place.BEHIND_OWN) & ~clear)[watched].mean()),
    )


def box_round(points: Array, margin: float) -> Bounds:
    """Give the box round `points` (N, 3) [m], with a `margin` [m] on every side."""
    return Bounds(min=tuple(points.min(axis=0) - margin), max=tuple(points.max(axis=0) + margin))


def _masked(cloud: Cloud, mask: Mask | bool) -> Array:
    """Give spheres (S, 4) of no size, a centimetre apart, on the surface that `mask` marks."""
    points = cloud.points[cloud.without_strays(mask & cloud.sound)]
    return balls(np.unique(points.round(2), axis=0), 0.0)


def _near(spheres: Array, gap: float, points: Array, support: Array | None) -> Mask:
    """Mark the `points` (N, 3) within `gap` [m]. What rests on the support makes no dent in it."""
    near = SelfFilter(spheres, gap).contains(points)
    if support is not None:
        under = points @ support[:3] + support[3] < 0
        sunk = spheres[spheres[:, :3] @ support[:3] + support[3] < -_RESTING]
        near[under] = SelfFilter(sunk, gap).contains(points[under])
    return near


def _farthest(cloud: Cloud, region: Bounds | None) -> float:
    if region is None:
        return RANGE
    offsets = np.abs(np.array([region.min, region.max]) - cloud.pose.translation)
    return float(np.linalg.norm(offsets.max(axis=0)))


def _obstacle(name: str, pieces: Sequence[Array]) -> Mesh:
    corners = tuple(tuple(map(tuple, (piece + 0.0).tolist())) for piece in pieces)  # No -0.0.
    return Mesh(type="mesh", name=name, pieces=corners)


def _in_scope(cloud: Cloud, region: Bounds | None) -> Mask:
    if region is None:
        return cloud.depth < RANGE
    return ((region.min <= cloud.points) & (cloud.points <= region.max)).all(axis=-1)


def _surface(view: View, chosen: Mask, support: Array | None) -> Array:
    """Give the believed points (N, 3) [m], with those of the support moved onto its plane."""
    points = view.cloud.points
    obstacles = points[chosen & (view.pixels == Pixel.OBSTACLE)]
    if support is None:
        return obstacles
    level = points[chosen & (view.pixels == Pixel.SUPPORT)]
    heights = level @ support[:3] + support[3] + _JUST_BELOW
    return np.vstack([obstacles, level - heights[:, None] * support[:3]])


def _shadow_edges(view: View, views: Sequence[View], spacing: float) -> Array:
    """Cells' centres alone would miss a thin thing's shadow, and the rim of any."""
    points = view.shadow_edges(spacing)
    for other in views:
        if other is not view:
            points = points[other.places(points) != Place.FREE]
    return points
