"""Wiring a task's `[sensing]` table into a `TagSensor`, on a robot or in simulation."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...drivers.bullet import SimulatedWorld
from ...drivers.bullet.camera import RenderedCamera
from ...drivers.bullet.printing import printed
from ...drivers.cameras.files import ReplayedCamera, read_frames
from ...model import BadInput, Robot
from ...model.arrays import Array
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

_DRIFT = 0.04  # m


class SimulatedSensing:
    """Prints the tags on the world's cloth, and watches it through a rendered camera.

    Call `advance` after each of the world's: rendering and detection happen there, outside the
    tick. The world's true state only decides which part of the image is worth rendering.
    """

    def __init__(
        self, sensing: Sensing, model: TaskModel, world: SimulatedWorld, seed: int
    ) -> None:
        tags, flaws = sensing.tags, sensing.simulation
        print_tags(world, model.task.object, tags)
        pose = camera_to_world(sensing.camera)
        detect = _dropping(TagDetector(tags.family, tags.min_contrast), flaws.dropped, seed)
        self._world = world
        self._camera = RenderedCamera(world.bullet, pose, sensing.camera, flaws, seed)
        self._watcher = DetectorThread(self._camera, detect, OutlierFilter(tags, pose))
        self.sensor = _sensor(sensing, model, world, self._watcher)
        self.advance()

    def advance(self) -> None:
        now, points, _ = self._world.truth()
        self._camera.advance(now, points)
        self._watcher.look()


@contextmanager
def live_sensing(
    sensing: Sensing, model: TaskModel, robot: Robot, camera: Camera | None = None
) -> Iterator[TagSensor]:
    """Watch `camera`, or else the one that `sensing` names, from a thread."""
    screen = OutlierFilter(sensing.tags, camera_to_world(sensing.camera))
    detector = TagDetector(sensing.tags.family, sensing.tags.min_contrast)
    with ExitStack() as stack:
        camera = camera or stack.enter_context(open_camera(sensing.camera, robot.now))
        watcher = DetectorThread(camera, detector.detect, screen)
        stack.enter_context(watcher.in_background())
        yield _sensor(sensing, model, robot, watcher)


@contextmanager
def open_camera(settings: CameraSettings, now: Callable[[], float]) -> Iterator[Camera]:
    """The camera that `settings` names, with its frames timed by the clock `now` [s]."""
    if settings.path is not None:
        frames = read_frames(settings.resolve(settings.path), settings.lens(), settings.rate)
        yield ReplayedCamera(frames, now)
    else:
        from ...drivers.cameras.kinect import KinectCamera  # Only this needs the extra.

        with KinectCamera(settings, now) as kinect:
            yield kinect


def _sensor(sensing: Sensing, model: TaskModel, robot: Robot, watcher: DetectorThread) -> TagSensor:
    kinematics = model.kinematics

    def grippers() -> tuple[float, Array]:
        state = robot.state()
        return state.time, kinematics.poses(state.actual)

    def clear(points: Array) -> Array:
        """A hidden tag's estimate can drift into a table. Deeper is a fault, and left to show."""
        points, distances = points.copy(), model.scene.distance(points)
        for index in np.flatnonzero((distances > -_DRIFT) & (distances < 0)):
            if (outside := model.scene.push_out(points[index], 0.001)) is not None:
                points[index] = outside
        return points

    grasp = kinematics.poses(kinematics.start)
    mesh, limit = model.object.mesh, model.task.object.max_stretch
    return TagSensor(sensing, mesh, grasp, grippers, watcher.newest, clear, limit)


def camera_to_world(settings: CameraSettings) -> RigidTransform:
    pose = settings.pose or Calibration.load(settings.resolve(str(settings.calibration))).camera
    return pose.camera_to_world()


def print_tags(world: SimulatedWorld, thing: DeformableObject, tags: TagSettings) -> None:
    if thing.type != "cloth":
        raise BadInput("sensing: only a cloth can carry tags in simulation; remove the table")
    patterns = [tag_pattern(tags.family, tag_id) for tag_id in tags.ids]
    pictures = {node: tag.cells for node, tag in zip(tags.nodes, patterns, strict=True)}
    world.paint(printed(thing, pictures, patterns[0].width(tags.size)))


def _dropping(detector: TagDetector, share: float, seed: int) -> Callable[[Grey], list[Detection]]:
    random = np.random.default_rng([seed, 1])  # Apart from the camera's own stream.
    return lambda image: [tag for tag in detector.detect(image) if random.random() >= share]
