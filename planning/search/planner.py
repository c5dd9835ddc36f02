"""The paper's PlanPath: from the robot and its band to a smooth trajectory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product, takewhile
from random import Random
from time import perf_counter

import numpy as np
from ompl import base as ob

from ...model.arrays import Array, polyline_length
from .._native import Band, Correspondences, HeldClearance, Robot, Smoother
from ..goals import Goal, GoalProblem, max_plan_length, propose_goals
from ..recovery import NO_RECOVERY, RecoveryState, Snag
from ..robots.held_nodes import HeldNodes
from ..robots.interface import PlanningSpace, never
from ..task_model import TaskModel
from .flat_carry import carried_flat
from .plan import Plan, PlanStatistics, Request
from .rrt_eb import RRTEB, BandGoal, as_configs, as_state, space_information
from .strokes import avoids, keeps_the_band

_LEAST_ROUND = 40  # shortcuts
_MOST_EASING = 5
_MARGINS = (1.05, 0.6, 0.0)  # of the reach of a snag


class Planner:
    """Chooses a goal, searches and smooths. The seed and the order of calls decide every result."""

    def __init__(self, model: TaskModel, seed: int = 0) -> None:
        self._settings, robot = model.task.planner, model.task.robot
        self._problem = GoalProblem(model.scene, model.object, model.objective, self._settings)
        self._kinematics, self._resolution = model.kinematics, model.task.workspace.resolution
        self._held_clearance = HeldNodes(model.object, model.scene).clearance
        self._clearance = (
            robot.radius + robot.clearance if robot.type == "urdf" else self._settings.clearance
        )
        self._random = Random(int(seed))  # It refuses NumPy's integers.

    def choose_goal(
        self,
        configuration: Array,
        band: Band,
        pairs: Correspondences,
        blacklist: Sequence[Band] = (),
        lessons: RecoveryState = NO_RECOVERY,
        skip: int = 0,
        *,
        cancelled: Callable[[], bool] = never,
    ) -> Request | None:
        """Give the most promising request after the first `skip`, or None if there is none.

        Each goal counts once for each of its relaxations. Once `cancelled()` is true, it is None.
        """
        problem, rank = self._problem, 0
        space = self._kinematics.planning_space(configuration, problem.objective)
        band = [band, *band.dragged_along(space.robot.tips(space.start_repair[1:]))][-1]
        goals = propose_goals(
            problem, self._kinematics.tips(configuration), pairs, blacklist, lessons
        )
        longest = max_plan_length(problem, lessons.separation)
        easing = min(1 + 2 * lessons.placements, _MOST_EASING)
        for goal in self._snagless_first(takewhile(lambda _: not cancelled(), goals), lessons):
            if strokes := self._strokes(space, goal, cancelled):
                request = Request(space, band, goal, strokes, longest, rank=rank, easing=easing)
                requests = self._relaxations(request, lessons.snags)
                if skip < (rank := rank + len(requests)):
                    return requests[skip - rank]
        return None

    def _relaxations(self, plain: Request, snags: Sequence[Snag]) -> list[Request]:
        """Give the requests for one goal, the most constrained first, each linked to the next."""
        problem, starts = self._problem, np.array([each[0] for each in plain.strokes])
        ends, spaces = plain.space.robot.tips(starts).reshape(-1, 2, 3), [plain.space]
        if self._settings.keep_flat and (
            flat := carried_flat(problem.grasp, problem.scene, plain.space, starts[0])
        ):
            spaces.insert(0, flat)
        options = list(product(spaces, _MARGINS if snags else _MARGINS[:1]))
        requests: list[Request] = []
        for place, (space, margin) in reversed(list(enumerate(options))):
            keep_out = [snag.within(margin, ends) for snag in snags]
            request = replace(plain, space=space, keep_out=keep_out, rank=plain.rank + place)
            if requests and requests[0].space is space:
                request = replace(request, with_less_keep_out=requests[0])
            elif requests:
                request = replace(request, with_free_carry=requests[0])
            requests.insert(0, request)
        return requests

    def _snagless_first(self, goals: Iterable[Goal], lessons: RecoveryState) -> Iterator[Goal]:
        """Put off each stroke that comes within reach of a snag until after those that do not."""
        put_off: list[Goal] = []
        for goal in goals:
            if goal.band is None:  # The paper's goals lay nothing, and stay the last resort.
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
        longest = max_plan_length(self._problem)
        return strokes if keeps_the_band(goal, tips, longest, self._settings.step) else []

    def search(self, request: Request, cancelled: Callable[[], bool] = never) -> Plan:
        """Run RRT-EB until it finds a path, spends its budget, or `cancelled()` is true.

        The first part of the budget seeks a path with room for the held nodes however the
        grippers turn. The rest makes do with `planner.clearance`.
        """
        robot, budget = request.space.robot, self._settings.max_samples
        if request.rank or request.keep_out:  # Other requests may well follow this one.
            budget = budget // 4 + 1
        if self._held_clearance <= self._clearance:
            return self._search(request, robot, budget, cancelled)
        ends = robot.tips(np.array([request.space.start_repair[-1], request.strokes[0][0]]))
        roomy = HeldClearance(robot, self._problem.scene, self._held_clearance, ends.reshape(-1, 3))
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
        problem.addStartState(as_state(space, request.space.start_repair[-1]))
        problem.setGoal(BandGoal(space, robot, request.goal, goals))
        planner = RRTEB(
            space,
            robot,
            request.space.start_repair[-1],
            request.band,
            max_length=request.max_length,
            keep_out=request.keep_out,
            settings=settings,
            sight_spacing=self._resolution / 2,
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
        """Shorten a plan that has a path: `shortcut`, and then `search_again`."""
        return self.search_again(self.shortcut(plan, cancelled), cancelled)

    def is_worth_searching_again(self, plan: Plan, searches: int = 1) -> bool:
        """Say whether a smoothed plan is long and was cheap, after that many `searches` for it."""
        found, settings = plan.statistics, self._settings
        long = found.length >= (searches + 1) * self._problem.grasp.span
        return long and searches < settings.searches and found.samples <= settings.max_samples / 10

    def search_again(self, best: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """Restart the search once for each object's length of a path, and keep the shortest.

        Shortcuts seldom undo a needless way round an obstacle.
        """
        searches = 1
        while self.is_worth_searching_again(best, searches) and not cancelled():
            searches += 1
            rival = self.search(best.request, cancelled)
            if rival.statistics.solved:
                rival = self.shortcut(rival, cancelled)
            if rival.statistics.solved and rival.statistics.length < best.statistics.length:
                best, rival = rival, best
            best = replace(best, statistics=best.statistics.with_effort_of(rival.statistics))
        return best

    def shortcut(self, plan: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """Apply the paper's ShortcutSmooth to a plan's path, and time it for the robot."""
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
            np.vstack([space.start_repair[:-1], smoothed]), stroke[1:], goal.turn
        )
        trajectory = self._kinematics.eased(trajectory, plan.request.easing)
        statistics = replace(
            plan.statistics,
            smooth_s=perf_counter() - began,
            smooth_validity_s=smoother.statistics.validity_s,
            smooth_visibility_s=smoother.statistics.visibility_s,
            length=polyline_length(smoothed),
        )
        return replace(plan, statistics=statistics, smoothed=smoothed, trajectory=trajectory)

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
        """Give a new stream of seeds, so that cancelling one call does not shift the next."""
        stream = Random(self._random.getrandbits(64))
        return iter(lambda: stream.getrandbits(64), None)
