"""The whole object, from tags and grippers: an `ObjectSensor`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ..model.arrays import Array, Indices
from ..model.errors import BadInput
from ..model.objects import ObjectMesh
from ..model.sensing import Sensing
from ..model.signals import ObjectState
from .estimator import Estimator
from .screen import View

Grippers = Callable[[], tuple[float, Array]]
"""Gives a time [s] on the robot's clock, and the grippers' poses (2, 7) then."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(ObjectState):
    """For those who show it: the `nodes` (K,) that were not interpolated, and the newest `view`."""

    nodes: Indices
    view: View | None


class TagSensor:
    """Estimates the tagged and the held nodes, and interpolates the others.

    The estimate's time follows the robot's until `lost_after` has passed without `min_tags` seen,
    and stands still from then until they return. Before the first sighting it is minus infinity.

    Args:
        grasp: The grippers' poses (2, 7) when they hold `mesh` at rest.
        views: Gives the newest view, such as `Watcher.newest`. It must not block.
        clear: Moves estimated points (K, 3) [m] out of obstacles.

    Attributes:
        nodes: The nodes (K,) that are estimated rather than interpolated.
        view: The newest view taken into account.
    """

    def __init__(
        self,
        sensing: Sensing,
        mesh: ObjectMesh,
        grasp: Array,
        grippers: Grippers,
        views: Callable[[], View | None],
        clear: Callable[[Array], Array] = lambda points: points,
    ) -> None:
        if (last := max(sensing.tags.nodes)) >= len(mesh.rest):
            raise BadInput(
                f"sensing.tags.nodes: there is no node {last}; use 0 to {len(mesh.rest) - 1}"
            )
        self._min_tags, self._lost_after = sensing.min_tags, sensing.estimator.lost_after
        self._grippers = grippers
        self._views = views
        self._clear = clear
        held = cdist(grasp[:, :3], mesh.rest).argmin(axis=1)
        self._in_hand = Rotation.from_quat(grasp[:, 3:]).inv().apply(mesh.rest[held] - grasp[:, :3])
        self.nodes, order = np.unique([*held, *sensing.tags.nodes], return_inverse=True)
        self._tagged = order[2:]
        self._estimator = Estimator(mesh.rest[self.nodes], order[:2], sensing.estimator)
        self._to_mesh = _interpolation(mesh, self.nodes)
        self._seen_at = np.full(len(self._tagged), -np.inf)
        self._now = -np.inf
        self._state = Estimate(-np.inf, mesh.rest, nodes=self.nodes, view=None)
        self.view: View | None = None

    def sense(self) -> ObjectState:
        view = self._views()
        now, poses = self._grippers()
        # A robot that has stopped reporting, or reports nonsense, leaves the estimate to go stale.
        if not (now > self._now and np.isfinite(poses).all()):
            return self._state
        self._now = now
        grips = poses[:, :3] + Rotation.from_quat(poses[:, 3:]).apply(self._in_hand)
        self._estimator.add_grip(now, grips)
        if view and view is not self.view:
            self.view = view
            self._seen_at[view.tags] = view.frame.time
            points = self._tagged[view.tags]
            self._estimator.add_sightings(view.frame.time, points, view.positions, view.spreads)
        if (estimate := self._estimator.estimate(now)) is not None:
            time = min(now, self._good_until())
            points = self._to_mesh @ self._clear(estimate)
            self._state = Estimate(time, points, self._trouble(), nodes=self.nodes, view=self.view)
        return self._state

    def _trouble(self) -> str | None:
        """Why tracking is lost, or None if it is not."""
        patience, view = self._lost_after, self.view
        if view is None:
            return "the camera has sent no frame yet"
        if self._now <= self._good_until():
            return None
        if (age := self._now - view.frame.time) > patience:
            return f"the camera's newest frame is {age:.2f} s old"
        seen = np.count_nonzero(self._seen_at >= self._now - patience)
        count = f"{seen} of {len(self._seen_at)} tags seen in the last {patience:g} s"
        doubts = [f"tag {tag_id} {why}" for tag_id, why in view.rejected.items()]
        return "; ".join([count, *([view.warning] if view.warning else doubts)])

    def _good_until(self) -> float:
        return float(np.sort(self._seen_at)[-self._min_tags]) + self._lost_after


def _interpolation(mesh: ObjectMesh, nodes: Indices) -> Array:
    """The matrix (P, K) that takes the positions of `nodes` (K,) to those of every node."""
    dimensions = 2 if len(mesh.triangles) else 1
    centred = mesh.rest - mesh.rest[nodes].mean(axis=0)
    _, extents, axes = np.linalg.svd(centred[nodes])
    if len(nodes) <= dimensions or extents[dimensions - 1] < 1e-6:
        raise BadInput(
            "sensing.tags.nodes: the tags add nothing to the line between the grippers; "
            "spread them over the object"
        )
    flat = centred @ axes[:dimensions].T
    return RBFInterpolator(flat[nodes], np.eye(len(nodes)), kernel="linear", degree=1)(flat)
