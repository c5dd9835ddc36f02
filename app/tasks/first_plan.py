"""A plan from where a task starts, with the object at rest."""

from ...model.arrays import Array
from ...model.errors import TautbandError
from ...planning import Plan, Planner, Request, TaskModel
from ...planning.grasping import GraspPlanner


def first_request(model: TaskModel, start: Array | None = None) -> Request:
    start, points = model.kinematics.start if start is None else start, model.object.mesh.initial
    band = model.band(start, points)
    request = Planner(model).choose_goal(start, band, model.error.correspond(points), [band])
    if request is None:
        raise TautbandError("the targets are unreachable: the robot fits nowhere near them")
    return request


def first_plan(model: TaskModel, seed: int) -> Plan:
    """Plan from the task's start or, if the grippers start open, from where they would lift."""
    start = model.kinematics.start
    if not model.object.is_holding:
        grasps = GraspPlanner(model, Planner(model, seed), start, model.object.mesh.initial)
        if (found := grasps.plan()) is None:
            raise TautbandError(f"the object cannot be picked up: {grasps.cause}")
        model, start = model.with_values(model.world, found.grasp, model.objective), found.lift[-1]
    planner = Planner(model, seed)
    plan = planner.search(first_request(model, start))
    return planner.smooth(plan) if plan.statistics.solved else plan
