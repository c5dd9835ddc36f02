"""All that the method knows of the object: its shape at rest, and where it is held."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from ..model.arrays import Array, Indices, polyline_length
from ..model.task.objects import ObjectMesh


@dataclass(frozen=True, eq=False)
class HeldObject:
    """An object and its grasp.

    Attributes:
        mesh: The object at rest.
        grips: Where the grippers are on it, at rest (2, 3) [m].
        held: The nodes that each gripper holds, nearest first.
        chain: The nodes of the geodesic from the first gripper to the second.
        grip_distances: At rest, from each node to the nearest that each gripper holds (P, 2) [m].
    """

    mesh: ObjectMesh
    grips: Array
    held: tuple[Indices, Indices]
    chain: Indices
    grip_distances: Array

    @classmethod
    def grasp(cls, mesh: ObjectMesh, grips: Array, grasp_radius: float) -> "HeldObject":
        first, second = (mesh.held_by(grip, grasp_radius) for grip in grips)
        chain = nx.dijkstra_path(_graph(mesh), int(first[0]), int(second[0]))
        distances = [cdist(mesh.rest, mesh.rest[held]).min(axis=1) for held in (first, second)]
        return cls(mesh, grips, (first, second), np.array(chain), np.column_stack(distances))

    @property
    def span(self) -> float:
        """The band's length when the object is flat and just taut [m]."""
        return polyline_length(self.grips)

    @cached_property
    def reach(self) -> Array:
        """At rest, from one gripper to the other through each node (P,) [m]."""
        return cdist(self.mesh.rest, self.grips).sum(axis=1)

    def pull(self, tips: Array, points: Array) -> Array:
        """The same for `tips` (2, 3) and `points` (P, 3) [m], over `reach`; 1 is just taut."""
        return cdist(points, tips).sum(axis=1) / self.reach

    def stretch(self, points: Array) -> float:
        """The geodesic's length through `points` (P, 3) [m], over its length at rest."""
        return polyline_length(points[self.chain]) / polyline_length(self.mesh.rest[self.chain])

    def route(self, tips: Array, points: Array) -> Array:
        """From one of `tips` (2, 3) to the other along the geodesic of `points` (P, 3) [m]."""
        return np.concatenate([tips[:1], points[self.chain], tips[1:]])


def _graph(mesh: ObjectMesh) -> nx.Graph:
    sides = mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.vstack([mesh.links, sides])
    lengths = np.linalg.norm(mesh.rest[edges[:, 0]] - mesh.rest[edges[:, 1]], axis=1)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*edges.T.tolist(), lengths.tolist(), strict=True))
    return graph
