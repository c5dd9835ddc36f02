"""RRT-EB obeys the checks that a user gives OMPL."""

from itertools import count

import numpy as np
import pytest
from ompl import base as ob

from tautband.app.tasks.first_plan import first_request
from tautband.planning.search.rrt_eb import RRTEB, BandGoal, as_configs, space_information


def solve(model, change=lambda space: None, goal_type=BandGoal):
    request = first_request(model)
    robot, goals = request.space.robot, np.array([request.strokes[0][0]])
    space = space_information(robot, request.space.limits)
    change(space)
    problem = ob.ProblemDefinition(space)
    problem.setGoal(goal_type(space, robot, request.goal, goals))
    settings = model.task.planner.model_copy(update={"max_samples": 6000})
    start, band = request.space.start_repair[-1], request.band
    planner = RRTEB(space, robot, start, band, request.max_length, (), settings, 0.01, count())
    planner.setProblemDefinition(problem)
    solved = planner.solve(ob.PlannerTerminationCondition(lambda: False))
    return as_configs(problem.getSolutionPath(), 6) if solved else None


@pytest.mark.parametrize("side", [1, -1])
def test_a_validity_checker_decides_the_side_of_the_pillar(pillar, side):
    def is_valid(state):
        return all(abs(x) > 0.01 or side * y > 0 for x, y in (state[0:2], state[3:5]))

    path = solve(pillar, lambda space: space.setStateValidityChecker(is_valid))
    for tip in (path[:, :3], path[:, 3:]):
        last = np.flatnonzero(tip[:, 0] > 0)[-1]
        assert side * np.interp(0, *tip[[last + 1, last], :2].T) > 0


def test_nothing_is_found_if_a_motion_validator_or_the_goal_refuses_everything(pillar):
    class Immobile(ob.MotionValidator):
        def checkMotion(self, start, end):
            return False

    class Distant(BandGoal):
        def distanceGoal(self, state):
            return 1.0

    assert solve(pillar) is not None
    assert solve(pillar, lambda space: space.setMotionValidator(Immobile(space))) is None
    assert solve(pillar, goal_type=Distant) is None
