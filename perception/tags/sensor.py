"""The whole object, from tags and grippers: an `ObjectSensor`."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.arrays import Array, Mask
from ...model.errors import BadInput
from ...model.grasp import Grasp
from ...model.messages import ObjectState
from ...model.protocols import Robot
from ...model.task.sensing import Sensing
from ..estimate import Estimate
from ..estimation.estimator import Estimator
from ..estimation.interpolation import Interpolation
from ..estimation.obstacles import Obstacles, outside_obstacles
from ..held_nodes import ForwardKinematics, HeldNodes
from .outliers import TagObservations

_DRIFT = 0.03  # [m/s] How fast a tag that the frames miss may stray from its estimate.
_ENOUGH_TO_PLACE = 3  # Tags.
_MISPREDICTED = 0.5  # The share of a tag's predicted motion that may be wrong.


class TagSensor:
    """Estimates the tagged and the held nodes, and interpolates the others.

    The estimate's points are predicted for the present. Its time is that of the frames behind them:
    the latest since which `min_tags` tags have been seen, or minus infinity before they have.

    Args:
        grasp: What the grippers hold while the robot is at `kinematics.start`.
        views: Gives the newest view, such as `DetectorThread.newest`. It must not block.
        hides: Says which of some points (N, 3) [m] the robot hides in a configuration. Such a tag
            is not missed while the object is let go, so that the arms can reach over it.
        obstacles: What a hidden tag's estimate may drift into, and is pushed out of.

    Attributes:
        nodes: The nodes (K,) that are estimated rather than interpolated.
        view: The newest view taken into account.
    """

    def __init__(
        self,
        sensing: Sensing,
        grasp: Grasp,
        robot: Robot,
        kinematics: ForwardKinematics,
        views: Callable[[], TagObservations | None],
        obstacles: Obstacles | None = None,
        hides: Callable[[Array, Array], Mask] | None = None,
    ) -> None:
        mesh, tags = grasp.mesh, sensing.needed_tags()
        if (last := max(tags.nodes)) >= len(mesh.rest):
            raise BadInput(
                f"sensing.tags.nodes: there is no node {last}; use 0 to {len(mesh.rest) - 1}"
            )
        self._min_tags, self._lost_after = sensing.min_tags, sensing.estimator.lost_after
        self._robot, self._kinematics = robot, kinematics
        self._views, self._obstacles = views, obstacles
        self._sensing, self._accuracy = sensing, sensing.estimator.accuracy
        self._anywhere = 2 * float(np.linalg.norm(np.ptp(mesh.rest, axis=0)))
        self._seen = mesh.initial[list(tags.nodes)]
        self._seen_at = np.full(len(tags.nodes), -np.inf)
        self._hides, self._accounted_at = hides, self._seen_at.copy()
        self._now, self._poses = -np.inf, kinematics.poses(kinematics.start)
        self.view: TagObservations | None = None
        self._is_placed = grasp.is_holding  # Or else it may lie anywhere.
        self._begin(grasp, mesh.initial)

    def set_grasp(self, grasp: Grasp, scene: Obstacles | None) -> None:
        """Pin the nodes of a new `grasp` where they were last sensed, and keep out of `scene`."""
        self._obstacles = scene
        if not self._in_hand.are_those_of(grasp):
            self._begin(grasp, self._state.points)

    def _begin(self, grasp: Grasp, points: Array) -> None:
        """Start to estimate the tagged nodes and those of `grasp`, from `points` (P, 3) [m]."""
        mesh, tags, settings = grasp.mesh, self._sensing.needed_tags(), self._sensing.estimator
        self._grasp = grasp
        self._in_hand = HeldNodes.of(grasp, self._poses, points)
        self.nodes, order = np.unique([*self._in_hand.nodes, *tags.nodes], return_inverse=True)
        self._held, self._tagged = np.split(order, [len(self._in_hand.nodes)])
        rest, start = mesh.rest[self.nodes], points[self.nodes]
        self._estimator = Estimator(rest, self._held, settings, mesh.max_stretch, start)
        self._interpolation = Interpolation(mesh, self.nodes, tags.size, self._accuracy)
        self._state = self._whole(start)

    def sense(self) -> ObjectState:
        view, state = self._views(), self._robot.state()
        now, poses = state.time, self._kinematics.poses(state.actual)
        # A robot that has stopped reporting, or reports nonsense, leaves the estimate to go stale.
        if not (now > self._now and np.isfinite(poses).all()):
            return self._state
        self._now, self._poses = now, poses
        if view and not self._is_placed and len(view.tags) >= _ENOUGH_TO_PLACE:
            self._begin(self._grasp, self._laid_on(view))
            self._is_placed = True
        self._estimator.add_grip(now, self._in_hand.positions(poses))
        if view and view is not self.view:
            self.view = view
            self._seen[view.tags], self._seen_at[view.tags] = view.positions, view.frame.time
            self._accounted_at[view.tags] = view.frame.time
            if self._hides and not self._grasp.is_holding and np.isfinite(self._time()):
                self._accounted_at[self._hides(state.actual, self._seen)] = view.frame.time
            points = self._tagged[view.tags]
            self._estimator.add_frame(view.frame.time, points, view.positions, view.sigmas)
        if (estimate := self._estimator.estimate(now)) is not None:
            self._state = self._whole(outside_obstacles(estimate, self._obstacles))
        return self._state

    def _laid_on(self, view: TagObservations) -> Array:
        """Move the object's typed start (P, 3) [m] rigidly onto the tags in `view`."""
        start = self._grasp.mesh.initial
        typed = start[np.array(self._sensing.needed_tags().nodes)[view.tags]]
        here, there = view.positions.mean(axis=0), typed.mean(axis=0)
        with warnings.catch_warnings(action="ignore"):  # About a line of tags, any turn will do.
            turn = Rotation.align_vectors(view.positions - here, typed - there)[0]
        return here + turn.apply(start - there)

    def _whole(self, estimate: Array) -> Estimate:
        """Extend the `estimate` (K, 3) [m] to every node, with its age and uncertainty."""
        time, seen_at = self._time(), self._seen_at
        # The encoders place a held node, but only tags show that it is still held.
        observed_at, off = np.full(len(estimate), time), np.zeros(len(estimate))
        observed_at[self._tagged] = seen_at
        newest = self.view.frame.time if self.view else 0.0
        predicted = np.linalg.norm(estimate[self._tagged] - self._seen, axis=1)
        off[self._tagged] = np.hypot(_MISPREDICTED * predicted, _DRIFT * (newest - seen_at))
        off[self._held] = np.where(self._estimator.slip() > 0, np.inf, 0)
        uncertainty = np.hypot(self._accuracy, off).clip(max=self._anywhere)
        return Estimate(
            time,
            self._interpolation.points(estimate),
            self._trouble(),
            self._interpolation.observed_at(observed_at),
            self._interpolation.uncertainty(estimate, uncertainty),
            nodes=self.nodes,
            view=self.view,
        )

    def _trouble(self) -> str | None:
        """Say why the estimate is not to be acted on, or give None if it is."""
        patience, view = self._lost_after, self.view
        if view is None:
            return "the camera has sent no frame yet"
        if slip := self._estimator.slip().max(initial=0):
            return (
                "the object is out of a gripper, or stretched to more than its limit: "
                f"a tag is {1000 * slip:.0f} mm further from that gripper than at rest"
            )
        if self._now <= self._time() + patience:
            return None
        if (age := self._now - view.frame.time) > patience:
            return f"the camera's newest frame is {age:.2f} s old"
        seen = np.count_nonzero(self._seen_at >= self._now - patience)
        count = f"{seen} of {len(self._seen_at)} tags seen in the last {patience:g} s"
        rejections = [f"tag {tag_id} {why}" for tag_id, why in view.rejected.items()]
        return "; ".join([count, *([view.warning] if view.warning else rejections)])

    def _time(self) -> float:
        return float(np.sort(self._accounted_at)[-self._min_tags])
