"""The paper's goal: a gripper at the centre of each half of the uncovered targets."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster.vq import kmeans2

from ...model.arrays import Array, Indices, polyline_length
from .._native import Band, Correspondences
from .goal import Goal, GoalProblem, goal_clearance


def cluster_goals(
    problem: GoalProblem, tips: Array, pairs: Correspondences, blacklist: Sequence[Band]
) -> Iterator[Goal]:
    """The better assignment of grippers to clusters, then the other."""
    uncovered = np.flatnonzero(~pairs.covered)
    if len(uncovered) < 2:
        uncovered = np.arange(len(problem.objective.targets))
    centres, labels = two_means(problem.objective.targets[uncovered])
    holds = [np.isin(pairs.points[uncovered], held) for held in problem.grasp.held]
    votes = np.array([np.bincount(labels[mine], minlength=2) for mine in holds])
    settings = problem.settings
    centres = _within_reach(centres, 3 * settings.clearance, problem.grasp.span, tips)
    order = assign(votes, np.linalg.norm(tips[:, None] - centres, axis=2))
    inside = centres.clip(settings.bounds.min, settings.bounds.max)
    clear = [problem.scene.push_out(each, goal_clearance(problem)) for each in inside]
    if all(each is not None for each in clear):  # The paper's ProjectOutOfCollision.
        for ends in np.array(clear)[[order, order[::-1]],]:
            purpose = "reach the uncovered targets"
            yield Goal(purpose, ends[None], settings.goal_radius, blacklist=tuple(blacklist))


def two_means(points: Array) -> tuple[Array, Indices]:
    """Two centres (2, 3) of `points` (N, 3), and each point's cluster (N,)."""

    def farthest_from(point: Array) -> Array:
        return points[np.linalg.norm(points - point, axis=1).argmax()]

    first = farthest_from(points.mean(axis=0))
    seeds = np.array([first, farthest_from(first)])
    if polyline_length(seeds) == 0:
        return seeds, np.zeros(len(points), dtype=np.int64)
    centres, labels = kmeans2(points, seeds, minit="matrix")
    return centres, labels.astype(np.int64)


def assign(votes: Indices, distances: Array) -> list[int]:
    """Each gripper's cluster.

    Args:
        votes: By gripper and cluster (2, 2), the targets whose node that gripper holds.
        distances: By gripper and cluster (2, 2) [m]; these settle a tie.
    """
    straight = (-np.trace(votes), np.trace(distances))
    crossed = (-np.trace(votes[::-1]), np.trace(distances[::-1]))
    return [0, 1] if straight <= crossed else [1, 0]


def _within_reach(centres: Array, least: float, most: float, tips: Array) -> Array:
    """`centres`, moved evenly until they are between `least` and `most` [m] apart."""
    apart = polyline_length(centres)
    axis = np.diff(centres if apart > 0 else tips, axis=0)[0]
    half = axis / np.linalg.norm(axis) * min(max(apart, least), most) / 2
    return centres.mean(axis=0) + np.array([-half, half])
