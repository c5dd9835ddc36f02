"""Works out the targets of a goal that is described: cover this, hang over that, fold here."""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from ...model import BadInput, Task
from ...model.arrays import Array
from ...model.task.obstacles import Obstacle
from ...model.urdf.description import nearest

_UP = np.array([0.0, 0.0, 1.0])
_LIFT = 0.005  # m from a surface to the middle of what lies on it
_MOST_SLOPE = 0.5  # rad; on anything steeper an object does not lie
_MOST_ROWS = 13
_HANGING_SHARE = 0.75  # of each hanging half that gets targets; the rest allows for slip
_CREASE = 0.03  # m on each side of a fold, where a cloth stands up in a loop
_LAYER = 0.015  # m by which a folded part lies above the rest


def with_targets(task: Task, tips: Array) -> Task:
    """Replace the goal's description by its targets. The grippers start at `tips` (2, 3) [m].

    Raises:
        BadInput: If the description does not fit the scene or the object.
    """
    goal, nodes = task.goal, None
    if goal.cover is not None:
        points = _top_of(_named(task, goal.cover), goal.radial_tolerance)
    elif goal.hang_over is not None:
        points = _over(_named(task, goal.hang_over), task, tips)
    else:
        nodes, points = _folded(task, np.array(goal.fold_along), tips)
    points = tuple(map(tuple, points.round(5).tolist()))
    described = dict.fromkeys(goal.DESCRIPTIONS)
    return task.replace(goal=goal.replace(points=points, nodes=nodes, **described))


def _named(task: Task, name: str) -> Obstacle:
    found = [obstacle for obstacle in task.obstacles if obstacle.name == name]
    if len(found) > 1:
        raise BadInput(f"{len(found)} obstacles are named '{name}'. Give each a name of its own.")
    if not found:
        names = [obstacle.name for obstacle in task.obstacles if obstacle.name]
        hint = nearest(name, names) if names else "Give one a `name`."
        hint += " One that sensing.scan withholds does not count." * task.scans
        raise BadInput(f"no obstacle is named '{name}'. {hint}")
    return found[0]


def _drop(obstacles: list[Obstacle], points: Array) -> tuple[Array, Array]:
    """Cast a ray down from each of `points` (N, 3) [m], by clipping it to each convex piece.

    Gives the height (N,) [m] of the first hit, or minus infinity, and the slope there (N,) [rad].
    """
    heights, slopes = np.full(len(points), -np.inf), np.zeros(len(points))
    for piece in (each for obstacle in obstacles for each in obstacle.convex_surfaces()):
        planes = ConvexHull(piece.vertices).equations
        rise = np.where(
            np.abs(planes[:, 2]) < 1e-9, 1e-9, planes[:, 2]
        )  # A wall faces up a little.
        crossings = -(points[:, :2] @ planes[:, :2].T + planes[:, 3]) / rise
        tops = np.where(rise > 0, crossings, np.inf)
        top, bottom = tops.min(axis=1), np.where(rise < 0, crossings, -np.inf).max(axis=1)
        hit = (bottom <= top) & (bottom < points[:, 2]) & (top > heights)
        heights[hit], slopes[hit] = top[hit], np.arccos(rise[tops.argmin(axis=1)].clip(0, 1))[hit]
    return heights, slopes


def _plan_view(obstacle: Obstacle) -> tuple[Array, Array, Array]:
    """Give the obstacle's longest level axis, the one across it and up, as rows (3, 3).

    Also its least and its greatest coordinates along them (3,) [m].
    """
    corners, own = obstacle.surface().vertices, obstacle.rotation.as_matrix().T
    level = [axis * (1, 1, 0) / np.hypot(*axis[:2]) for axis in own if np.hypot(*axis[:2]) > 0.7]
    along = max(level, key=lambda axis: np.ptp(corners @ axis))
    axes = np.array([along, np.cross(_UP, along), _UP])
    return axes, (corners @ axes.T).min(axis=0), (corners @ axes.T).max(axis=0)


def _spaced(low: float, high: float, spacing: float, most: int = _MOST_ROWS) -> Array:
    count = min(int(max(high - low, 0) / spacing) + 1, most)
    return np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])


def _top_of(obstacle: Obstacle, tolerance: float) -> Array:
    axes, low, high = _plan_view(obstacle)
    rows = (
        _spaced(low[axis] + tolerance, high[axis] - tolerance, 1.5 * tolerance) for axis in (0, 1)
    )
    points = np.stack(np.meshgrid(*rows, [high[2] + 1]), axis=-1).reshape(-1, 3) @ axes
    heights, slopes = _drop([obstacle], points)
    points[:, 2] = heights + _LIFT
    if not (on_top := np.isfinite(heights) & (slopes < _MOST_SLOPE)).any():
        raise BadInput(
            f"'{obstacle.name}' has no top that an object could lie on. Try `hang_over`."
        )
    return points[on_top]


def _hanging_size(task: Task, tips: Array) -> tuple[float, float]:
    """Give the object's width along a rail and its length over it [m]."""
    if task.object.type == "rope":
        return 0.0, task.object.length
    if not task.robot.holding:
        return min(task.object.size), max(task.object.size)
    mesh = task.object.mesh()
    first, second = mesh.rest[cdist(tips, mesh.initial).argmin(axis=1)]
    held_along = (second - first) / max(np.linalg.norm(second - first), 1e-9)
    width, length = np.ptp(mesh.rest @ np.array([held_along, np.cross(_UP, held_along)]).T, axis=0)
    return width, length


def _over(rail: Obstacle, task: Task, tips: Array) -> Array:
    """Place targets along the rail's top and down both its sides, half the object on each."""
    axes, low, high = _plan_view(rail)
    width, length = _hanging_size(task, tips)
    span, thickness = (high - low)[:2]
    if width > span:
        raise BadInput(
            f"'{rail.name}' is {span:.2g} m long, and the cloth {width:.2g} m wide. Lengthen it."
        )
    if (hanging := (length - thickness) / 2) < 2 * task.goal.vertical_tolerance:
        raise BadInput(
            f"the object is too short to hang on both sides of '{rail.name}'. Try `cover`."
        )
    middle, side = (low + high) / 2, thickness / 2 + _LIFT
    depths = _spaced(hanging / 4, _HANGING_SHARE * hanging, 0.05, most=5)
    section = [(0, _LIFT), *((sign * side, -depth) for sign in (-1, 1) for depth in depths)]
    stations = _spaced(-width / 3, width / 3, 0.06, most=7)
    top = np.array([*middle[:2], high[2]])
    return (top + np.array([(along, *at) for at in section for along in stations])) @ axes


def _folded(task: Task, line: Array, tips: Array) -> tuple[tuple[int, ...], Array]:
    """Mirror the grippers' side of the cloth in `line` (2, 2) [m], for a sample of its nodes."""
    if task.object.type != "cloth":
        raise BadInput("only a cloth can be folded. Give a rope's targets as a `polyline`.")
    if (line[0] == line[1]).all():
        raise BadInput("needs two different points, [[x, y], [x, y]].")
    normal = np.cross(_UP, np.append(line[1] - line[0], 0))
    normal /= np.linalg.norm(normal)
    sides = (tips[:, :2] - line[0]) @ normal[:2]
    if not task.robot.holding:  # The smaller part moves, or of equal ones the nearer.
        smaller = (line[0] - task.object.center[:2]) @ normal[:2]
        sides = np.full(2, smaller if abs(smaller) > _LIFT else sides.mean() or 1.0)
    if sides.prod() <= 0:
        raise BadInput(
            "the line runs between the grippers. Hold the part that is folded over with both."
        )
    normal *= np.sign(sides[0])
    columns, rows = (
        np.linspace(0, n - 1, min(n, 5)).round().astype(int) for n in task.object.nodes
    )
    nodes = (rows[:, None] * task.object.nodes[0] + columns).ravel()
    points = task.object.mesh().initial[nodes]
    beyond = (points[:, :2] - line[0]) @ normal[:2]
    if min(beyond.max(), -beyond.min()) <= _CREASE:
        raise BadInput(f"the line must cross the cloth, over {_CREASE:g} m from its ends. Move it.")
    points -= 2 * np.outer(beyond.clip(0), normal)
    heights, _ = _drop(list(task.obstacles), points)
    if not np.isfinite(heights).all():
        raise BadInput(
            "part of the folded cloth would have nothing under it. Fold it on a surface."
        )
    points[:, 2] = heights + _LIFT + _LAYER * (beyond > 0)
    kept = np.abs(beyond) > _CREASE
    return tuple(nodes[kept].tolist()), points[kept]
