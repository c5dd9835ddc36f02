"""Speed scaling: a task as it is carried out on a robot."""

import math

from ....drivers.ros2.moving_average import window
from ....model import BadInput, Task
from ....model.task.arms import Arms
from ....model.task.ros2 import Ros2Settings


def robot_of(task: Task) -> tuple[Arms, Ros2Settings]:
    if task.robot.type != "urdf":
        raise BadInput(
            'robot.type: ROS 2 drives joints, and "grippers" have none. Describe the arms with '
            'type = "urdf", as the example placemat does.'
        )
    settings = task.ros2 or Ros2Settings()
    return task.robot, settings.with_grippers() if task.works_fingers else settings


def at_speed(task: Task, share: float) -> Task:
    """Scale `task` to the robot's rate and to `share` of its speeds, and its time limits too.

    The joints go no faster than lets them reverse within the braking time, at the least of the
    accelerations and jerks that the task and the URDF allow. They keep to their soft limits.
    """
    arms, settings = robot_of(task)
    period = 1 / settings.rate
    braking = window(period, settings.braking_time) * period
    jerk = min(settings.max_jerk, *(joint.max_jerk for joint in arms.driven_joints))
    accelerations = (joint.max_acceleration for joint in arms.driven_joints)
    acceleration = min(settings.max_acceleration, jerk * period / 2, *accelerations)
    joint_speed = min(share * arms.max_joint_speed, acceleration * braking / 2)
    slowdown = arms.max_joint_speed / joint_speed
    ticks = arms.period / period  # On the robot, for each in simulation.
    changes = {
        "robot": {
            "period": period,
            "max_speed": share * arms.max_speed,
            "max_joint_speed": joint_speed,
            "soft_limits": True,
        },
        "prediction": {
            "history": math.ceil(task.prediction.history * ticks * slowdown),
            "interval": math.ceil(task.prediction.interval * ticks / share),
        },
        "run": {"time_limit": min(task.run.time_limit * slowdown, 1e6)},
    }
    tables = {name: getattr(task, name).model_copy(update=new) for name, new in changes.items()}
    return task.model_copy(update={**tables, "ros2": settings})
