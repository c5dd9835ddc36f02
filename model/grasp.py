"""Which nodes the grippers hold, and the lengths along the object that follow from that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import scipy

from .arrays import Array, Indices, polyline_length
from .task.objects import ObjectMesh

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_NONE: Indices = np.empty(0, dtype=np.int64)
_PATCH = 0.04  # m round a node, over which the object's orientation there is found


def held_nodes(points: Array, tip: Array, grasp_radius: float) -> Indices:
    """Give the nodes of `points` (P, 3) that a gripper at `tip` (3,) takes, nearest first."""
    gaps = np.linalg.norm(points - tip, axis=1)
    nearest_first = np.argsort(gaps, kind="stable")
    return nearest_first[gaps[nearest_first] <= grasp_radius]


def local_rotations(mesh: ObjectMesh, points: Array, nodes: Indices) -> "Rotation":
    """Give how the object round each of `nodes` is turned in `points` (P, 3), from `mesh.rest`."""
    rotation, turns, upright = scipy.spatial.transform.Rotation, [], [(0, 0, 1e-3)]
    for node in nodes:
        relaxed, seen = mesh.rest - mesh.rest[node], points - points[node]
        gaps = np.linalg.norm(relaxed, axis=1)
        near = gaps <= max(_PATCH, 1.01 * gaps[mesh.links[(mesh.links == node).any(axis=1)]].max())
        # The faint extra pair keeps a rope from rolling about its own axis.
        pair = np.vstack([seen[near], upright]), np.vstack([relaxed[near], upright])
        left, _, right = np.linalg.svd(pair[0].T @ pair[1])  # Kabsch's algorithm.
        turns.append(left * (1, 1, np.linalg.det(left @ right)) @ right)
    return rotation.from_matrix(np.array(turns))


@dataclass(frozen=True, eq=False)
class Grasp:
    """The object, and where on it the two grippers are.

    Attributes:
        grips: The grippers' positions (2, 3) [m] on the relaxed object, `mesh.rest`.
        held: The nodes that each gripper holds, nearest first; none while the grippers are open.
            The lengths along the object are then those between its nodes at `grips`.
        home: A configuration of the robot in which the held nodes lie as they do at rest. The
            grippers' turns count from it. None if that is the task's start.
    """

    mesh: ObjectMesh
    grips: Array
    held: tuple[Indices, Indices]
    home: Array | None = None

    @classmethod
    def open(cls, mesh: ObjectMesh) -> Self:
        """Give the grasp of grippers that hold nothing."""
        return cls(mesh, mesh.rest[[0, -1]], (_NONE, _NONE))

    @classmethod
    def of(
        cls, mesh: ObjectMesh, tips: Array, grasp_radius: float, points: Array | None = None
    ) -> Self:
        """Close grippers at `tips` (2, 3) on the nodes `points` (P, 3) [m], or the initial ones."""
        points = mesh.initial if points is None else points
        first, second = (held_nodes(points, tip, grasp_radius) for tip in tips)
        if not (len(first) and len(second)):
            raise ValueError(f"a gripper has no node within {grasp_radius:g} m of it")
        if np.array_equal(points, mesh.rest):
            return cls(mesh, tips, (first, second))
        middles = np.array([first[0], second[0]])
        offsets = local_rotations(mesh, points, middles).inv().apply(tips - points[middles])
        return cls(mesh, mesh.rest[middles] + offsets, (first, second))

    def released(self) -> Self:
        return replace(self, held=(_NONE, _NONE))

    @property
    def is_holding(self) -> bool:
        return all(map(len, self.held))

    @cached_property
    def middles(self) -> Indices:
        """The node at the middle of each gripper's grasp (2,)."""
        if self.is_holding:
            return np.array([nodes[0] for nodes in self.held])
        return scipy.spatial.distance.cdist(self.grips, self.mesh.rest).argmin(axis=1)

    @cached_property
    def span(self) -> float:
        """The relaxed distance between the grippers [m]."""
        return polyline_length(self.grips)

    @property
    def max_band_length(self) -> float:
        """The paper's L_max [m]."""
        return self.span * self.mesh.max_stretch

    @cached_property
    def chain(self) -> Indices:
        """The nodes of the geodesic from one gripper to the other, by Dijkstra's algorithm."""
        import networkx as nx  # Slow to load, and not needed to read a task.

        rest, sides = self.mesh.rest, self.mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        edges, graph = np.vstack([self.mesh.links, sides]), nx.Graph()
        lengths = np.linalg.norm(rest[edges[:, 0]] - rest[edges[:, 1]], axis=1)
        graph.add_weighted_edges_from(zip(*edges.T.tolist(), lengths.tolist(), strict=True))
        return np.array(nx.dijkstra_path(graph, *self.middles.tolist()))

    @cached_property
    def grip_distances(self) -> Array:
        """The relaxed distance from each node to the nearest that each gripper holds (P, 2) [m]."""
        rest, cdist = self.mesh.rest, scipy.spatial.distance.cdist
        held = self.held if self.is_holding else self.middles[:, None]
        return np.column_stack([cdist(rest, rest[nodes]).min(axis=1) for nodes in held])

    @cached_property
    def reach(self) -> Array:
        """The relaxed distance from one gripper to the other through each node (P,) [m]."""
        return scipy.spatial.distance.cdist(self.mesh.rest, self.grips).sum(axis=1)

    @cached_property
    def hang(self) -> float:
        """How far the relaxed object reaches from the straight line between the grippers [m]."""
        offsets, along = self.mesh.rest - self.grips[0], self.grips[1] - self.grips[0]
        shares = np.clip(offsets @ along / (along @ along + 1e-18), 0, 1)
        return float(np.linalg.norm(offsets - np.outer(shares, along), axis=1).max())

    def stretch(self, points: Array) -> float:
        """Give the geodesic's length through `points` (P, 3) [m], over its relaxed length."""
        return polyline_length(points[self.chain]) / polyline_length(self.mesh.rest[self.chain])

    def route(self, tips: Array, points: Array) -> Array:
        """Give the line from one of `tips` (2, 3) to the other along the geodesic of `points`."""
        return np.concatenate([tips[:1], points[self.chain], tips[1:]])
