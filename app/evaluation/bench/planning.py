"""RRT-EB and smoothing, beside OMPL's RRTConnect and path simplifier with no band.

Times are CPU time: on a busy machine the longer of two short jobs is the one that is interrupted.
The baseline reaches the core's checks through Python, which costs it several times what they do,
so `plan_over_rrtconnect` flatters RRT-EB: only a value above 1 shows anything.
"""

from statistics import fmean, median
from time import thread_time
from typing import cast

from ompl import base as ob
from ompl import geometric as og
from ompl import util as ou

from ....model.errors import TautbandError
from ....planning import Planner, Request, TaskModel
from ....planning.search.rrt_eb import as_state, space_information
from ...tasks.first_plan import first_request

# Shares of the space's extent. OMPL's default is 0.2; the baseline gets whichever is fastest.
_RANGES = (0.05, 0.2, 1.0)
_PATIENCE = 60.0  # s


def planning_figures(model: TaskModel, seeds: int) -> dict[str, float | str]:
    ou.setLogLevel(ou.LogLevel.LOG_ERROR)
    request = first_request(model)
    ranges = () if model.task.robot.type == "urdf" else _RANGES
    ours, lengths, theirs = [], [], {share: [] for share in ranges}
    for seed in range(seeds):
        planner = Planner(model, seed)
        began = thread_time()
        plan = planner.smooth(planner.search(request))
        ours.append(thread_time() - began)
        lengths.append(plan.statistics.length)
        for share, seconds in theirs.items():
            seconds.append(_time_rrt_connect(request, share))
    figures: dict[str, float | str] = {
        "plan_ms": 1000 * median(ours),
        "plan_mean_ms": 1000 * fmean(ours),
        "path_length": fmean(lengths),
    }
    if theirs:
        baseline = min(median(seconds) for seconds in theirs.values())
        figures["rrtconnect_ms"] = 1000 * baseline
        figures["plan_over_rrtconnect"] = median(ours) / baseline
    else:
        figures["plan_over_rrtconnect"] = "uniform samples almost never keep arms' tips in bounds"
    return figures


def _time_rrt_connect(request: Request, range_share: float) -> float:
    space = space_information(request.space.robot, request.space.limits)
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
    return thread_time() - began
