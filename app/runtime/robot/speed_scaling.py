"""Speed scaling: a task as it is carried out on a robot."""

import math

import numpy as np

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

    Each joint goes no faster than lets it stop within the braking time, at the acceleration and
    the jerk that the task and the URDF allow it. The joints keep to their soft limits.
    """
    arms, settings = robot_of(task)
    period = 1 / settings.rate
    braking = window(period, settings.braking_time) * period
    tip_share = min(share, _speed_for_a_force_stop(task) / arms.max_speed)
    jerks = np.array([min(settings.max_jerk, joint.max_jerk) for joint in arms.driven_joints])
    caps = braking * np.minimum(settings.accelerations(arms), jerks * period / 4)
    speeds = np.minimum(caps, arms.speed_limits())
    slowdown = max(
        1 / tip_share, (np.minimum(arms.speed_limits(), arms.max_joint_speed) / speeds).max()
    )
    ticks = arms.period / period  # On the robot, for each in simulation.
    changes = {
        "robot": {
            "period": period,
            "max_speed": tip_share * arms.max_speed,
            "max_joint_speed": share * arms.max_joint_speed,
            "joint_speeds": dict(zip(arms.joints, speeds.tolist(), strict=True)),
            "soft_limits": True,
        },
        "prediction": {
            "history": math.ceil(task.prediction.history * ticks * slowdown),
            "interval": math.ceil(task.prediction.interval * ticks / tip_share),
        },
        "run": {"time_limit": min(task.run.time_limit * float(slowdown), 1e6)},
    }
    tables = {name: getattr(task, name).model_copy(update=new) for name, new in changes.items()}
    return task.model_copy(update={**tables, "ros2": settings})


def _speed_for_a_force_stop(task: Task) -> float:
    """Give the tips' speed [m/s] from which a stop cannot overstretch an object that was just taut.

    At worst both go on straight away from where it is caught, between them.
    """
    _, settings = robot_of(task)
    if not settings.wrenches:
        return math.inf
    span = task.object.length if task.object.type == "rope" else min(task.object.size)
    give = (task.object.max_stretch - 1) * span / 2
    return give / (settings.time_to_rest - settings.braking_time / 2)
