"""Which sensor a task has on a robot."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....drivers.ros2.bus import Bus
from ....drivers.ros2.camera import Ros2Camera
from ....drivers.ros2.robot import Ros2Robot
from ....drivers.ros2.tracker import Ros2Tracker
from ....model import ObjectSensor, Task
from ....model.camera import Camera
from ....model.task.ros2 import Ros2Settings
from ....model.task.sensing import CameraSettings
from ....planning import TaskModel
from ..sensing import live_sensing, open_camera
from .speed_scaling import robot_of


@contextmanager
def robot_camera(
    bus: Bus, robot: Ros2Robot, topics: Ros2Settings, settings: CameraSettings
) -> Iterator[Camera]:
    """For a robot that is connected. A simulated one has its own camera in a Kinect's place."""
    if settings.driver == "ros2" or (settings.driver == "kinect" and robot.clock.simulated):
        yield Ros2Camera(bus, robot.clock, topics, settings)
    else:
        with open_camera(settings, robot.clock.now) as camera:
            yield camera


@contextmanager
def object_sensor(
    bus: Bus, robot: Ros2Robot, model: TaskModel
) -> Iterator[tuple[ObjectSensor, Camera | None]]:
    """Tags and their camera if the task has a `[sensing]` table, and else the user's tracker."""
    sensing, (_, topics) = model.task.sensing, robot_of(model.task)
    if sensing is None:
        yield Ros2Tracker(bus, robot.clock, topics, model.object.mesh.rest), None
        return
    with (
        robot_camera(bus, robot, topics, sensing.camera) as camera,
        live_sensing(sensing, model, robot, camera) as sensor,
    ):
        if isinstance(camera, Ros2Camera):
            robot.pace.is_caught_up = camera.is_caught_up
        yield sensor, camera


def replays_frames(task: Task) -> bool:
    """Whether the task's camera is a recording, whose old frames pass for fresh ones."""
    return task.sensing is not None and task.sensing.camera.driver == "recording"


def why_no_frame(camera: Camera | None) -> str | None:
    """If `camera` has given no frame yet, and knows why."""
    return camera.why_no_frame() if isinstance(camera, Ros2Camera) else None
