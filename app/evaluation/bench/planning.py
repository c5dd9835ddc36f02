"""Whole plans, from choosing the goal to the trajectory, and OMPL's RRTConnect with no band.

Times are CPU time: on a busy machine the longer of two short jobs is the one that is interrupted.
"""

from statistics import fmean, median
from time import thread_time
from typing import NamedTuple, cast

import numpy as np
from ompl import base as ob
from ompl import geometric as og
from ompl import util as ou

from ....model.errors import TautbandError
from ....planning import Plan, Planner, Request, TaskModel
from ....planning._native import Robot
from ....planning.search.rrt_eb import as_path, as_state, space_information
from .hard_queries import FAMILIES, IMPOSSIBLE, hard_query

# Shares of the space's extent. OMPL's default is 0.2; the baseline gets whichever is fastest.
_RANGES = (0.05, 0.2, 1.0)
_PATIENCE = 60.0  # s
_IDLE_CALLS = 500
_FIRST_SEED = 1000  # of the hard queries; the planner was tuned on lower ones


class _Timed(NamedTuple):
    plan: Plan | None  # None if no goal was found.
    goal_s: float
    whole_s: float


def planning_figures(model: TaskModel, seeds: int) -> dict[str, float | str]:
    ou.setLogLevel(ou.LogLevel.LOG_ERROR)
    ranges = () if model.task.robot.type == "urdf" else _RANGES
    ours, lengths, theirs = [], [], {share: [] for share in ranges}
    for seed in range(seeds):
        plan, goal_s, whole_s = _time_plan(model, seed)
        if plan is None or not plan.statistics.solved:
            raise TautbandError(f"seed {seed} gave no plan")
        ours.append((goal_s, whole_s))
        lengths.append(plan.statistics.length)
        for share, seconds in theirs.items():
            seconds.append(_time_rrt_connect(plan.request, share))
    goals, wholes = np.transpose(ours)
    figures: dict[str, float | str] = {
        **_spread(wholes.tolist()),
        "goal_ms": 1000 * median(goals),
        "path_length": fmean(lengths),
    }
    if not theirs:
        figures["plan_over_rrtconnect"] = "uniform samples almost never keep arms' tips in bounds"
    elif (baseline := min(map(median, theirs.values()))) <= 0:
        figures["plan_over_rrtconnect"] = "the baseline's time was lost in the noise"
    else:  # The baseline is given its goal.
        figures["rrtconnect_ms"] = 1000 * baseline
        figures["plan_over_rrtconnect"] = median(wholes - goals) / baseline
    return figures


def hard_query_figures(seeds: int) -> dict[str, float]:
    """Plan once for each of `seeds` scenes of each family. A failure counts with its time."""
    runs = {
        family: [
            _time_plan(TaskModel(hard_query(family, seed)), seed)
            for seed in range(_FIRST_SEED, _FIRST_SEED + seeds)
        ]
        for family in FAMILIES
    }
    hopeless = runs.pop(IMPOSSIBLE)
    others = [run for family in runs.values() for run in family]
    searches = [run.plan.statistics for run in others if run.plan]
    return {
        "queries": len(others),
        "solved": sum(found.solved for found in searches),
        "most_samples": max((found.samples for found in searches), default=0),
        **_spread([run.whole_s for run in others]),
        "give_up_ms": 1000 * median(run.whole_s for run in hopeless),
    }


def _spread(seconds: list[float]) -> dict[str, float]:
    return {
        "plan_ms": 1000 * median(seconds),
        "plan_mean_ms": 1000 * fmean(seconds),
        "plan_p99_ms": 1000 * float(np.percentile(seconds, 99)),
    }


def _time_plan(model: TaskModel, seed: int) -> _Timed:
    start, points = model.kinematics.start, model.object.mesh.initial
    band, pairs = model.band(start, points), model.error.correspond(points)
    planner, began = Planner(model, seed), thread_time()
    request = planner.choose_goal(start, band, pairs, [band])
    chosen = thread_time()
    plan = request and planner.search(request)
    if plan and plan.statistics.solved:
        plan = planner.smooth(plan)
    return _Timed(plan, chosen - began, thread_time() - began)


class _CountedChecks:
    """Stands for a robot, and counts how often OMPL comes through Python to check it."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self.dimension, self.calls = robot, robot.dimension, 0

    def is_free(self, config: list[float]) -> bool:
        self.calls += 1
        return self._robot.is_free(config)

    def can_move(self, start: list[float], end: list[float]) -> bool:
        self.calls += 1
        return self._robot.can_move(start, end)


def _time_rrt_connect(request: Request, range_share: float) -> float:
    """Time the search and `simplifyMax`, less the cost of reaching the checks through Python.

    That cost is taken from checks of motions of no length, so it is a little overstated, which
    favours the baseline.
    """
    checks = _CountedChecks(request.space.robot)
    space = space_information(cast(Robot, checks), request.space.limits)
    problem = ob.ProblemDefinition(space)
    ends = (request.space.start_repair[-1], request.strokes[0][0])
    problem.setStartAndGoalStates(*(as_state(space, config) for config in ends))
    planner = og.RRTConnect(space)
    planner.setRange(range_share * space.getMaximumExtent())
    planner.setProblemDefinition(problem)
    planner.setup()
    began = thread_time()
    planner.solve(ob.timedPlannerTerminationCondition(_PATIENCE))
    if not problem.hasExactSolution():
        raise TautbandError(f"the baseline, RRTConnect, found no path in {_PATIENCE:g} s")
    og.PathSimplifier(space).simplifyMax(cast(og.PathGeometric, problem.getSolutionPath()))
    seconds, calls = thread_time() - began, checks.calls

    idle = as_path(space, np.tile(ends[0], (_IDLE_CALLS, 1)))
    began = thread_time()
    idle.check()
    return seconds - calls * (thread_time() - began) / (checks.calls - calls)
