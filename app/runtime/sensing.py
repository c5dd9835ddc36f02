"""Wiring a task's `[sensing]` table into an `ObjectSensor`, on a robot or in simulation."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...drivers.cameras.pair import SteppedPair
from ...model import BadInput, ObjectSensor, Robot, Simulator
from ...model.camera import Camera, Grey, SteppedCamera
from ...model.task.objects import DeformableObject
from ...model.task.sensing import CameraSettings, Sensing, TagSettings
from ...perception import (
    Calibration,
    Detection,
    DetectorThread,
    OutlierFilter,
    TagDetector,
    TagSensor,
    tag_pattern,
)
from ...perception.camera_thread import CameraThread
from ...perception.obstacles.self_filter import ArmSpheres
from ...perception.obstacles.sensor import ScanningSensor
from ...planning import TaskModel
from ...planning.scene import build_scene

_APART = 2**32  # The seeds of two cameras' noise.


class _Wiring(NamedTuple):
    """A `sensor`, and the `threads` that work for it off the tick, by name."""

    sensor: ObjectSensor
    threads: dict[str, CameraThread]
    follow_robot: Callable[[], None]


class SimulatedSensing:
    """The task's `sensor`, which watches a simulated object through rendered cameras.

    Call `advance` after each of the world's: rendering and all the threads' work happen there,
    outside the tick. The world's true state only decides which part of the image is rendered.
    """

    def __init__(self, sensing: Sensing, model: TaskModel, world: Simulator, seed: int) -> None:
        if sensing.tags:
            print_tags(world, model.task.object, sensing.tags)
        self._world, self._camera = world, simulated_camera(world, sensing, seed)
        self._wiring = _wired(sensing, model, world, self._camera, seed)
        self.sensor = self._wiring.sensor
        self.advance()

    def advance(self) -> None:
        now, points, _ = self._world.truth()
        self._camera.advance(now, points)
        self._wiring.follow_robot()  # A frame with no latency is looked at before its tick.
        for thread in self._wiring.threads.values():
            thread.look()


def simulated_camera(world: Simulator, sensing: Sensing, seed: int) -> SteppedCamera:
    cameras = [
        world.camera(sensing.replace(camera=each), camera_to_world(each), seed + place * _APART)
        for place, each in enumerate(sensing.cameras)
    ]
    return SteppedPair(cameras, sensing.rate) if sensing.second_camera else cameras[0]


@contextmanager
def live_sensing(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera
) -> Iterator[ObjectSensor]:
    """Give the task's sensor, which watches `camera` from threads."""
    sensor, threads, _ = _wired(sensing, model, robot, camera)
    with ExitStack() as stack:
        for name, thread in threads.items():
            stack.enter_context(thread.in_background(f"tautband-{name}"))
        yield sensor


def _wired(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera, seed: int | None = None
) -> _Wiring:
    """Join the task's sensor to `camera`. A `seed` is that of a simulation."""
    task, kinematics, scene = model.task.replace(sensing=sensing), model.kinematics, model.scene
    poses = [camera_to_world(each) for each in sensing.cameras]
    if tags := sensing.tags:
        detector = TagDetector(tags.family, tags.min_contrast)
        dropped = sensing.simulation.dropped
        detect = detector.detect if seed is None else _dropping(detector, dropped, seed)
        thread = DetectorThread(camera, detect, OutlierFilter(tags, poses[0]))
        hides = None
        if task.robot.type == "urdf" and task.works_fingers:
            hides = partial(ArmSpheres(task.robot).hide, poses[0].translation)
        sensor = TagSensor(sensing, model.object, robot, kinematics, thread.newest, scene, hides)
        follow_robot = lambda: None  # noqa: E731
    else:
        from ...perception.markerless.sensor import MarkerlessSensor  # OpenCV is slow to load.

        sensor = MarkerlessSensor(task, model.object, robot, kinematics, camera, poses, scene)
        thread, follow_robot = sensor.thread, sensor.follow_robot
    if not sensing.scan:
        return _Wiring(sensor, {"camera": thread}, follow_robot)
    scanner = ScanningSensor(task, sensor, robot, kinematics, poses, build_scene)
    return _Wiring(scanner, {"camera": thread, "scanner": scanner.thread}, follow_robot)


def camera_to_world(settings: CameraSettings) -> RigidTransform:
    pose = settings.pose or Calibration.load(settings.resolve(str(settings.calibration))).camera
    return pose.camera_to_world()


def print_tags(world: Simulator, obj: DeformableObject, tags: TagSettings) -> None:
    if obj.type != "cloth":
        raise BadInput(
            "sensing: only a cloth can carry tags in simulation; "
            "remove the table, or use [sensing.markerless]"
        )
    patterns = [tag_pattern(tags.family, tag_id) for tag_id in tags.ids]
    pictures = {node: tag.cells for node, tag in zip(tags.nodes, patterns, strict=True)}
    world.paint(pictures, patterns[0].width(tags.size))


def _dropping(detector: TagDetector, share: float, seed: int) -> Callable[[Grey], list[Detection]]:
    random = np.random.default_rng([seed, 1])  # Apart from the camera's own stream.
    return lambda image: [tag for tag in detector.detect(image) if random.random() >= share]
