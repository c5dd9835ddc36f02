"""RRT-EB, wrapped as an OMPL planner.

OMPL's states hold the robot alone. The band at a state follows from the way there, so the core
keeps it beside each node of the tree. The search makes the core's checks alone. Any other checks
that OMPL is given judge the paths that it finds, but do not guide it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np
from ompl import base as ob
from ompl import geometric as og

from ...model.arrays import Array
from ...model.task.settings import PlannerSettings
from .._native import Band, Query, Robot, Search, SearchSettings
from ..goals import Goal
from ..recovery import Snag

State = Any  # OMPL's stubs leave out that its vector states can be sliced.

_BATCH = 128  # samples between two looks at the termination condition


class CoreValidityChecker(ob.StateValidityChecker):
    def __init__(self, space: ob.SpaceInformation, robot: Robot) -> None:
        super().__init__(space)
        self._robot = robot
        self._all = slice(0, robot.dimension)

    def isValid(self, state: State) -> bool:
        return self._robot.is_free(state[self._all])


class CoreMotionValidator(ob.MotionValidator):
    def __init__(self, space: ob.SpaceInformation, robot: Robot) -> None:
        super().__init__(space)
        self._robot = robot
        self._all = slice(0, robot.dimension)

    def checkMotion(self, start: State, end: State) -> bool:
        return self._robot.can_move(start[self._all], end[self._all])


def space_information(robot: Robot, limits: Array) -> ob.SpaceInformation:
    """OMPL's space between `limits` (2, D), with the core's checks of states and motions."""
    size = robot.dimension
    bounds = ob.RealVectorBounds(size)
    for axis, (low, high) in enumerate(limits.T.tolist()):
        bounds.setLow(axis, low)
        bounds.setHigh(axis, high)
    states = ob.RealVectorStateSpace(size)
    states.setBounds(bounds)
    space = ob.SpaceInformation(states)
    space.setStateValidityChecker(CoreValidityChecker(space, robot))
    space.setMotionValidator(CoreMotionValidator(space, robot))
    space.setup()
    return space


def as_state(space: ob.SpaceInformation, config: Array) -> State:
    state: State = space.allocState()
    state[0 : len(config)] = config.tolist()
    return state


def as_path(space: ob.SpaceInformation, configs: Array) -> og.PathGeometric:
    path = og.PathGeometric(space)
    for config in configs:
        path.append(as_state(space, config))
    return path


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
    """Grows a tree from the config `start` and its `band`, and starts anew if one grows too large.

    Budgets count samples, not seconds, so that a seed gives the same path on any machine.

    Attributes:
        search: The latest tree.
        totals: The core's statistics, summed over all trees.
    """

    def __init__(
        self,
        space: ob.SpaceInformation,
        robot: Robot,
        start: Array,
        band: Band,
        max_length: float,
        keep_out: Sequence[Snag],
        settings: PlannerSettings,
        sight_spacing: float,
        seeds: Iterator[int],
    ) -> None:
        super().__init__(space, "RRT-EB")
        self._robot = robot
        # Not read from the problem: in OMPL 2.0.1, getStartState leads to a double free.
        self._start = start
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
        query = self._query(problem)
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
                if self._passes_other_checks(path, problem):
                    problem.addSolutionPath(as_path(self.getSpaceInformation(), path))
                    return ob.PlannerStatus(True, False)
                self.totals["samples"] += _BATCH  # A straight path takes none, and would recur.
            allowance += allowance // 2  # A hard problem gets a large tree in the end.
        return ob.PlannerStatus(False, False)

    def _passes_other_checks(self, path: Array, problem: ob.ProblemDefinition) -> bool:
        """Whether `path` (N, D) meets the goal and the checks that a user has given OMPL.

        The core's own are not repeated: they let a robot leave a start that they call invalid.
        """
        space = self.getSpaceInformation()
        states = [as_state(space, config) for config in path]
        if not problem.getGoal().isSatisfied(states[-1]):
            return False
        if not isinstance(space.getMotionValidator(), CoreMotionValidator) and not all(
            space.checkMotion(start, end) for start, end in pairwise(states)
        ):
            return False
        if isinstance(space.getStateValidityChecker(), CoreValidityChecker):
            return True
        dense = as_path(space, path)
        dense.interpolate()
        return all(map(space.isValid, dense.getStates()))

    def _query(self, problem: ob.ProblemDefinition) -> Query:
        region = problem.getGoal()
        if not isinstance(region, BandGoal):
            raise TypeError("RRT-EB needs a BandGoal")
        return Query(
            self._robot,
            self._start,
            self._band,
            region.configs,
            region.getThreshold(),
            region.goal.band,
            list(region.goal.blacklist),
            self._sight_spacing,
            self._max_length,
            self._settings.step,
            self._settings.step * self._settings.max_stride,
            np.reshape([(*snag.place, snag.reach) for snag in self._keep_out], (-1, 4)),
        )

    def _count(self, search: Search) -> None:
        names = ("samples", "states", "nearest_s", "validity_s", "visibility_s")
        self.totals.update({name: getattr(search.statistics, name) for name in names}, trees=1)
