"""Wiring a task's `[sensing]` table into an `ObjectSensor`, on a robot or in simulation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model import BadInput, ObjectSensor, Robot, Simulator
from ...model.camera import Camera, Grey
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
from ...planning import TaskModel

if TYPE_CHECKING:
    from ...perception.markerless.sensor import MarkerlessSensor


class SimulatedSensing:
    """A `TagSensor` that watches tags on a simulated cloth, through a rendered camera.

    Call `advance` after each of the world's: rendering and detection happen there, outside the
    tick. The world's true state only decides which part of the image is worth rendering.
    """

    def __init__(self, sensing: Sensing, model: TaskModel, world: Simulator, seed: int) -> None:
        tags, flaws = sensing.needed_tags(), sensing.simulation
        print_tags(world, model.task.object, tags)
        pose = camera_to_world(sensing.camera)
        detect = _dropping(TagDetector(tags.family, tags.min_contrast), flaws.dropped, seed)
        self._world, self._camera = world, world.camera(sensing, pose, seed)
        self._thread = DetectorThread(self._camera, detect, OutlierFilter(tags, pose))
        views = self._thread.newest
        self.sensor = TagSensor(sensing, model.object, world, model.kinematics, views, model.scene)
        self.advance()

    def advance(self) -> None:
        now, points, _ = self._world.truth()
        self._camera.advance(now, points)
        self._thread.look()


class SimulatedTracking:
    """A `MarkerlessSensor` that watches a simulated object. Use it like `SimulatedSensing`."""

    def __init__(self, sensing: Sensing, model: TaskModel, world: Simulator, seed: int) -> None:
        self._world, self._camera = (
            world,
            world.camera(sensing, camera_to_world(sensing.camera), seed),
        )
        self.sensor = _markerless(sensing, model, world, self._camera)
        self.advance()

    def advance(self) -> None:
        now, points, _ = self._world.truth()
        self._camera.advance(now, points)
        self.sensor.follow_robot()
        self.sensor.thread.look()


def simulated_sensing(
    sensing: Sensing, model: TaskModel, world: Simulator, seed: int
) -> SimulatedSensing | SimulatedTracking:
    kind = SimulatedTracking if sensing.markerless else SimulatedSensing
    return kind(sensing, model, world, seed)


@contextmanager
def live_sensing(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera
) -> Iterator[ObjectSensor]:
    """Give the task's sensor, which watches `camera` from a thread."""
    if sensing.markerless:
        sensor = _markerless(sensing, model, robot, camera)
        with sensor.thread.in_background():
            yield sensor
        return
    tags = sensing.needed_tags()
    outliers = OutlierFilter(tags, camera_to_world(sensing.camera))
    detector = TagDetector(tags.family, tags.min_contrast)
    thread = DetectorThread(camera, detector.detect, outliers)
    with thread.in_background():
        yield TagSensor(sensing, model.object, robot, model.kinematics, thread.newest, model.scene)


def _markerless(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera
) -> "MarkerlessSensor":
    from ...perception.markerless.sensor import MarkerlessSensor  # OpenCV is slow to load.

    task, pose = model.task.replace(sensing=sensing), camera_to_world(sensing.camera)
    return MarkerlessSensor(task, model.object, robot, model.kinematics, camera, pose, model.scene)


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
