"""Which two nodes to hold, judged by how the object could be laid from them."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...model import Grasp
from ...model.arrays import Array, Mask
from ...model.task.objects import ObjectMesh
from ..goals.layout import Layout, layouts
from ..task_model import TaskModel

Pair = tuple[int, int]  # a node for each gripper

_INSETS = (0.0, 0.06, 0.15, 0.3)  # of an edge's length, from its end
_OTHER_LAYER = 3  # grasp radii of material, beyond which a node nearby belongs to another layer
_THINNEST = 0.001  # m between two layers


class _Cost(NamedTuple):
    """What speaks against a grasp, the weightiest first."""

    misfit: int  # the error that its layout leaves, in whole multiples of `goal.max_error`
    inset: float
    buried: bool  # whether the fingers would end under another layer
    in_place: bool  # whether it holds what should stay, such as the lower half of a fold
    marginal: int  # as `misfit`, with half the tolerances
    travel: float  # [m]


def ranked_pairs(model: TaskModel, points: Array, tips: Array) -> list[Pair]:
    """Give the nodes that grippers at `tips` (2, 3) might take of `points` (P, 3), the best first.

    They are a rope's ends or the corners of a cloth's edge, and then nodes farther in.
    """
    mesh = model.object.mesh.levelled_at(points)
    costs: dict[Pair, _Cost] = {}
    for pair, inset in _pairs(mesh):
        if pair not in costs:
            options = layouts(_grasp_at(mesh, pair), model.objective, model.scene)
            costs[pair] = min(_cost(model, each, pair, inset, points, tips) for each in options)
    return sorted(costs, key=costs.__getitem__)


def has_better_grasp(model: TaskModel) -> bool:
    """Say whether the present grasp cannot lay the object on its targets, and another can."""
    grasp, limit = model.object, model.objective.max_error

    def least_error(each: Grasp) -> float:
        options = layouts(each, model.objective, model.scene)
        return min(_error_left(model, layout) for layout in options)

    others = (_grasp_at(grasp.mesh, pair) for pair, inset in _pairs(grasp.mesh) if not inset)
    return least_error(grasp) >= limit and any(least_error(each) < limit for each in others)


def takes_another_layer(model: TaskModel, points: Array, node: int, tip: Array) -> bool:
    """Say whether a gripper that closes at `tip` (3,) on `node` would take a far part too."""
    near = np.linalg.norm(points - tip, axis=1) <= model.task.robot.grasp_radius
    return bool((near & _far_from(model, node)).any())


def _pairs(mesh: ObjectMesh) -> Iterator[tuple[Pair, float]]:
    """Give pairs of nodes on one edge, in both orders, and how far in from its ends they are."""
    neighbours = np.bincount(mesh.links.ravel())
    corners = mesh.rest[neighbours == neighbours.min()]
    diagonal = cdist(corners, corners).max() * (1 - 1e-9) if len(corners) > 2 else np.inf
    # A cloth is laid evenly from its edge, but a rope may well have just one end out of reach.
    insets = [each for each in product(_INSETS, repeat=2) if len(corners) == 2 or len({*each}) == 1]
    for (near, far), (start, end) in product(insets, permutations(corners, 2)):
        if np.linalg.norm(end - start) < diagonal:
            grips = start + np.outer((near, 1 - far), end - start)
            first, second = cdist(grips, mesh.rest).argmin(axis=1).tolist()
            if first != second:
                yield (first, second), near + far


def _grasp_at(mesh: ObjectMesh, pair: Pair) -> Grasp:
    return Grasp(mesh, mesh.rest[[*pair]], (np.array(pair[:1]), np.array(pair[1:])))


def _error_left(model: TaskModel, layout: Layout, margin: float = 0.0) -> float:
    allowance = model.objective.allowance(np.zeros(len(layout.places)), margin)
    return model.error.correspond(np.ascontiguousarray(layout.places), allowance).error


def _far_from(model: TaskModel, node: int) -> Mask:
    rest, radius = model.object.mesh.rest, model.task.robot.grasp_radius
    return np.linalg.norm(rest - rest[node], axis=1) > _OTHER_LAYER * radius


def _cost(
    model: TaskModel, layout: Layout, pair: Pair, inset: float, points: Array, tips: Array
) -> _Cost:
    objective, here, there = model.objective, points[[*pair]], layout.places[[*pair]]

    def is_buried(node: int) -> bool:
        offsets = layout.places[_far_from(model, node)] - layout.places[node]
        over = np.linalg.norm(offsets[:, :2], axis=1) < model.task.robot.grasp_radius
        return bool(
            (over & (offsets[:, 2] > _THINNEST) & (offsets[:, 2] < layout.length / 8)).any()
        )

    # The last leg keeps each arm to its own side.
    legs = [here - tips, layout.lines.at(layout.length) - here, tips - there]
    return _Cost(
        misfit=int(min(_error_left(model, layout) / objective.max_error, 1e9)),
        inset=inset,
        buried=any(map(is_buried, pair)),
        in_place=bool(np.linalg.norm(there - here, axis=1).max() < objective.radial_tolerance),
        marginal=int(min(_error_left(model, layout, 0.5) / objective.max_error, 1e9)),
        travel=float(np.linalg.norm(legs, axis=2).sum()),
    )
