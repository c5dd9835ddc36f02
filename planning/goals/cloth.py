"""A flat cloth's goal: hang it, spread, at the targets' near edge, then draw it low over them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product, takewhile

import numpy as np
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from .._native import Band
from ..recovery import RecoveryState
from ..search.flat_carry import footprint
from .goal import Goal, GoalProblem, goal_clearance, is_clear
from .layout import UP, unit

_SLIDE_STEP = 0.015  # m

_SAG = 0.12  # of its length, by which an edge that is held at full length may sag
_LONGEST_DRAW = 1.5  # of the cloth's depth
# Shares of a stroke to leave out at its start and its end.
_CUTS = ((0, 0), (0, 0.15), (0.15, 0), (0.15, 0.15), (0, 0.3), (0.4, 0.3))
_MAX_HEADINGS = 4  # from the longest sides of the targets' outline
# Turning a cloth over by less than half a turn settles which way round it goes: by hanging down.
_TURN_OVER = 0.9 * np.pi


@dataclass(frozen=True, eq=False)
class _Placement:
    """The cloth lying flat, having been drawn along `heading` (3,) under `normal` (3,)."""

    tips: Array
    heading: Array
    normal: Array
    turn: Rotation
    missed: int  # targets that it leaves uncovered


def cloth_goals(problem: GoalProblem, tips: Array, recovery: RecoveryState) -> Iterator[Goal]:
    def merit(placement: _Placement) -> tuple[int, float]:
        near_edge = placement.tips - _draw_length(problem, placement) * placement.heading
        return placement.missed, float(np.linalg.norm(near_edge - tips))

    placements = (
        [_matching(problem)] if len(problem.objective.matched) else list(_covering(problem))
    )
    fewest = min(placement.missed for placement in placements)
    for placement in sorted(placements, key=merit):
        if placement.missed > fewest + len(problem.objective.targets) // 10:
            return
        stroke = _slide if problem.settings.keep_flat else _stroke
        if (waypoints := stroke(problem, placement, recovery.separation)) is not None:
            taut = Band(problem.scene, waypoints[0])
            yield Goal("draw the cloth over the targets", waypoints, band=taut, turn=placement.turn)


def _rest_frame(problem: GoalProblem) -> tuple[Array, Array]:
    """The grasp's middle (3,), and as rows: the way the cloth is drawn, its left, and up."""
    grips, rest = problem.grasp.grips, problem.grasp.mesh.rest
    middle = grips.mean(axis=0)
    heading = unit(np.cross(grips[1] - grips[0], UP))
    if heading @ (rest.mean(axis=0) - middle) > 0:
        heading = -heading
    return middle, np.array([heading, np.cross(UP, heading), UP])


def _matching(problem: GoalProblem) -> _Placement:
    """The rigid motion that best puts each node on its target."""
    nodes = problem.grasp.mesh.rest[problem.objective.matched]
    here, there = nodes.mean(axis=0), problem.objective.targets.mean(axis=0)
    # The faint extra pair keeps the cloth face up where the nodes, being in line, do not say.
    turn = Rotation.align_vectors(
        np.vstack([problem.objective.targets - there, 1e-3 * UP]),
        np.vstack([nodes - here, 1e-3 * UP]),
    )[0]
    heading, _, normal = turn.apply(_rest_frame(problem)[1])
    tips = turn.apply(problem.grasp.grips - here) + there
    return _Placement(tips, heading, normal if normal[2] >= 0 else -normal, turn, missed=0)


def _covering(problem: GoalProblem) -> Iterator[_Placement]:
    """The cloth centred on the targets, in each direction that their outline suggests."""
    middle, rest_frame = _rest_frame(problem)
    flat = (problem.grasp.mesh.rest - middle) @ rest_frame.T
    grips = (problem.grasp.grips - middle) @ rest_frame.T
    low, high = flat.min(axis=0), flat.max(axis=0)
    reach = (high - low)[:2] / 2 + problem.objective.radial_tolerance
    normal = _plane_normal(problem.objective.targets)
    for heading in _headings(problem.objective.targets, normal, rest_frame[0]):
        frame = np.array([heading, np.cross(normal, heading), normal])
        targets = problem.objective.targets @ frame.T
        centre = (targets.min(axis=0) + targets.max(axis=0)) / 2
        missed = int((np.abs(targets - centre)[:, :2] > reach).any(axis=1).sum())
        face_up = Rotation.from_matrix(frame.T @ rest_frame)
        face_down = face_up * Rotation.from_rotvec(np.pi * UP)
        face_down = face_down * Rotation.from_rotvec(-_TURN_OVER * rest_frame[1])
        for turn, mirror in ((face_up, (1, 1, 1)), (face_down, (1, -1, -1))):
            tips = (centre + (grips - (low + high) / 2) * mirror) @ frame
            yield _Placement(tips, heading, normal, turn, missed)


def _plane_normal(targets: Array) -> Array:
    """Of the targets' plane, upwards; straight up if they lie in a line or on no shallow plane."""
    spread = targets - targets.mean(axis=0)
    slope = np.linalg.lstsq(spread[:, :2], spread[:, 2], rcond=0.05)[0]
    return unit(np.append(-slope, 1.0)) if np.linalg.norm(slope) < 1 else UP


def _headings(targets: Array, normal: Array, present: Array) -> list[Array]:
    try:
        outline = targets[ConvexHull(targets[:, :2]).vertices]
    except QhullError:  # The targets lie in a line.
        outline = targets[[0, np.linalg.norm(targets - targets[0], axis=1).argmax()]]
    sides = np.roll(outline, -1, axis=0) - outline
    longest_first = sides[np.argsort(-np.linalg.norm(sides, axis=1), kind="stable")]
    headings: list[Array] = []
    for side in [*longest_first[:_MAX_HEADINGS], present]:
        across = np.cross(normal, side)
        if np.linalg.norm(across) < 1e-6:
            continue
        first = unit(across)
        if all(first @ other < 0.999 for other in headings):
            second = np.cross(normal, first)
            headings += [first, -first, second, -second]
    return headings


def _draw_length(problem: GoalProblem, placement: _Placement) -> float:
    """From the targets' near edge to where the grippers end [m]."""
    behind = (placement.tips.mean(axis=0) - problem.objective.targets) @ placement.heading
    return max(float(behind.max()), 0.0)


def _stroke(problem: GoalProblem, placement: _Placement, separation: float) -> Array | None:
    """Waypoints (3, 2, 3) [m]: high at the near edge, lower there, and low at the far end."""
    clearance = goal_clearance(problem)
    middle, rest_frame = _rest_frame(problem)
    hanging = float(((middle - problem.grasp.mesh.rest) @ rest_frame[0]).max())
    # The held edge sags, the more for being held slack, and must not strike the targets' support.
    sag = problem.grasp.span * (_SAG + np.sqrt(3 / 8 * (1 - separation)))
    run_up = _run_up(problem, placement, hanging)
    if run_up is None and (poured := _draped(problem, placement, separation, hanging)) is not None:
        return poured
    for near, far in _low_strokes(problem, placement, separation, run_up or 0.0):
        raised = (near + share * sag * placement.normal for share in (1, 0.7, 0.4))
        near = next((each for each in raised if is_clear(problem, each, far, placement.turn)), near)
        headroom = max(hanging - float(((near - far) @ placement.normal).mean()), 0.0)
        for height in np.linspace(headroom, 0, 13):
            for back in (clearance, 0):
                high = near + height * UP - back * placement.heading
                if is_clear(problem, high, near, placement.turn):
                    return np.array([high, near, far])
    return None


def _slide(problem: GoalProblem, placement: _Placement, separation: float) -> Array | None:
    """Waypoints (2, 2, 3) [m] for a mat that cannot hang: from as far back as it fits, forwards."""
    outline, length = footprint(problem.grasp, problem.scene), _draw_length(problem, placement)
    for lift in np.linspace(0, 2 * goal_clearance(problem), 9):
        far = placement.tips + lift * placement.normal
        # Back from the end in short steps, so that no thin obstacle gets inside the outline.
        backs = (
            far - back * placement.heading for back in np.arange(0, length + 1e-9, _SLIDE_STEP)
        )
        for near in reversed(list(takewhile(outline.is_clear, backs))):
            near = near - (1 - separation) * (near - near.mean(axis=0))
            if is_clear(problem, near, far, placement.turn):
                return np.array([near, far])
    return None


def _run_up(problem: GoalProblem, placement: _Placement, hanging: float) -> float | None:
    """How far before the targets [m] the cloth hangs past the edge of their support, if it does."""
    clearance, length = goal_clearance(problem), _draw_length(problem, placement)
    middle = placement.tips.mean(axis=0)
    above = (middle - problem.objective.targets.mean(axis=0)) @ placement.normal + clearance / 2
    hem = middle - (length + clearance) * placement.heading - above * placement.normal
    run_ups = np.linspace(0, max(_LONGEST_DRAW * hanging - length, 0), 25)
    free = problem.scene.distance(hem - np.outer(run_ups, placement.heading)) > 0.6 * clearance
    return float(run_ups[free.argmax()]) if free.any() else None


def _draped(
    problem: GoalProblem, placement: _Placement, separation: float, hanging: float
) -> Array | None:
    """For a wide support, on which a cloth that is lowered straight would stay in a heap.

    The grippers go forwards as fast as down, so that each part touches down beyond the last.
    """
    for lift in np.linspace(0, 2 * goal_clearance(problem), 9):
        far = placement.tips + lift * placement.normal
        narrowed = far - (1 - separation) * (far - far.mean(axis=0))
        for height, length in product(hanging * np.linspace(0.9, 0.3, 7), (1.3, 1.15, 1.0)):
            near = narrowed - (length * hanging - height) * placement.heading
            high = near + height * (UP - placement.heading)
            if is_clear(problem, near, far, placement.turn) and is_clear(
                problem, high, near, placement.turn
            ):
                return np.array([high, near, far])
    return None


def _low_strokes(
    problem: GoalProblem, placement: _Placement, separation: float, run_up: float
) -> Iterator[tuple[Array, Array]]:
    """The tips (2, 3) [m] at the start and the end of each clear stroke, the lowest first."""
    length = _draw_length(problem, placement)
    # Where a wall is in the way, shorten the run-up, then end sooner, then start later.
    cuts = [(-share * run_up, 0) for share in (1, 0.75, 0.5, 0.25) if run_up]
    cuts += list(length * np.array(_CUTS))
    for lift in np.linspace(0, 2 * goal_clearance(problem), 9):
        low = placement.tips + lift * placement.normal
        for late, early in cuts:
            near, far = (low - back * placement.heading for back in (length - late, early))
            near -= (1 - separation) * (near - near.mean(axis=0))
            if is_clear(problem, near, far, placement.turn):
                yield near, far
