"""Chooses a grasp that the robot can make and use, and plans the motions to make it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Grasp
from ...model.arrays import Array
from ...model.grasp import local_rotations
from ...model.task.obstacles import Box
from ..goals.layout import LEVEL, UP, unit
from ..robots.interface import Kinematics, never
from ..scene import build_scene
from ..search.plan import PlanStatistics
from ..search.planner import Planner
from ..task_model import TaskModel
from .candidates import Pair, ranked_pairs, takes_another_layer

_GAP = 0.002  # m between an obstacle and a gripper that closes
_DEEPEST = 0.9  # grasp radii from the tip to the node that it is to take
_TOLERANCES = (0.1, 0.5, 1.0)  # rad by which the fingers may be turned from the ideal
_TILTS = (0.0, np.pi / 4, np.pi / 2)  # of the fingers, from straight down
_APPROACHES = (0.08, 0.05)  # m of straight motion along the fingers
_LIFTS = (0.07, 0.04)  # m; the first is more than `run.max_slip`, so that a miss shows
_LEAN = 0.4  # of the lift, towards the object's middle: slack for what stays on the ground
_POSTURES = 2  # tried for each pose of the grippers
_MOST_TRIALS = 16  # grasps whose goal is looked for, before one that merely reaches will do
_MOST_SEARCHES = 4
_NONE_LEFT = "every grasp has been tried"
_CELL = 0.08  # m; the nodes in a cube of this side share a box that the robot keeps out of


@dataclass(frozen=True, eq=False)
class PickUp:
    """How to take hold of the object.

    Attributes:
        nodes: The node that each gripper aims at.
        grasp: As it will be, if the object stays where it was seen.
        approach: A configuration for each tick, until the fingers are round those nodes.
        lift: The same from there, with the fingers closed.
        has_goal: Whether the planner knows how to lay the object from there.
    """

    nodes: Pair
    grasp: Grasp
    approach: Array
    lift: Array
    has_goal: bool = False


class GraspPlanner:
    """Plans for a robot at `start` that holds nothing, and an object at `points` (P, 3) [m].

    Attributes:
        searches: Those that `plan` has made, the failed ones too.
        cause: Why it found no grasp.
    """

    def __init__(self, model: TaskModel, planner: Planner, start: Array, points: Array) -> None:
        self._model, self._planner, self._start, self._points = model, planner, start, points
        self._kinematics, self._mesh = model.kinematics, model.object.mesh.levelled_at(points)
        self.searches: list[PlanStatistics] = []
        self.cause = _NONE_LEFT

    def plan(
        self, ruled_out: Sequence[Pair] = (), cancelled: Callable[[], bool] = never
    ) -> PickUp | None:
        """Give the best grasp that is not `ruled_out`, and that the robot can get to."""
        for option in self._useful_first(self._reachable(ruled_out, cancelled), cancelled):
            self.cause = "no way to it was found that leaves it and the obstacles untouched"
            plan = self._planner.plan_unladen(
                self._unladen, self._start, option.approach[0], cancelled
            )
            self.searches.append(plan.statistics)
            if plan.trajectory is not None:
                ways = [plan.trajectory[-1], *option.approach], option.lift
                down, up = (
                    self._kinematics.eased(self._kinematics.timed(np.array(w))) for w in ways
                )
                return replace(option, approach=np.vstack([plan.trajectory, down]), lift=up)
            if len(self.searches) == _MOST_SEARCHES:
                break
        return None

    @cached_property
    def _unladen(self) -> Kinematics:
        """The robot, for which the object is an obstacle too."""
        obstacles = [*self._model.world.obstacles, *self._boxes_round_object()]
        return self._kinematics.empty_among(build_scene(obstacles))

    def _useful_first(
        self, options: Iterator[PickUp], cancelled: Callable[[], bool]
    ) -> Iterator[PickUp]:
        """Put off grasps that leave the planner no goal, and drop those that loop round a post."""
        put_off = []
        for option in islice(options, _MOST_TRIALS):
            model, request = self._model, None
            model = model.with_values(model.world, option.grasp, model.objective)
            planner = Planner(model)
            with suppress(ValueError):  # The object seems to pass through an obstacle.
                band = model.band(lifted := option.lift[-1], self._points)
                pairs = model.error.correspond(self._points)
                request = planner.choose_goal(lifted, band, pairs, cancelled=cancelled)
            if post := request and planner.post_in_the_way(request):
                self.cause = f"with each grasp in reach, arms and object close a loop round {post}"
            elif request and (request.goal.band or model.task.planner.goal == "clusters"):
                yield replace(option, has_goal=request.goal.band is not None)
            else:
                put_off.append(option)
        yield from put_off

    def _reachable(
        self, ruled_out: Sequence[Pair], cancelled: Callable[[], bool]
    ) -> Iterator[PickUp]:
        """Give grasps whose `approach` and `lift` are still the corners of straight motions."""
        model, rest = self._model, self._mesh.rest
        if model.task.robot.type != "urdf":  # Free grippers are both alike.
            ruled_out = [*ruled_out, *((second, first) for first, second in ruled_out)]
        for pair in ranked_pairs(model, self._points, model.tips(self._start)):
            gaps = (np.linalg.norm(rest[[*pair]] - rest[[*old]], axis=1) for old in ruled_out)
            if any(gap.max() < model.task.robot.grasp_radius for gap in gaps):
                continue
            if self.cause == _NONE_LEFT:
                self.cause = "the robot cannot reach it with room for the fingers"
            yield from islice(self._ways_to_take(pair, cancelled), _POSTURES)

    def _ways_to_take(self, pair: Pair, cancelled: Callable[[], bool]) -> Iterator[PickUp]:
        kinematics, robot = self._kinematics, self._model.task.robot
        tolerances = _TOLERANCES if robot.type == "urdf" else _TOLERANCES[:1]
        for tolerance, poses in product(tolerances, self._poses(pair)):
            if cancelled():
                return
            for at in islice(kinematics.postures(poses, self._start, tolerance), _POSTURES):
                approach = self._approach(at, tolerance)
                if approach is not None and (lift := self._lift(pair, at, tolerance)) is not None:
                    tips = kinematics.tips(at)
                    grasp = Grasp.of(self._mesh, tips, robot.grasp_radius, self._points)
                    yield PickUp(pair, replace(grasp, home=lift[-1]), approach, lift)
                    break

    def _poses(self, pair: Pair) -> list[Array]:
        """Give the grippers' poses (2, 7) with the fingers round `pair`, the best first.

        The fingers come from above, or else more and more from outside. They close across the held
        edge; or, if they point along it, on both faces.
        """
        kinematics, points, rest = self._kinematics, self._points, self._mesh.rest
        local = local_rotations(self._mesh, points, np.array(pair))
        along, normal = local.apply(unit(rest[pair[1]] - rest[pair[0]])), local.apply(UP)
        outwards = unit((points[[*pair]] - points.mean(axis=0)) * LEVEL)
        now, poses = kinematics.orientations(self._start), []
        margins = _GAP, 0.3 * self._model.task.robot.grasp_radius
        for tilt, margin in product(_TILTS, margins):
            first, second = (self._tip_at(node, margin) for node in pair)
            if first is None or second is None:
                continue
            back = unit(np.cos(tilt) * UP + np.sin(tilt) * outwards)
            across = np.cross(back, along)
            closing = np.where(np.linalg.norm(across, axis=1, keepdims=True) > 0.5, across, normal)
            turns = [
                _finger_frames(back, np.array(ways)) * kinematics.fingers.inv()
                for ways in product(*zip(closing, -closing, strict=True))
            ]
            turns.sort(key=lambda turn: float((turn * now.inv()).magnitude().sum()))
            poses += [np.hstack([[first, second], turn.as_quat()]) for turn in turns]
        return poses

    def _approach(self, at: Array, tolerance: float) -> Array | None:
        """Give the straight way along the fingers to `at`, from clear of the object."""
        back = (self._kinematics.orientations(at) * self._kinematics.fingers).apply(UP)
        for length in _APPROACHES:
            path = self._shifted(at, length * back, tolerance)
            if path is not None and self._unladen.clearance(path[-1]) > _GAP:
                return path[::-1]
        return None

    def _tip_at(self, node: int, margin: float) -> Array | None:
        """Give the place (3,) nearest to `node` that is `margin` [m] clear of the obstacles."""
        robot, point = self._model.task.robot, self._points[node]
        clearance = robot.radius + margin + (robot.clearance if robot.type == "urdf" else 0)
        tip = self._model.scene.push_out(point, clearance)
        if tip is None or np.linalg.norm(tip - point) > _DEEPEST * robot.grasp_radius:
            return None
        return None if takes_another_layer(self._model, self._points, node, tip) else tip

    def _lift(self, pair: Pair, at: Array, tolerance: float) -> Array | None:
        """Raise the held nodes, and turn them to lie as they do at rest, as far as is possible."""
        points = self._points
        inwards = unit((points.mean(axis=0) - points[[*pair]]) * LEVEL)
        level = local_rotations(self._mesh, points, np.array(pair)).inv().as_rotvec()
        for share, height, lean in product((1, 0.5, 0), _LIFTS, (_LEAN, 0)):
            turn = Rotation.from_rotvec(share * level)
            lift = self._shifted(at, height * (UP + lean * inwards), tolerance, turn)
            if lift is not None:
                return lift
        return None

    def _shifted(
        self, start: Array, shifts: Array, tolerance: float, turn: Rotation | None = None
    ) -> Array | None:
        kinematics = self._kinematics
        turned = (turn or Rotation.identity(2)) * kinematics.orientations(start)
        poses = np.hstack([kinematics.tips(start) + shifts, turned.as_quat()])
        path = kinematics.cartesian_path(start, poses, tolerance)
        return path if path is not None and self._planner.allows(path) else None

    def _boxes_round_object(self) -> Iterator[Box]:
        """Cover the object, but for the parts that the grippers are at already."""
        robot, tips = self._model.task.robot, self._model.tips(self._start)
        links, skin = self._points[self._mesh.links], (self._mesh.radius or 0) + _GAP
        cells = np.unique(links.mean(axis=1) // _CELL, axis=0, return_inverse=True)[1].ravel()
        for cell in range(cells.max() + 1):
            ends = links[cells == cell].reshape(-1, 3)
            low, high = ends.min(axis=0) - skin, ends.max(axis=0) + skin
            if np.linalg.norm(tips - tips.clip(low, high), axis=1).min() > robot.radius + _GAP:
                center, size = ((low + high) / 2).tolist(), (high - low).tolist()
                yield Box(name="the object", type="box", center=center, size=size)


def _finger_frames(back: Array, closing: Array) -> Rotation:
    """Give the frames of fingers that point against `back`, and close along `closing` (2, 3)."""
    side = unit(np.cross(closing, back) + 1e-9)
    return Rotation.from_matrix(np.stack([side, np.cross(back, side), back], axis=2))
