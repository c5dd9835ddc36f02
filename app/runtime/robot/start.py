"""A robot whose task has no `start` starts where it is."""

from ....model import DriverFault, Robot
from ....planning import TaskModel
from ...tasks.checks import grasp_faults
from ...tasks.start_pose import started_at


def from_where_it_is(model: TaskModel, robot: Robot) -> TaskModel:
    """Raises `DriverFault` if the task has the object in the hands, but they are elsewhere."""
    if (task := started_at(model.task, robot.state().actual)) is model.task:
        return model
    if task.robot.holding and (fault := next(grasp_faults(task), None)):
        raise DriverFault(f"cannot start where the robot is: {fault.message}")
    return TaskModel(task)
