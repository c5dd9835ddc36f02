"""RRT-EB, wrapped as an OMPL planner.

OMPL's states hold the robot alone. The band at a state follows from the way there, so the core
keeps it beside each node of the tree. The core's checks always apply, and never leave C++. A
validity checker or a motion validator that a user gives OMPL is called back as well.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
from ompl import base as ob
from ompl import geometric as og

from ...model.arrays import Array
from ...model.task.settings import PlannerSettings
from .._native import Band, ExternalCheck, Query, Robot, Search, SearchSettings
from ..goals import Goal
from ..goals.goal import EXACT
from ..recovery import Snag

State = Any  # OMPL's stubs leave out that its vector states can be sliced.

_BATCH = 128  # samples between two looks at the termination condition
_MOST_GOALS = 32  # drawn from a goal region


class CoreValidityChecker(ob.StateValidityChecker):
    """It accepts `start` in any case: the core lets a robot leave a state that is too close."""

    def __init__(self, space: ob.SpaceInformation, robot: Robot, start: Array | None) -> None:
        super().__init__(space)
        self._robot = robot
        self._all = slice(0, robot.dimension)
        self._start = None if start is None else start.tolist()

    def isValid(self, state: State) -> bool:
        config = state[self._all]
        return config == self._start or self._robot.is_free(config)


class CoreMotionValidator(ob.MotionValidator):
    def __init__(self, space: ob.SpaceInformation, robot: Robot) -> None:
        super().__init__(space)
        self._robot = robot
        self._all = slice(0, robot.dimension)

    def checkMotion(self, start: State, end: State) -> bool:
        return self._robot.can_move(start[self._all], end[self._all])


def space_information(
    robot: Robot, limits: Array, start: Array | None = None
) -> ob.SpaceInformation:
    """OMPL's space between `limits` (2, D), with the core's checks of states and motions."""
    size = robot.dimension
    bounds = ob.RealVectorBounds(size)
    for axis, (low, high) in enumerate(limits.T.tolist()):
        bounds.setLow(axis, low)
        bounds.setHigh(axis, high)
    states = ob.RealVectorStateSpace(size)
    states.setBounds(bounds)
    space = ob.SpaceInformation(states)
    space.setStateValidityChecker(CoreValidityChecker(space, robot, start))
    space.setMotionValidator(CoreMotionValidator(space, robot))
    space.setup()
    return space


def with_checks_of(space: ob.SpaceInformation, robot: Robot) -> Robot:
    """Add to `robot` the checks that a user has given `space`, with states at its resolution."""
    checks_states = not isinstance(space.getStateValidityChecker(), CoreValidityChecker)
    checks_motions = not isinstance(space.getMotionValidator(), CoreMotionValidator)
    if not (checks_states or checks_motions):
        return robot
    spacing = space.getStateSpace().getLongestValidSegmentLength()

    def allows(start: Sequence[float], end: Sequence[float]) -> bool:
        ends = np.array([start, end])
        if checks_states:
            steps = max(math.ceil(math.dist(start, end) / spacing), 1)
            configs = np.linspace(ends[1], ends[0], steps, endpoint=False)
            if not all(space.isValid(as_state(space, config)) for config in configs):
                return False
        return not checks_motions or space.checkMotion(*(as_state(space, end) for end in ends))

    return ExternalCheck(robot, allows)


def as_state(space: ob.SpaceInformation, config: Array) -> State:
    state: State = space.allocState()
    state[0 : len(config)] = config.tolist()
    return state


def as_path(space: ob.SpaceInformation, configs: Array) -> og.PathGeometric:
    path, state = og.PathGeometric(space), as_state(space, configs[0])
    for config in configs.tolist():
        state[0 : len(config)] = config
        path.append(state)  # It takes a copy.
    return path


def as_config(state: State, dimension: int) -> Array:
    return np.array(state[0:dimension])


def as_configs(path: ob.Path, dimension: int) -> Array:
    states: list[State] = cast(og.PathGeometric, path).getStates()
    return np.array([state[0:dimension] for state in states])


class BandGoal(ob.GoalRegion):
    """The tips at `goal`, as they are at `configs` (G, D). RRT-EB also checks the band there."""

    def __init__(
        self, space: ob.SpaceInformation, robot: Robot, goal: Goal, configs: Array
    ) -> None:
        super().__init__(space)
        self.setThreshold(goal.radius)
        self._robot = robot
        self.goal = goal
        self.configs = configs

    def distanceGoal(self, state: State) -> float:
        here, there = self._robot.tips(
            np.array([state[0 : self._robot.dimension], self.configs[0]])
        )
        return float(np.linalg.norm((here - there).reshape(2, 3), axis=1).max())


class RRTEB(ob.Planner):
    """Grows a tree from the problem's start, and starts anew if one grows too large.

    `band` is the band at that start. The goal is a `BandGoal`, or any that OMPL can sample, at
    which any band will do. Budgets count samples, not seconds, so that a seed gives the same path
    on any machine.

    Attributes:
        search: The latest tree.
        totals: The core's statistics, summed over all trees.
    """

    def __init__(
        self,
        space: ob.SpaceInformation,
        robot: Robot,
        band: Band,
        max_length: float,
        keep_out: Sequence[Snag],
        settings: PlannerSettings,
        sight_spacing: float,
        seeds: Iterator[int],
    ) -> None:
        super().__init__(space, "RRT-EB")
        self._robot = robot
        self._band = band
        self._max_length = max_length
        self._keep_out = keep_out
        self._settings = settings
        self._sight_spacing = sight_spacing
        self._seeds = seeds
        self.search: Search | None = None
        self.totals: Counter[str] = Counter()

    def solve(self, should_stop: ob.PlannerTerminationCondition) -> ob.PlannerStatus:  # pyright: ignore
        settings, problem = self._settings, self.getProblemDefinition()
        space = self.getSpaceInformation()
        if (start := self._start()) is None:
            return ob.PlannerStatus(ob.PlannerStatus.INVALID_START)
        if not len(goals := self._goals(problem.getGoal())):
            return ob.PlannerStatus(ob.PlannerStatus.INVALID_GOAL)
        query = self._query(with_checks_of(space, self._robot), *start, problem.getGoal(), goals)
        rules = SearchSettings(
            settings.band_weight,
            settings.band_points,
            settings.best_near_radius,
            np.array(settings.bounds.min),
            np.array(settings.bounds.max),
            settings.goal_bias,
            settings.bidirectional,
        )
        allowance = settings.restart_samples
        while self.totals["samples"] < settings.max_samples and not should_stop():
            self.search = search = Search(query, rules, next(self._seeds))
            limit = min(allowance, settings.max_samples - self.totals["samples"])
            while (left := limit - search.statistics.samples) > 0 and not should_stop():
                if search.grow(min(_BATCH, left)):
                    break
            self._count(search)
            if len(path := search.path()):
                if problem.getGoal().isSatisfied(as_state(space, path[-1])):
                    problem.addSolutionPath(as_path(space, path))
                    return ob.PlannerStatus(True, False)
                self.totals["samples"] += _BATCH  # A straight path takes none, and would recur.
            allowance += allowance // 2  # A hard problem gets a large tree in the end.
        return ob.PlannerStatus(False, False)

    def _start(self) -> tuple[Array, Band] | None:
        """Give the problem's first valid start, and the band with its ends there."""
        # Not by the problem's getStartState, which in OMPL 2.0.1 leads to a double free.
        starts = self.getPlannerInputStates()
        starts.restart()
        state: State = starts.nextStart()
        if state is None:
            return None
        config = np.array(state[0 : self._robot.dimension])
        band, tips = self._band, self._robot.tips(config[None]).reshape(2, 3)
        if np.abs(band.points[[0, -1]] - tips).max() > EXACT:
            band = band.dragged(tips)
        return None if band is None else (config, band)

    def _goals(self, region: ob.Goal) -> Array:
        """Give the configs (G, D) to aim for: those of `region` that satisfy it and are valid."""
        space = self.getSpaceInformation()
        states: list[State]
        if isinstance(region, BandGoal):
            states = [as_state(space, config) for config in region.configs]
        elif isinstance(region, ob.GoalSampleableRegion):
            states = [space.allocState() for _ in range(min(region.maxSampleCount(), _MOST_GOALS))]
            for state in states:
                region.sampleGoal(state)
        else:
            raise TypeError("RRT-EB needs a BandGoal, or a goal that can be sampled")
        fit = [state for state in states if region.isSatisfied(state) and space.isValid(state)]
        return np.array([state[0 : self._robot.dimension] for state in fit])

    def _query(
        self, robot: Robot, start: Array, band: Band, region: ob.Goal, goals: Array
    ) -> Query:
        goal = region.goal if isinstance(region, BandGoal) else Goal("a given state", goals[:0])
        return Query(
            robot,
            start,
            band,
            goals,
            goal.radius,
            goal.band,
            list(goal.blacklist),
            self._sight_spacing,
            self._max_length,
            self._settings.step,
            self._settings.step * self._settings.max_stride,
            np.reshape([(*snag.place, snag.reach) for snag in self._keep_out], (-1, 4)),
        )

    def _count(self, search: Search) -> None:
        names = ("samples", "states", "nearest_s", "validity_s", "visibility_s")
        self.totals.update({name: getattr(search.statistics, name) for name in names}, trees=1)
