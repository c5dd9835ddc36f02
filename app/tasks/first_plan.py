"""A plan from where a task starts, with the object at rest."""

from ...model.errors import TautbandError
from ...planning import Plan, Planner, Request, TaskModel


def first_request(model: TaskModel) -> Request:
    start, points = model.kinematics.start, model.object.mesh.initial
    band = model.band(start, points)
    request = Planner(model).choose_goal(start, band, model.error.correspond(points), [band])
    if request is None:
        raise TautbandError("the targets are unreachable: the robot fits nowhere near them")
    return request


def first_plan(model: TaskModel, seed: int) -> Plan:
    planner = Planner(model, seed)
    plan = planner.search(first_request(model))
    return planner.smooth(plan) if plan.statistics.solved else plan
