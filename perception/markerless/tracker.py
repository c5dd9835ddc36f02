"""Following one rope or one cloth from frame to frame."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Mask
from ...model.camera import Intrinsics
from ...model.errors import BadInput
from ...model.grasp import Grasp
from ...model.messages import ObjectState
from ..estimation.obstacles import Obstacles, outside_obstacles
from ..held_nodes import middles
from .find_cloth import find_cloth
from .find_rope import find_rope
from .motion import Motion
from .segmentation import Colour, Pixels, colour_mask, commonest_colours
from .template import Fit, Template, material_grid, numbered_like, resampled
from .view import NotFound, View, Views

_GRASP = 0.05  # [m] A gripper this near to the object holds it.
_SEARCH_PERIOD = 0.3  # [s] Between searches for a better fit, while the present one is doubtful.

_DRIFT = 0.03  # [m/s] How fast a hidden node may stray from its estimate.
_MISPREDICTED = 0.5  # The share of a hidden node's motion that may be wrong.

# Shares of the nodes, of the masked surface near them, and of the length:
_LEAST_SEEN = 0.2
_DOUBTFUL, _WRONG = 0.1, 0.25
_LONGEST = 1.15
_PLAIN = 0.7  # The score of a fit that leaves no doubt.


class _Sight(NamedTuple):
    """A camera's `view`, and its `pose` in the first camera's frame."""

    view: View
    pose: RigidTransform


class SecondFrame(NamedTuple):
    """Another camera's `depth` and `picture` of the same moment, as for `Tracker.track`."""

    depth: NDArray[np.float32]
    picture: Pixels
    lens: Intrinsics
    camera_to_world: RigidTransform


class Tracker:
    """Finds a rope or a cloth in RGB-D frames, and follows its nodes.

    Args:
        size: A rope's (length,), or a cloth's (width, height) [m].
        nodes: How many along each. A cloth's are numbered row by row, the width running fastest.
        lens: Of the pictures, which must have no distortion.
        colour: The object's red, green and blue, from 0 to 255. By default it is that of the first
            mask, or else the commonest in which such an object is found.
        radius: A rope's [m]. By default it is measured.
        camera_to_world: The frame of the grippers, obstacles and results. By default the camera's.
        obstacles: What the nodes are kept out of, such as a `TaskModel`'s `scene`.
        grasp: Which nodes the grippers hold, and roughly where all start, which decides how they
            are numbered. By default a rope is held by its ends, and a cloth by the nearest nodes.
        accuracy: How far off a node in view may be [m], the camera's calibration included.

    Attributes:
        colour: The one that was given, or has been found.
    """

    def __init__(
        self,
        size: tuple[float, ...],
        nodes: tuple[int, ...],
        lens: Intrinsics,
        *,
        colour: Colour | None = None,
        radius: float | None = None,
        camera_to_world: RigidTransform | None = None,
        obstacles: Obstacles | None = None,
        grasp: Grasp | None = None,
        accuracy: float = 0.008,
    ) -> None:
        if not (len(size) == len(nodes) in (1, 2) and min(nodes) >= 2):
            raise ValueError(
                "give one size for a rope or two for a cloth, with 2 nodes or more each"
            )
        if not all(0 < length < np.inf for length in (*size, 1 if radius is None else radius)):
            raise ValueError("the size and the radius must be positive")
        if any(lens.distortion):
            raise ValueError("rectify the pictures first, and give the lens without distortion")
        self._size, self._counts, self._radius = tuple(size), tuple(nodes), radius
        self.lens, self.colour, self._obstacles = lens, colour, obstacles
        self._pose = RigidTransform.identity() if camera_to_world is None else camera_to_world
        self._matrix = self._pose.as_matrix()  # Faster to apply.
        self._rest = material_grid(self._size, self._counts)
        self._grasp, self._accuracy = grasp, accuracy
        self._ends = [0, nodes[0] - 1] if len(size) == 1 else None
        self._held = middles(grasp).tolist() if grasp else self._ends
        self._dropped = False
        self._motion: Motion | None = None
        self._trouble: str | None = None
        self._now = self._tracked_at = self._searched_at = -np.inf
        self._points = np.full((len(self._rest), 3), np.nan)
        self._uncertain = np.full(len(self._rest), np.inf)
        self._observed_at = np.full(len(self._rest), -np.inf)
        self._strayed = np.full(len(self._rest), np.inf)

    def __copy__(self) -> Self:
        """Give a tracker that later frames of this one leave as it is. They share their arrays."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _motion=copy(self._motion))
        return twin

    def set_grasp(self, grasp: Grasp, obstacles: Obstacles | None = None) -> None:
        """Go on with the grippers on the nodes of `grasp`, and with other `obstacles`."""
        self._obstacles, held = obstacles, middles(grasp).tolist()
        if held != self._held:
            self._held, self._dropped = held, False
            if self._motion:
                self._motion.held = None

    def track(
        self,
        time: float,
        depth: NDArray[np.floating],
        picture: Pixels | None = None,
        *,
        mask: NDArray[np.uint8 | np.bool_] | None = None,
        grippers: Array | None = None,
        is_robot: Callable[[Array], Mask] | None = None,
        second: SecondFrame | None = None,
    ) -> ObjectState:
        """Take in the next frame, and give the object as it was then.

        While the object is lost, the state's `trouble` says why, and its `time` is that of the last
        frame in which it was not. Until it is first found, its points are NaN.

        Args:
            time: Of the exposure [s], later than the last.
            depth: z (H, W) [m], registered to the picture; zero or NaN where unknown.
            picture: Red, green and blue (H, W, 3). It is not needed with a mask.
            mask: The object's pixels (H, W), in place of those of its colour.
            grippers: The positions (2, 3) [m] of those that hold it.
            is_robot: Marks which of some points (N, 3) [m] are the robot's, whatever their colour.
            second: Shows what the first camera cannot. It needs the object's colour.

        Raises:
            BadInput: If the pictures differ in size, or the depth is found not to be registered.
        """
        _check_frame(depth, picture, mask, grippers)
        if not time > self._now:
            raise ValueError(f"frames must come in order, but {time} s follows {self._now} s")
        elapsed, self._now = time - self._now, time
        depth = np.ascontiguousarray(depth, np.float32)
        grips = self._grips(grippers)
        if mask is not None:
            mask = np.ascontiguousarray(mask != 0).view(np.uint8)

        def sights(colour: Colour | None) -> list[_Sight]:
            views = [(View(depth, _mask(picture, colour, mask), self.lens), self._pose)]
            if second and colour:
                view = View(second.depth, colour_mask(second.picture, colour), second.lens)
                views.append((view, second.camera_to_world))
            return [
                _Sight(_without(view, pose, is_robot), self._pose.inv() * pose)
                for view, pose in views
            ]

        if self._motion is None:
            colours = [self.colour]
            if mask is None and self.colour is None and picture is not None:
                colours = commonest_colours(picture[::2, ::2].reshape(-1, 3))
            seen = self._start({colour: sights(colour) for colour in colours}, grips)
        else:
            self._follow(self._motion, seen := sights(self.colour), grips, elapsed)
        if self._motion is None or seen is None:
            return self.predict(time)
        if self.colour is None and picture is not None:
            self.colour = next(commonest_colours(picture[seen[0].view.mask > 0]), None)
        return self._state(self._motion, _joined(seen, self._motion.template), elapsed)

    def predict(self, time: float, grippers: Array | None = None) -> ObjectState:
        """Give the last state, carried on to `time` [s] and with the `grippers` (2, 3) [m]."""
        points, off, motion = self._points, self._uncertain, self._motion
        if motion is not None:
            grips = self._grips(grippers)
            if grips is not None and motion.held is None:
                self._take_hold(motion, grips)
            nodes = self._in_world(motion.extrapolated(max(time - self._now, 0), grips))
            points = resampled(nodes, motion.template.counts, self._counts)
            points = outside_obstacles(points, self._obstacles)
            off = off + _MISPREDICTED * np.linalg.norm(points - self._points, axis=1)
        return ObjectState(self._tracked_at, points, self._trouble, self._observed_at, off)

    @property
    def _held_by_ends(self) -> bool:
        return self._ends is not None and self._held == self._ends

    def _grips(self, grippers: Array | None) -> Array | None:
        """Give the grippers' positions in the camera's frame, if they hold the object."""
        if grippers is None or self._dropped:
            return None
        return self._in_camera(np.asarray(grippers, float))

    def _start(
        self, candidates: dict[Colour | None, list[_Sight]], grips: Array | None
    ) -> list[_Sight] | None:
        """Find the object for the first time, in one of some colours, and give the sights of it."""
        found = []
        for colour, sights in candidates.items():
            if len(candidates) == 1:
                _check_registered(sights)
            try:
                found.append((*self._find(sights, grips), sights, colour))
            except NotFound as refusal:
                self._trouble = str(refusal)
        if not found:
            if len(candidates) > 1:
                self._trouble = "no colour makes up one object of that size. Give its colour"
            return None
        template, fit, sights, self.colour = max(found, key=lambda each: each[1].score)
        _check_registered(sights)
        if self._grasp:
            start = self._in_camera(self._grasp.mesh.initial)
            start = resampled(start, self._counts, template.counts)
            fit = numbered_like(fit, template, start, None)
        elif len(self._size) == 2:
            fit = numbered_like(fit, template, None, grips)
        self._motion, self._trouble = Motion(template, fit.nodes), None
        if grips is not None:
            self._take_hold(self._motion, grips)
        return sights

    def _find(self, sights: list[_Sight], grips: Array | None) -> tuple[Template, Fit]:
        """Find the object in each view by itself, and keep the best fit."""
        found, refusals = [], []
        for view, pose in sights:
            try:
                template, fit = self._find_in(
                    view, None if grips is None else pose.inv().apply(grips)
                )
            except NotFound as refusal:
                refusals.append(refusal)
            else:
                found.append((template, replace(fit, nodes=pose.apply(fit.nodes))))
        if not found:
            raise refusals[0]
        return max(found, key=lambda each: each[1].score)

    def _find_in(self, view: View, grips: Array | None) -> tuple[Template, Fit]:
        if not view.mask.any():
            raise NotFound("no pixel is in the mask, or has the object's colour")
        if len(self._size) == 1:
            radius = self._motion.template.radius if self._motion else self._radius
            ends = grips if self._held_by_ends else None
            template, fit = find_rope(view, self._size[0], radius, ends)
        else:
            template, fit = find_cloth(view, self._size)
        if grips is not None and (gap := KDTree(fit.nodes).query(grips)[0].max()) > _GRASP:
            raise NotFound(f"a gripper is {gap:.2f} m from the object, so it does not hold it")
        if fault := _fault(fit):
            raise NotFound(fault)
        return template, fit

    def _take_hold(self, motion: Motion, grips: Array) -> None:
        each = np.eye(len(motion.nodes))
        if self._held:
            motion.hold(resampled(each, motion.template.counts, self._counts)[self._held])
        else:
            nearest = KDTree(motion.nodes).query(grips)[1]
            motion.hold(each[nearest], motion.nodes[nearest] - grips)

    def _follow(
        self, motion: Motion, sights: list[_Sight], grips: Array | None, elapsed: float
    ) -> None:
        template, view = motion.template, _joined(sights, motion.template)
        if grips is None:
            motion.held = None
        elif motion.held is None:
            self._take_hold(motion, grips)
        targets = None if grips is None else motion.targets(grips)
        predicted = motion.predicted(elapsed, grips)
        fit = template.fit(view, view.cloud(template.voxel), predicted, motion.held, targets)
        velocity, fault = (fit.nodes - motion.nodes) / elapsed, _fault(fit)
        if self._grasp and not (self._held or self._trouble):
            # What is let go stays where it lies, while the arms that reach for it hide it.
            seen, hidden, missing, _ = view.visibility(motion.nodes, template.radius)
            if fault and (seen | hidden).mean() > 1 - _WRONG and missing.mean() < _DOUBTFUL:
                motion.velocity = np.zeros_like(velocity)
                return
            fit = replace(fit, nodes=np.where(hidden[:, None], motion.nodes, fit.nodes))
            velocity = velocity * (1.0 if missing.mean() > _DOUBTFUL else 0.0)
        doubtful = max(fit.unexplained, fit.visibility.seen_through.mean()) > _DOUBTFUL
        if fault or self._trouble or (doubtful and self._now > self._searched_at + _SEARCH_PERIOD):
            self._searched_at = self._now
            try:
                found = self._find(sights, grips)[1]
            except NotFound as refusal:
                # Part of the object would fit the old estimate in many places.
                if self._trouble and not fault and (doubtful or fit.visibility.seen.mean() < 0.5):
                    fault = str(refusal)
                if fault and grips is not None and (lying := self._dropped_from(sights, grips)):
                    fit, fault = numbered_like(lying, template, motion.nodes, None), None
                    self._dropped, motion.held, velocity = True, None, np.zeros_like(velocity)
            else:
                if fault or self._trouble or found.score > fit.score + _DOUBTFUL:
                    if grips is None or not self._held_by_ends:
                        found = numbered_like(found, template, predicted, grips)
                    fit, fault, velocity = found, None, np.zeros_like(velocity)
        if fault or self._trouble:
            motion.velocity = np.zeros_like(velocity)
        else:
            motion.velocity = velocity
        self._trouble = fault and f"the object is lost: {fault}"
        motion.nodes, motion.seen = predicted if fault else fit.nodes, fit.visibility.seen

    def _dropped_from(self, sights: list[_Sight], grips: Array) -> Fit | None:
        """Find the object if it is plainly out of a gripper, so that a run can take it again."""
        if self._grasp is None:
            return None
        try:
            fit = self._find(sights, None)[1]
        except NotFound:
            return None
        is_apart = KDTree(fit.nodes).query(grips)[0].max() > _GRASP
        return fit if is_apart and fit.score > _PLAIN else None

    def _state(self, motion: Motion, view: View | Views, elapsed: float) -> ObjectState:
        """Give the user's nodes, in the world and outside the obstacles."""
        template = motion.template
        nodes = outside_obstacles(self._in_world(motion.nodes), self._obstacles)
        motion.nodes = self._in_camera(nodes)
        points = outside_obstacles(resampled(nodes, template.counts, self._counts), self._obstacles)
        seen = np.zeros(len(points), bool)
        if not self._trouble:
            seen = view.visibility(self._in_camera(points), template.radius).seen
            self._tracked_at = self._now
        self._observed_at = np.where(seen, self._now, self._observed_at)
        moved = np.nan_to_num(np.linalg.norm(points - self._points, axis=1))
        self._strayed = np.where(seen, 0, self._strayed + _MISPREDICTED * moved + _DRIFT * elapsed)
        self._points = points
        self._uncertain = off = self._uncertainty(motion, seen)
        return ObjectState(self._tracked_at, points, self._trouble, self._observed_at, off)

    def _uncertainty(self, motion: Motion, seen: Mask) -> Array:
        """A hidden node is off by what it may have strayed, but is tied to the nodes in view."""
        if self._trouble:
            return np.full(len(seen), np.inf)
        if not seen.any():
            return self._accuracy + self._strayed
        known = self._rest[seen]
        if motion.held is not None:
            known = np.vstack([known, motion.template.rest[motion.held]])
        tether = np.zeros(len(seen))
        tether[~seen] = KDTree(known).query(self._rest[~seen])[0]
        return self._accuracy + np.minimum(self._strayed, tether)

    def _in_world(self, points: Array) -> Array:
        return points @ self._matrix[:3, :3].T + self._matrix[:3, 3]

    def _in_camera(self, points: Array) -> Array:
        return (points - self._matrix[:3, 3]) @ self._matrix[:3, :3]


def _fault(fit: Fit) -> str | None:
    """Say why `fit` cannot be the object, or give None if it can."""
    seen, _, missing, seen_through = (each.mean() for each in fit.visibility)
    if seen < _LEAST_SEEN:
        return f"only {seen:.0%} of it is seen where it should be"
    if seen_through > _WRONG or (missing > _WRONG and fit.unexplained > _DOUBTFUL):
        return f"{missing:.0%} of it is not where it should be, though nothing hides it"
    if fit.stretch > _LONGEST:
        return f"it would be {fit.stretch:.2f} times its size. It may be out of a gripper"
    return None


def _check_frame(
    depth: np.ndarray, picture: np.ndarray | None, mask: np.ndarray | None, grippers: Array | None
) -> None:
    if picture is None and mask is None:
        raise ValueError("give a picture or a mask")
    if depth.ndim != 2 or depth.dtype.kind != "f":
        raise ValueError("the depth must be floating-point metres, of shape (H, W)")
    if picture is not None and (picture.shape[2:] != (3,) or picture.dtype != np.uint8):
        raise ValueError("the picture must be bytes, of shape (H, W, 3)")
    if mask is not None and mask.ndim != 2:
        raise ValueError("the mask must have the shape (H, W)")
    if grippers is not None and not (np.shape(grippers) == (2, 3) and np.isfinite(grippers).all()):
        raise ValueError("the grippers must be two finite positions, of shape (2, 3)")
    for name, other in (("colour picture", picture), ("mask", mask)):
        if other is not None and other.shape[:2] != depth.shape:
            raise BadInput(
                f"the depth is {depth.shape[1]} × {depth.shape[0]} pixels but the {name} is "
                f"{other.shape[1]} × {other.shape[0]}. Register the depth to the colour."
            )


def _mask(picture: Pixels | None, colour: Colour | None, given: Pixels | None) -> Pixels:
    if given is not None:
        return given
    if picture is None or colour is None:
        raise ValueError("the object's colour is not known, so give a mask")
    return colour_mask(picture, colour)


def _without(view: View, pose: RigidTransform, marks: Callable[[Array], Mask] | None) -> View:
    return view if marks is None else view.without(lambda points: marks(pose.apply(points)))


def _joined(sights: list[_Sight], template: Template) -> View | Views:
    first, *second = sights
    return Views(first.view, *second[0], template.radius) if second else first.view


def _check_registered(sights: list[_Sight]) -> None:
    for shift in filter(None, (sight.view.misregistration() for sight in sights)):
        right, down = shift
        raise BadInput(
            f"the depth shows the object {abs(right)} pixels {'left' if right < 0 else 'right'} "
            f"and {abs(down)} {'up' if down < 0 else 'down'} from where the colour does. "
            "Register the depth to the colour."
        )
