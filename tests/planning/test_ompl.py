"""RRT-EB obeys the start, the goal and the checks that a user gives OMPL."""

from itertools import count

import numpy as np
import pytest
from ompl import base as ob

from tautband.app import load_task
from tautband.app.tasks.first_plan import first_request
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.planning import Planner, TaskModel
from tautband.planning.search.rrt_eb import (
    RRTEB,
    BandGoal,
    as_configs,
    as_state,
    space_information,
)


def solve(model, change=lambda space, problem: None, goal_type=BandGoal):
    request = first_request(model)
    robot, goals = request.space.robot, np.array([request.strokes[0][0]])
    space = space_information(robot, request.space.limits)
    problem = ob.ProblemDefinition(space)
    problem.addStartState(as_state(space, request.space.start_repair[-1]))
    problem.setGoal(goal_type(space, robot, request.goal, goals))
    change(space, problem)
    settings = model.task.planner.model_copy(update={"max_samples": 2000})
    planner = RRTEB(space, robot, request.band, request.max_length, (), settings, 0.01, count())
    planner.setProblemDefinition(problem)
    solved = planner.solve(ob.PlannerTerminationCondition(lambda: False))
    return as_configs(problem.getSolutionPath(), 6) if solved else None


def planned(planner, model):
    start, points = model.kinematics.start, model.object.mesh.rest
    request = planner.choose_goal(start, model.band(start, points), model.error.correspond(points))
    plan = planner.smooth(planner.search(request))
    return np.array([model.tips(configuration) for configuration in plan.trajectory])


@pytest.mark.parametrize("side", [1, -1])
def test_a_validity_checker_decides_the_side_of_the_pillar(pillar, side):
    def is_valid(state):
        return all(abs(x) > 0.03 or side * y > 0 for x, y in (state[0:2], state[3:5]))

    path = solve(pillar, lambda space, _: space.setStateValidityChecker(is_valid))
    for tip in (path[:, :3], path[:, 3:]):
        last = np.flatnonzero(tip[:, 0] > 0)[-1]
        assert side * np.interp(0, *tip[[last + 1, last], :2].T) > 0


def test_the_path_runs_from_the_problems_start_to_its_goal(pillar):
    start = pillar.tips(pillar.kinematics.start).ravel() + np.tile([0, 0, 0.03], 2)
    end = start + np.tile([0, 0.05, 0.04], 2)

    def change(space, problem):
        problem.setStartAndGoalStates(as_state(space, start), as_state(space, end), 1e-6)

    assert solve(pillar, change)[[0, -1]] == pytest.approx(np.array([start, end]))


def test_nothing_is_found_if_a_check_or_the_goal_refuses_everything(pillar):
    class Immobile(ob.MotionValidator):
        def checkMotion(self, start, end):
            return False

    class Distant(BandGoal):
        def distanceGoal(self, state):
            return 1.0

    assert solve(pillar) is not None
    assert solve(pillar, lambda space, _: space.setMotionValidator(Immobile(space))) is None
    assert solve(pillar, lambda space, _: space.setStateValidityChecker(lambda _: False)) is None
    assert solve(pillar, goal_type=Distant) is None


@pytest.mark.parametrize("name", ["single_pillar", "placemat"])
def test_a_smoothed_plan_avoids_a_keep_out_zone_on_its_usual_way(name):
    model, radius = TaskModel(load_task(name)), 0.03
    usual = planned(Planner(model), model)
    centre = usual[len(usual) // 4, 0]

    def distance(tips):
        return np.linalg.norm(tips - centre, axis=-1).min()

    planner = Planner(model)
    planner.set_validity_checker(lambda configuration: distance(model.tips(configuration)) > radius)
    tips = planned(planner, model)
    assert distance(tips) > radius - 0.001  # It is asked every 5 mm.
    assert tips[-1] == pytest.approx(usual[-1], abs=1e-3)


def test_a_teams_checker_outlasts_a_change_of_model_and_a_refused_start_is_named(pillar):
    start = pillar.tips(pillar.kinematics.start)
    with SimulatedWorld(pillar.task, seed=0) as world, Team(pillar, world, world) as team:
        team.set_validity_checker(lambda at: np.abs(pillar.tips(at) - start).max() > 0.01)
        for planner in (team.planner, team.derive(pillar)["planner"]):
            plan = planner.search(first_request(pillar))
            assert plan.cause == "the robot starts where its validity check fails"


def test_an_error_in_the_checker_reaches_the_caller(pillar):
    request, planner = first_request(pillar), Planner(pillar)
    calls = count()
    planner.set_validity_checker(lambda _: 1 / (20 - next(calls)) != 0)
    with pytest.raises(ZeroDivisionError):
        planner.search(request)
