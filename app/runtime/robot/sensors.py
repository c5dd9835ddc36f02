"""Which sensor a task has on a robot."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ....drivers.cameras.files import ReplayedCamera, read_frames
from ....drivers.cameras.rgbd_folder import read_rgbd_frames
from ....drivers.ros2.camera import Ros2Camera
from ....drivers.ros2.node import Node
from ....drivers.ros2.robot import Ros2Robot
from ....drivers.ros2.tracker import Ros2Tracker
from ....model import DriverFault, ObjectSensor, Task
from ....model.camera import Camera
from ....model.task.ros2 import Ros2Settings
from ....model.task.sensing import CameraPose, CameraSettings
from ....planning import TaskModel
from ..sensing import live_sensing
from .speed_scaling import robot_of

_POLL = 0.02  # s


@contextmanager
def robot_camera(
    node: Node,
    robot: Ros2Robot,
    topics: Ros2Settings,
    settings: CameraSettings,
    in_colour: bool = False,
    needs_depth: bool = False,
) -> Iterator[Camera]:
    """Open a connected robot's camera. A simulated robot has its own in a Kinect's place."""
    if settings.driver == "ros2" or (settings.driver == "kinect" and robot.clock.simulated):
        yield Ros2Camera(node, robot.clock, topics, settings, in_colour, needs_depth)
    elif settings.path is not None:
        path, lens = settings.resolve(settings.path), settings.lens()
        frames = (
            read_rgbd_frames(path, lens) if needs_depth else read_frames(path, lens, settings.rate)
        )
        yield ReplayedCamera(frames, robot.now)
    else:
        from ....drivers.cameras.kinect import KinectCamera  # Only this needs the extra.

        with KinectCamera(settings, robot.now, in_colour, needs_depth) as kinect:
            yield kinect


@contextmanager
def object_sensor(
    node: Node, robot: Ros2Robot, model: TaskModel
) -> Iterator[tuple[ObjectSensor, Camera | None]]:
    """Open the sensor and its camera or, with no `[sensing]` table, the user's tracker."""
    sensing, (_, topics) = model.task.sensing, robot_of(model.task)
    if sensing is None:
        yield (
            Ros2Tracker(node, robot.clock, robot.transforms, topics, model.object.mesh.initial),
            None,
        )
        return
    wanted = sensing.markerless is not None, sensing.needs_depth
    with (
        robot_camera(node, robot, topics, sensing.camera, *wanted) as camera,
        live_sensing(sensing, model, robot, camera) as sensor,
    ):
        if isinstance(camera, Ros2Camera):
            robot.rate.is_caught_up = camera.is_caught_up
        yield sensor, camera


def with_camera_from_tf(task: Task, robot: Ros2Robot) -> Task:
    """Give `task` with its camera where tf has `ros2.camera_frame`, if it names one."""
    _, settings = robot_of(task)
    if (frame := settings.camera_frame) is None or task.sensing is None:
        return task
    deadline = time.monotonic() + settings.connect_timeout
    while (found := robot.transforms.pose_of(frame)) is None:
        if time.monotonic() > deadline:
            why = robot.transforms.why_unknown(frame)
            raise DriverFault(f"cannot start after {settings.connect_timeout:g} s: {why}")
        time.sleep(_POLL)
    position, orientation = found.translation.tolist(), found.rotation.as_quat().tolist()
    pose = CameraPose(position=position, orientation=orientation)
    camera = task.sensing.camera.replace(pose=pose, calibration=None)
    return task.replace(sensing=task.sensing.replace(camera=camera))


def replays_frames(task: Task) -> bool:
    """Say whether the task's camera is a recording, whose old frames pass for fresh ones."""
    return task.sensing is not None and task.sensing.camera.driver == "recording"


def why_no_frame(camera: Camera | None) -> str | None:
    """Say why `camera` has given no frame yet, if it knows."""
    return camera.why_no_frame() if isinstance(camera, Ros2Camera) else None


def why_no_depth(camera: Camera | None) -> str | None:
    """Say why the frames of `camera` lack the depth that the task names, if they do."""
    return camera.why_no_depth() if isinstance(camera, Ros2Camera) else None
