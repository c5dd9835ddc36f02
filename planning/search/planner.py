"""The paper's PlanPath: from the robot and its band to a smooth trajectory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, count, pairwise, product, starmap, takewhile
from math import inf, isclose
from random import Random
from time import perf_counter
from weakref import proxy

import numpy as np
from ompl import base as ob
from scipy.spatial.transform import Rotation

from ...model.arrays import Array, Indices, polyline_length
from .._native import Band, Correspondences, HeldClearance, Robot, Scene, SideBySide, Smoother
from ..goals import Goal, GoalProblem, max_plan_length, propose_goals
from ..recovery import NO_RECOVERY, RecoveryState, Snag
from ..robots.arms.space import JointSpace
from ..robots.held_nodes import HeldNodes
from ..robots.interface import Kinematics, PlanningSpace, never
from ..task_model import TaskModel
from .flat_carry import carried_flat
from .loops import Post, crossed_post, find_posts
from .plan import Plan, PlanStatistics, Request
from .rrt_eb import (
    RRTEB,
    BandGoal,
    as_config,
    as_configs,
    as_state,
    space_information,
    with_checks_of,
)
from .strokes import avoids, eased, keeps_the_band

_LEAST_ROUND = 40  # shortcuts
_MOST_EASING = 5
_SAME_WAY = 0.1  # Smoothed paths whose lengths differ by less than this share go much the same way.
_MARGINS = (1.05, 0.6, 0.0)  # of the reach of a snag
_FIRST_ROUND = 500  # samples for the arms' first goal postures; each round doubles it
_FIRST_DETOUR = 1.1  # times as far from the start as the nearest, that those postures may be
_LAST_ROOMY_ROUND = 2000  # samples; in longer rounds the links keep off the band alone
_LOOP_SHARE = 0.05  # of `max_samples`; an arm might yet reach over a post, or round it
_CHECKS_A_STEP = 4  # of a user's validity checker
_LOOP_CAUSE = "the arms and the object form a closed loop, and no way was found to take it past {}"
_CAUSES = {
    "Invalid start": "the robot starts where its validity check fails",
    "Invalid goal": "the goal is where the robot's validity check fails",
}

ValidityChecker = Callable[[Array], bool]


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
        obstacles = model.world.obstacles if robot.type == "urdf" else ()
        self._posts = find_posts(obstacles, model.scene, self._settings.bounds)
        self._is_valid: ValidityChecker | None = None

    def set_validity_checker(self, is_valid: ValidityChecker | None) -> None:
        """Keep later plans to configurations that pass `is_valid`, as well as the core's checks.

        It becomes OMPL's state validity checker, and is asked every quarter of `planner.step`.
        """
        self._is_valid = is_valid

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
        passed: list[Request] = []
        for goal in self._snagless_first(takewhile(lambda _: not cancelled(), goals), lessons):
            if goal.band is None and passed and all(self._without_crossings(r)[1] for r in passed):
                break  # The paper's goals would only catch the object on the post.
            if strokes := self._strokes(space, goal, cancelled):
                request = Request(space, band, goal, strokes, longest, rank=rank, easing=easing)
                requests = self._relaxations(request, lessons.snags)
                if skip < (rank := rank + len(requests)):
                    return requests[skip - rank]
                passed.append(request)
        return None

    def _relaxations(self, plain: Request, snags: Sequence[Snag]) -> list[Request]:
        """Give the requests for one goal, the most constrained first, each linked to the next."""
        problem, starts = self._problem, np.array([each[0] for each in plain.strokes])
        ends, spaces = plain.space.robot.tips(starts).reshape(-1, 2, 3), [plain.space]
        if problem.keeps_flat and (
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
        return self._sound(space, goal, space.strokes(goal.waypoints, goal.turn, cancelled))

    def _sound(self, space: PlanningSpace, goal: Goal, strokes: list[Array]) -> list[Array]:
        """Keep the `strokes` that pass the user's check, if they leave the band as it should be."""
        if checker := self._checker(space):
            robot = with_checks_of(self._ompl_space(space, space.robot, checker), space.robot)
            strokes = [
                stroke
                for stroke in strokes
                if all(starmap(robot.can_move, pairwise([stroke[0].tolist(), *stroke.tolist()])))
            ]
        if not strokes:
            return []
        tips = space.robot.tips(strokes[0]).reshape(-1, 2, 3)  # All take the tips the same way.
        longest = max_plan_length(self._problem)
        return strokes if keeps_the_band(goal, tips, longest, self._settings.step) else []

    def search(self, request: Request, cancelled: Callable[[], bool] = never) -> Plan:
        """Run RRT-EB until it finds a path, spends its budget, or `cancelled()` is true."""
        budget = self._settings.max_samples
        if request.rank or request.keep_out:  # Other requests may well follow this one.
            budget = budget // 4 + 1
        if isinstance(request.space, JointSpace):
            return self._search_in_rounds(request, request.space, budget, cancelled)
        return self._search_with_room(request, request.space.robot, budget, cancelled)

    def plan_unladen(
        self, robot: Kinematics, start: Array, end: Array, cancelled: Callable[[], bool] = never
    ) -> Plan:
        """Find and smooth a path between two configurations, for a `robot` that holds nothing."""
        space, nothing = robot.with_home(end).planning_space(start), Scene([])
        states = np.array([space.start_repair[-1], space.state(end)])
        here, there = space.robot.tips(states).reshape(2, 2, 3)
        # A band that nothing can catch or overstretch leaves RRT-EB an ordinary RRT.
        goal = Goal("reach", there[None], band=Band(nothing, there), turn=Rotation.identity())
        longest = float(np.linalg.norm(self._settings.bounds.size) + np.ptp([*here, *there]))
        request = Request(space, Band(nothing, here), goal, [states[1:]], longest)
        plan = self._search(request, space.robot, self._settings.max_samples // 4 + 1, cancelled)
        return self.shortcut(plan, cancelled) if plan.statistics.solved else plan

    def allows(self, configurations: Array) -> bool:
        """Say whether all `configurations` (N, C) pass the user's validity check, if any."""
        return self._is_valid is None or all(map(self._is_valid, configurations))

    def _search_in_rounds(
        self, request: Request, space: JointSpace, budget: int, cancelled: Callable[[], bool]
    ) -> Plan:
        """Search in rounds of growing length, each for other postures of the arms at the goal.

        It gives up early if all of a round's postures would take the arms' loop across a post.
        """
        draws, goal, obstacle = count(1), request.goal, None
        allowance, spent = _FIRST_ROUND, None

        def drawn() -> list[Array]:
            others = space.strokes(goal.waypoints, goal.turn, cancelled, next(draws))
            return self._sound(space, goal, others)

        if self._without_crossings(request)[1] or self._contacts(space, request.strokes).all():
            request = replace(request, strokes=request.strokes + drawn())
        while True:
            strokes, post = self._without_crossings(request)
            if post and not obstacle:
                obstacle = post.name
                budget = min(budget, int(_LOOP_SHARE * self._settings.max_samples) + 1)
            grasp, is_early = self._problem.grasp, allowance <= _LAST_ROOMY_ROUND
            if is_early:
                contacts = self._contacts(space, strokes)
                strokes = list(compress(strokes, contacts == contacts.min()))
            if not spent:  # The path will be about as much longer as its end is farther.
                far = np.linalg.norm([each[0] for each in strokes] - space.start_repair[-1], axis=1)
                strokes = list(compress(strokes, far <= _FIRST_DETOUR * far.min()))
            robot = space.off_the_object(*((grasp.span, grasp.hang) if is_early else (0, 0)))
            robot.excuse(space.start_repair[-1:], request.band)
            robot.excuse(np.array([each[0] for each in strokes]), goal.band)
            likely = replace(request, strokes=strokes)
            plan = self._search_with_room(likely, robot, min(allowance, budget), cancelled)
            budget -= plan.statistics.samples
            if spent:
                effort = replace(spent, restarts=spent.restarts + 1)
                plan = replace(plan, statistics=plan.statistics.with_effort_of(effort))
            spent, allowance = plan.statistics, 2 * allowance
            if spent.solved or plan.cause or cancelled():
                return plan
            if budget <= 0:
                return replace(plan, cause=obstacle and _LOOP_CAUSE.format(obstacle))
            request = replace(request, strokes=drawn() or request.strokes)

    def _contacts(self, space: JointSpace, strokes: list[Array]) -> Indices:
        """Count, for each of `strokes`, how badly links get in the object's way."""
        span, hang = self._problem.grasp.span, self._problem.grasp.hang
        return np.array([space.off_the_object(span, hang).excuse(each, None) for each in strokes])

    def post_in_the_way(self, request: Request) -> str | None:
        """Name a post that the loop of arms and object would have to cross, if there is one."""
        post = self._without_crossings(request)[1]
        return post and post.name

    def _without_crossings(self, request: Request) -> tuple[list[Array], Post | None]:
        """Give the strokes whose loop is not across a post from the start's; or all, and a post."""
        space, band = request.space, request.goal.band
        if not self._posts or band is None or not isinstance(space, JointSpace):
            return request.strokes, None
        start = np.vstack([request.band.points, space.skeleton(space.start_repair[-1])])
        posts = [
            crossed_post(self._posts, start, np.vstack([band.points, space.skeleton(stroke[0])]))
            for stroke in request.strokes
        ]
        clear = [stroke for stroke, post in zip(request.strokes, posts, strict=True) if not post]
        return (clear, None) if clear else (request.strokes, posts[0])

    def _search_with_room(
        self, request: Request, robot: Robot, budget: int, cancelled: Callable[[], bool]
    ) -> Plan:
        """Seek first a path that is easy on the object; the rest of the budget takes any.

        It has room for the held nodes however the grippers turn, and does not wring a cloth.
        """
        roomy, start, goal = robot, request.space.start_repair[-1], request.strokes[0][0]
        if self._held_clearance > self._clearance:
            ends = robot.tips(np.array([start, goal])).reshape(-1, 3)
            roomy = HeldClearance(robot, self._problem.scene, self._held_clearance, ends)
        if len(self._problem.grasp.mesh.triangles) and not isinstance(request.space, JointSpace):
            roomy = SideBySide(roomy, start, goal)
        if roomy is robot:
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
        checker = self._checker(request.space)
        space = self._ompl_space(request.space, robot, checker)
        goals = np.array([stroke[0] for stroke in request.strokes])
        problem = ob.ProblemDefinition(space)
        problem.addStartState(as_state(space, request.space.start_repair[-1]))
        problem.setGoal(BandGoal(space, robot, request.goal, goals))
        planner = RRTEB(
            space,
            robot,
            request.band,
            max_length=request.max_length,
            keep_out=request.keep_out,
            settings=settings,
            sight_spacing=self._resolution / 2,
            seeds=self._next_seeds(),
        )
        planner.setProblemDefinition(problem)
        status = planner.solve(ob.PlannerTerminationCondition(cancelled))
        solved, cause = bool(status), _CAUSES.get(status.asString())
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
        return Plan(request, statistics, planner.search, path, cause=cause, checker=checker)

    def _checker(self, space: PlanningSpace) -> ValidityChecker | None:
        """Give the user's check, for the states of `space`."""
        is_valid = self._is_valid
        return is_valid and (lambda state: bool(is_valid(space.configuration(state))))

    def _ompl_space(
        self, space: PlanningSpace, robot: Robot, checker: ValidityChecker | None
    ) -> ob.SpaceInformation:
        information = space_information(robot, space.limits, space.start_repair[-1])
        if checker:
            # Weakly, since Python cannot collect a cycle that runs through C++.
            check, size = proxy(checker), robot.dimension
            information.setStateValidityChecker(lambda state: check(as_config(state, size)))
            spacing = self._settings.step / _CHECKS_A_STEP
            information.setStateValidityCheckingResolution(spacing / information.getMaximumExtent())
            information.setup()
        return information

    def smooth(self, plan: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """Shorten a plan that has a path: `shortcut`, and then `search_again`."""
        return self.search_again(self._shortened(plan, cancelled), cancelled)

    def is_worth_searching_again(self, plan: Plan, searches: int = 1) -> bool:
        """Say whether a smoothed plan is long and was cheap, after that many `searches` for it."""
        found, settings = plan.statistics, self._settings
        long = found.length >= (searches + 1) * self._problem.grasp.span
        return long and searches < settings.searches and found.samples <= settings.max_samples / 20

    def search_again(self, best: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """Restart the search once for each object's length of a path, and keep the shortest.

        Shortcuts seldom undo a needless way round an obstacle. It stops once two searches agree.
        """
        searches, agree = 1, False
        while self.is_worth_searching_again(best, searches) and not agree and not cancelled():
            searches += 1
            rival = self.search(best.request, cancelled)
            if rival.statistics.solved:
                rival = self._shortened(rival, cancelled, best.statistics.length)
                agree = isclose(rival.statistics.length, best.statistics.length, rel_tol=_SAME_WAY)
                best, rival = sorted((best, rival), key=lambda each: each.statistics.length)
            best = replace(best, statistics=best.statistics.with_effort_of(rival.statistics))
        return self._timed(best) if best.trajectory is None else best

    def shortcut(self, plan: Plan, cancelled: Callable[[], bool] = never) -> Plan:
        """Apply the paper's ShortcutSmooth to a plan's path, and time it for the robot."""
        return self._timed(self._shortened(plan, cancelled))

    def _shortened(self, plan: Plan, cancelled: Callable[[], bool], to_beat: float = inf) -> Plan:
        if plan.search is None or plan.path is None:
            raise ValueError("this plan has no path to smooth")
        began = perf_counter()
        smoother = Smoother(plan.search, self._settings.smoothing_span, next(self._next_seeds()))
        self._shorten(smoother, cancelled, to_beat)
        smoothed = smoother.path()
        statistics = replace(
            plan.statistics,
            smooth_s=perf_counter() - began,
            smooth_validity_s=smoother.statistics.validity_s,
            smooth_visibility_s=smoother.statistics.visibility_s,
            length=polyline_length(smoothed),
        )
        return replace(plan, statistics=statistics, smoothed=smoothed, trajectory=None)

    def _timed(self, plan: Plan) -> Plan:
        """Add the trajectory along the smoothed path, and the stroke that starts where it ends."""
        if (path := plan.smoothed) is None:
            return plan
        began, request, space = perf_counter(), plan.request, plan.request.space
        stroke = min(request.strokes, key=lambda each: float(np.abs(each[0] - path[-1]).max()))
        corners = np.vstack([space.start_repair[:-1], path])
        trajectory = space.trajectory(corners, stroke[1:], request.goal.turn)
        trajectory, placing = eased(self._kinematics, request, trajectory, stroke)
        seconds = plan.statistics.smooth_s + perf_counter() - began
        statistics = replace(plan.statistics, smooth_s=seconds)
        return replace(plan, statistics=statistics, trajectory=trajectory, placing=placing)

    def _shorten(self, smoother: Smoother, cancelled: Callable[[], bool], to_beat: float) -> None:
        """Draw shortcuts in rounds, one for each step of the path, until a round gains little.

        Gains dwindle, so it also stops if another like the last would not reach `to_beat`.
        """
        settings = self._settings
        left = settings.smoothing_iterations
        while left > 0 and not cancelled():
            before = smoother.length
            draws = min(left, max(_LEAST_ROUND, int(before / settings.step)))
            smoother.run(draws)
            left -= draws
            least = max(settings.smoothing_tolerance * before, smoother.length - to_beat)
            if before - smoother.length < least:
                return

    def _next_seeds(self) -> Iterator[int]:
        """Give a new stream of seeds, so that cancelling one call does not shift the next."""
        stream = Random(self._random.getrandbits(64))
        return iter(lambda: stream.getrandbits(64), None)
