"""Wiring a task's `[sensing]` table into an `ObjectSensor`, on a robot or in simulation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model import BadInput, Robot, Simulator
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

_MARGIN = 0.05  # [m] Rendered round an object without tags, so that its outline can be seen.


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
        from ...perception.markerless.sensor import MarkerlessSensor  # OpenCV is slow to load.

        pose = camera_to_world(sensing.camera)
        self._world, self._camera = world, world.camera(sensing, pose, seed)
        self.sensor = MarkerlessSensor(
            sensing, model.task.object, model.object, world, model.kinematics, pose, model.scene
        )
        self.advance()

    def advance(self) -> None:
        now, points, _ = self._world.truth()
        around = points[:, None] + _MARGIN * np.vstack([np.eye(3), -np.eye(3)])
        self._camera.advance(now, around.reshape(-1, 3))
        self.sensor.look(self._camera.latest())


def simulated_sensing(
    sensing: Sensing, model: TaskModel, world: Simulator, seed: int
) -> SimulatedSensing | SimulatedTracking:
    kind = SimulatedTracking if sensing.markerless else SimulatedSensing
    return kind(sensing, model, world, seed)


@contextmanager
def live_sensing(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera
) -> Iterator[TagSensor]:
    """Give a `TagSensor` whose detector watches `camera` from a thread."""
    tags = sensing.needed_tags()
    outliers = OutlierFilter(tags, camera_to_world(sensing.camera))
    detector = TagDetector(tags.family, tags.min_contrast)
    thread = DetectorThread(camera, detector.detect, outliers)
    with thread.in_background():
        yield TagSensor(sensing, model.object, robot, model.kinematics, thread.newest, model.scene)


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
