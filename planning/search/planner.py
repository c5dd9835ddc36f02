"""The paper's PlanPath: from the robot and its band to a smooth trajectory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice, takewhile
from random import Random
from time import perf_counter

import numpy as np
from ompl import base as ob

from ...model.arrays import Array, polyline_length
from .._native import Band, Correspondences, Robot, Search, Smoother
from ..goals import Goal, max_plan_length, propose_goals
from ..recovery import NO_LESSONS, Lessons, Snag
from ..robots.held_nodes import HeldNodes
from ..robots.interface import PlanningSpace, never
from ..robots.motion_limits import MotionLimits
from ..task_model import TaskModel
from .flat_carry import ways_to_carry
from .rrt_eb import RRTEB, BandGoal, as_configs, as_state, space_information
from .strokes import avoids, keeps_the_band

_LEAST_ROUND = 40  # shortcuts
_MOST_EASING = 5
_BERTHS = (1.05, 0.6, 0.0)  # of the reach of a snag


@dataclass(frozen=True, eq=False)
class Request:
    """A goal that the robot can be at, and the `strokes` (each (M, D)) with which it can.

    Attributes:
        max_length: Of the band on the way [m].
        keep_out: The snags to stay out of reach of.
        rank: How many more promising requests there are.
        easing: How many times more gently than usual the motion should end.
    """

    space: PlanningSpace
    band: Band
    goal: Goal
    strokes: list[Array]
    max_length: float
    keep_out: Sequence[Snag] = ()
    rank: int = 0
    easing: int = 1


@dataclass(frozen=True)
class PlanStatistics:
    """The columns of the paper's tables. Times are seconds; `length` is the path's, in configs."""

    solved: bool
    samples: int
    states: int
    restarts: int
    plan_s: float
    nearest_s: float
    validity_s: float
    visibility_s: float
    smooth_s: float = 0.0
    smooth_validity_s: float = 0.0
    smooth_visibility_s: float = 0.0
    length: float = 0.0

    def with_effort_of(self, other: "PlanStatistics") -> "PlanStatistics":
        efforts = (each.name for each in fields(self) if each.name not in ("solved", "length"))
        return replace(self, **{key: getattr(self, key) + getattr(other, key) for key in efforts})


@dataclass(frozen=True, eq=False)
class Plan:
    """A search and what has been made of it so far.

    Attributes:
        path: The configs (N, D) that the search found; None if it found none.
        smoothed: The same after smoothing.
        trajectory: A configuration for each tick, the goal's stroke included.
    """

    request: Request
    statistics: PlanStatistics
    search: Search | None
    path: Array | None
    smoothed: Array | None = None
    trajectory: Array | None = None

    def tips(self, configs: Array) -> Array:
        """The grippers' positions (N, 2, 3) [m] at `configs` (N, D)."""
        return self.request.space.robot.tips(configs).reshape(-1, 2, 3)


class Planner:
    """The seed and the order of calls decide every result."""

    def __init__(self, model: TaskModel, seed: int = 0) -> None:
        self._model = model
        self._settings = model.task.planner
        self._held = HeldNodes(model)
        self._random = Random(int(seed))  # It refuses NumPy's integers.
        self._limits = MotionLimits(model)

    def choose_goal(
        self,
        configuration: Array,
        band: Band,
        pairs: Correspondences,
        blacklist: Sequence[Band] = (),
        lessons: Lessons = NO_LESSONS,
        skip: int = 0,
        *,
        cancelled: Callable[[], bool] = never,
    ) -> Request | None:
        """The most promising goal that the robot can be at, after the first `skip`; or None.

        Where there are snags, each goal comes up again with less and less room given to them.
        Once `cancelled()` is true, the answer is None.
        """
        space = self._model.kinematics.planning_space(configuration)
        band = [band, *band.dragged_along(space.robot.tips(space.escape[1:]))][-1]
        goals = propose_goals(self._model, configuration, pairs, blacklist, lessons)
        choices = (
            (way, goal, strokes, berth)
            for goal in self._snagless_first(takewhile(lambda _: not cancelled(), goals), lessons)
            if (strokes := self._strokes(space, goal, cancelled))
            for way in ways_to_carry(self._model, space, strokes[0][0])
            for berth in (_BERTHS if lessons.snags else _BERTHS[:1])
        )
        if (choice := next(islice(choices, skip, None), None)) is None:
            return None
        way, goal, strokes, berth = choice
        ends = space.robot.tips(np.array([each[0] for each in strokes]))
        keep_out = [snag.within(berth, ends.reshape(-1, 2, 3)) for snag in lessons.snags]
        longest = max_plan_length(self._model, lessons.spread)
        return Request(
            way,
            band,
            goal,
            strokes,
            longest,
            keep_out,
            rank=skip,
            easing=min(1 + 2 * lessons.lays, _MOST_EASING),
        )

    def _snagless_first(self, goals: Iterable[Goal], lessons: Lessons) -> Iterator[Goal]:
        """`goals`, with each stroke that comes within reach of a snag after those that do not."""
        put_off: list[Goal] = []
        for goal in goals:
            if goal.wanted is None:  # The paper's goals lay nothing, and stay the last resort.
                yield from put_off
                put_off.clear()
            if all(avoids(snag, goal, self._settings.step) for snag in lessons.snags):
                yield goal
            else:
                put_off.append(goal)
        yield from put_off

    def _strokes(
        self, space: PlanningSpace, goal: Goal, cancelled: Callable[[], bool]
    ) -> list[Array]:
        strokes = space.strokes(goal.waypoints, goal.turn, cancelled)
        if not strokes:
            return []
        tips = space.robot.tips(strokes[0]).reshape(-1, 2, 3)  # All take the tips the same way.
        longest = max_plan_length(self._model)
        return strokes if keeps_the_band(goal, tips, longest, self._settings.step) else []

    def search(self, request: Request, cancelled: Callable[[], bool] = never) -> Plan:
        """Run RRT-EB until it finds a path, spends its budget, or `cancelled()` is true.

        The first part of the budget seeks a path with room for the held nodes however the
        grippers turn. The rest makes do with `planner.clearance`.
        """
        robot, budget = request.space.robot, self._settings.max_samples
        if request.rank or request.keep_out:  # Other requests may well follow this one.
            budget = budget // 4 + 1
        ends = robot.tips(np.array([request.space.escape[-1], request.strokes[0][0]]))
        if (roomy := self._held.kept_clear_by(robot, ends.reshape(-1, 3))) is None:
            return self._search(request, robot, budget, cancelled)
        first = self._search(request, roomy, budget // 4, cancelled)
        if first.statistics.solved:
            return first
        second = self._search(request, robot, budget - first.statistics.samples, cancelled)
        return replace(second, statistics=second.statistics.with_effort_of(first.statistics))

    def _search(
        self, request: Request, robot: Robot, budget: int, cancelled: Callable[[], bool]
    ) -> Plan:
        began = perf_counter()
        settings = self._settings.model_copy(update={"max_samples": budget})
        space = space_information(robot, request.space.limits)
        goals = np.array([stroke[0] for stroke in request.strokes])
        problem = ob.ProblemDefinition(space)
        problem.addStartState(as_state(space, request.space.escape[-1]))
        problem.setGoal(BandGoal(space, robot, request.goal, goals))
        planner = RRTEB(
            space,
            robot,
            request.space.escape[-1],
            request.band,
            max_length=request.max_length,
            keep_out=request.keep_out,
            settings=settings,
            sight_spacing=self._model.task.workspace.resolution / 2,
            seeds=self._next_seeds(),
        )
        planner.setProblemDefinition(problem)
        solved = bool(planner.solve(ob.PlannerTerminationCondition(cancelled)))
        path = as_configs(problem.getSolutionPath(), robot.dimension) if solved else None
        totals = planner.totals
        statistics = PlanStatistics(
            solved=solved,
            samples=totals["samples"],
            states=totals["states"],
            restarts=max(totals["trees"] - 1, 0),
            plan_s=perf_counter() - began,
            nearest_s=totals["nearest_s"],
            validity_s=totals["validity_s"],
            visibility_s=totals["visibility_s"],
        )
        return Plan(request, statistics, planner.search, path)

    def smooth(self, plan: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """The paper's ShortcutSmooth, on a plan that has a path; then time it for the robot.

        Shortcuts seldom undo a needless way round an obstacle. So while searches are cheap, a path
        gets one for each object's length that it is long, and the shortest result is kept.
        """
        best, settings = self._smoothed(plan, cancelled), self._settings
        for searches in range(2, settings.searches + 1):
            short = best.statistics.length < searches * self._model.object.span
            if short or best.statistics.samples > settings.max_samples / 10 or cancelled():
                break
            rival = self.search(plan.request, cancelled)
            if rival.statistics.solved:
                rival = self._smoothed(rival, cancelled)
            if rival.statistics.solved and rival.statistics.length < best.statistics.length:
                best, rival = rival, best
            best = replace(best, statistics=best.statistics.with_effort_of(rival.statistics))
        return best

    def _smoothed(self, plan: Plan, cancelled: Callable[[], bool]) -> Plan:
        if plan.search is None or plan.path is None:
            raise ValueError("this plan has no path to smooth")
        began = perf_counter()
        smoother = Smoother(plan.search, self._settings.smoothing_span, next(self._next_seeds()))
        self._shorten(smoother, cancelled)
        smoothed, (space, goal) = smoother.path(), (plan.request.space, plan.request.goal)
        stroke = min(
            plan.request.strokes, key=lambda each: float(np.abs(each[0] - smoothed[-1]).max())
        )
        trajectory = space.trajectory(
            np.vstack([space.escape[:-1], smoothed]), stroke[1:], goal.turn
        )
        trajectory = self._limits.eased(trajectory, plan.request.easing)
        statistics = replace(
            plan.statistics,
            smooth_s=perf_counter() - began,
            smooth_validity_s=smoother.statistics.validity_s,
            smooth_visibility_s=smoother.statistics.visibility_s,
            length=polyline_length(smoothed),
        )
        return replace(
            plan,
            statistics=statistics,
            smoothed=smoothed,
            trajectory=trajectory,
        )

    def _shorten(self, smoother: Smoother, cancelled: Callable[[], bool]) -> None:
        """Draw shortcuts in rounds, one for each step of the path, until a round gains little."""
        settings = self._settings
        left = settings.smoothing_iterations
        while left > 0 and not cancelled():
            before = smoother.length
            draws = min(left, max(_LEAST_ROUND, int(before / settings.step)))
            smoother.run(draws)
            left -= draws
            if before - smoother.length < settings.smoothing_tolerance * before:
                return

    def _next_seeds(self) -> Iterator[int]:
        """A stream of its own for each call, so that cancelling one does not shift the next."""
        stream = Random(self._random.getrandbits(64))
        return iter(lambda: stream.getrandbits(64), None)
