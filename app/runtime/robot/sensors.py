"""Which sensor a task has on a robot."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from ....drivers.cameras.files import ReplayedCamera, read_frames
from ....drivers.cameras.pair import CameraPair
from ....drivers.cameras.rgbd_folder import read_rgbd_frames
from ....drivers.ros2.camera import Ros2Camera
from ....drivers.ros2.node import Node
from ....drivers.ros2.robot import Ros2Robot
from ....drivers.ros2.tracker import Ros2Tracker
from ....model import BadInput, DriverFault, ObjectSensor, Task
from ....model.camera import Camera
from ....model.task.sensing import CameraPose
from ....perception.obstacles.sensor import ScanningSensor
from ....planning import TaskModel
from ..sensing import live_sensing
from .speed_scaling import robot_of

_POLL = 0.02  # s


@contextmanager
def robot_camera(
    node: Node,
    robot: Ros2Robot,
    task: Task,
    place: int = 0,
    in_colour: bool = False,
    needs_depth: bool = False,
) -> Iterator[Camera]:
    """Open the task's first camera (`place` 0) or its second. A simulated robot has no Kinect."""
    assert task.sensing
    settings, topics = task.sensing.cameras[place], robot_of(task)[1].of_each_camera
    if settings.driver == "ros2" or (settings.driver == "kinect" and robot.clock.simulated):
        if place == len(topics):
            raise BadInput("ros2.second_camera: give its `image`, `camera_info` and `depth`.")
        yield Ros2Camera(node, robot.clock, topics[place], settings, in_colour, needs_depth)
    elif settings.path is not None:
        path, lens = settings.resolve(settings.path), settings.lens()
        frames = (
            read_rgbd_frames(path, lens) if needs_depth else read_frames(path, lens, settings.rate)
        )
        yield ReplayedCamera(frames, robot.now)
    else:
        from ....drivers.cameras.kinect import KinectCamera  # Only this needs the extra.

        number = sum(each.driver == "kinect" for each in task.sensing.cameras[:place])
        with KinectCamera(settings, robot.now, in_colour, needs_depth, number) as kinect:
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
    with ExitStack() as stack:
        cameras = [
            stack.enter_context(robot_camera(node, robot, model.task, place, *wanted))
            for place in range(len(sensing.cameras))
        ]
        camera = CameraPair(cameras, sensing.rate) if sensing.second_camera else cameras[0]
        sensor = stack.enter_context(live_sensing(sensing, model, robot, camera))
        robot.rate.is_caught_up = partial(_is_caught_up, camera)
        robot.rate.is_idle = lambda: not is_scanning(sensor)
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


def _is_caught_up(camera: Camera, tick: float) -> bool:
    """Say whether all frames up to a simulated `tick` [s] have been looked at."""
    answers = [each.is_caught_up(tick) for each in _ros_cameras(camera)]  # Each must be told.
    return all(answers)


def _ros_cameras(camera: Camera | None) -> list[Ros2Camera]:
    cameras = camera.cameras if isinstance(camera, CameraPair) else [camera]
    return [each for each in cameras if isinstance(each, Ros2Camera)]


def is_scanning(sensor: ObjectSensor) -> bool:
    """Say whether `sensor` is still looking for obstacles in the last frame that it took."""
    return isinstance(sensor, ScanningSensor) and not sensor.thread.is_idle()


def replays_frames(task: Task) -> bool:
    """Say whether the task's camera is a recording, whose old frames pass for fresh ones."""
    return task.sensing is not None and any(
        each.driver == "recording" for each in task.sensing.cameras
    )


def why_no_frame(camera: Camera | None) -> str | None:
    """Say why `camera` has given no frame yet, if it knows."""
    if why := next(filter(None, (each.why_no_frame() for each in _ros_cameras(camera))), None):
        return why
    return camera.why_no_frame() if isinstance(camera, CameraPair) else None


def why_no_depth(camera: Camera | None) -> str | None:
    """Say why the frames of `camera` lack the depth that the task names, if they do."""
    return next(filter(None, (each.why_no_depth() for each in _ros_cameras(camera))), None)
