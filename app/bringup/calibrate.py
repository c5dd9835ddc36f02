"""Gathering observations of a tag on a gripper while someone moves the arm. It sends no command."""

import sys
from contextlib import suppress

import numpy as np
from scipy.spatial.transform import Rotation

from ...drivers.ros2.node import Node
from ...drivers.ros2.robot import Ros2Robot
from ...model import BadInput, DriverFault, Task, TautbandError
from ...model.arrays import Array
from ...model.camera import Camera, Frame, Intrinsics
from ...perception import (
    Calibration,
    Detection,
    GripperObservation,
    TagDetector,
    calibrate,
    tag_pattern,
)
from ...planning.robots.arms.geometry import kinematic_tree
from ..runtime.robot.sensors import robot_camera, why_no_frame
from ..runtime.robot.speed_scaling import robot_of

_STILL = (0.0005, 0.002)  # m and rad within which the gripper counts as at rest
_DISTINCT = (0.03, np.radians(8))  # One of them at least, from every pose so far.
_BORDER = 5  # px
_REST = 0.3  # s before an exposure; more than a camera's stamp is likely to be off


def calibrate_on_robot(
    task: Task, place: int, tip: str | None, tag_id: int, size: float, poses: int, patience: float
) -> Calibration:
    """Fit to as many as `poses`, or to those so far on Ctrl-C or after `patience` [s] with none.

    `place` is 0 for the task's first camera, and 1 for its second.
    """
    (arms, settings), sensing = robot_of(task), task.sensing
    if sensing is None:
        raise BadInput("the task has no camera to calibrate. Give it a [sensing] table.")
    if place == len(sensing.cameras):
        raise BadInput("the task has no second camera. Give it a [sensing.second_camera] table.")
    tags = sensing.calibration_tags()
    tag_pattern(tags.family, tag_id)  # Refuses a number that the family lacks.
    tree, link = kinematic_tree(arms), arms.description.link_index(tip := tip or arms.tips[0])
    collector = Collector(TagDetector(tags.family, tags.min_contrast), tag_id)
    with Node("tautband_calibrate") as node:
        robot = Ros2Robot(node, arms, settings, sends=False)
        robot.connect()
        with robot_camera(node, robot, task, place) as camera:
            _say(f"Move '{tip}' to {poses} poses that show tag {tag_id}, and pause at each.")
            _await_frame(robot, camera, settings.connect_timeout)
            last_news = robot.now()
            with suppress(KeyboardInterrupt):
                while len(collector.observations) < poses and robot.now() < last_news + patience:
                    robot.wait()
                    state, frame = robot.state(), camera.latest()
                    pose = None if state.trouble else tree.poses(state.actual, [link])[0]
                    if news := collector.add(state.time, pose, frame):
                        last_news = robot.now()
                        _say(f"  {len(collector.observations):2} of {poses}: {news}")
        robot.rate.release()
    return _fit(collector.observations, collector.lens, size)


def _fit(observations: list[GripperObservation], lens: Intrinsics, size: float) -> Calibration:
    """Fit to all the observations or, if that fails, leave out the one that spoils the fit."""
    try:
        return calibrate(observations, lens, size)
    except TautbandError:
        fits: dict[int, Calibration] = {}
        for odd in range(len(observations)):
            with suppress(TautbandError):
                fits[odd] = calibrate(observations[:odd] + observations[odd + 1 :], lens, size)
        if not fits:
            raise
    odd = min(fits, key=lambda each: fits[each].residual)
    _say(f"Left out pose {odd + 1}, which disagrees with the others.")
    return fits[odd]


class Collector:
    """A collector of one observation for each new pose in which the gripper rests."""

    def __init__(self, detector: TagDetector, tag_id: int) -> None:
        self._detector, self._tag_id = detector, tag_id
        self._resting: Array | None = None
        self._since = self._looked_at = -np.inf
        self._complained = False
        self.observations: list[GripperObservation] = []
        self.lens = Intrinsics(1, 1, 0, 0)  # Until there is an observation.

    def add(self, time: float, pose: Array | None, frame: Frame | None) -> str | None:
        """Take the gripper's `pose` (7,) at `time` [s], and the newest frame. Gives any news."""
        if pose is None or self._resting is None or not _within(pose, self._resting, _STILL):
            self._resting, self._since, self._complained = pose, time, False
            return None
        if not (frame and max(self._since + _REST, self._looked_at) < frame.time <= time):
            return None
        if any(_within(pose, earlier.gripper, _DISTINCT) for earlier in self.observations):
            return None
        if frame.intrinsics is None:
            raise BadInput("the camera does not know its lens; set sensing.camera.intrinsics")
        self._looked_at, self.lens = frame.time, frame.intrinsics
        detected = self._detector.detect(frame.image)
        found = [tag for tag in detected if tag.id == self._tag_id and _is_whole(tag, frame)]
        if len(found) == 1:
            self.observations.append(GripperObservation(pose, found[0]))
            return "taken; move on"
        complained, self._complained = self._complained, True
        why = "is in view more than once" if found else "is not wholly in view"
        return None if complained else f"tag {self._tag_id} {why}"


def _await_frame(robot: Ros2Robot, camera: Camera, patience: float) -> None:
    began = robot.now()
    while camera.latest() is None:
        robot.wait()
        if robot.now() > began + patience:
            why = why_no_frame(camera) or "the camera sends nothing"
            raise DriverFault(f"no frame after {patience:g} s: {why}")


def _is_whole(tag: Detection, frame: Frame) -> bool:
    """Say whether a tag is clear of the image's edge, which would misplace its corners."""
    inside = np.subtract(frame.image.shape[::-1], _BORDER)
    return bool(((tag.corners > _BORDER) & (tag.corners < inside)).all())


def _within(pose: Array, other: Array, limits: tuple[float, float]) -> bool:
    turn = (Rotation.from_quat(pose[3:]) * Rotation.from_quat(other[3:]).inv()).magnitude()
    return bool(np.linalg.norm(pose[:3] - other[:3]) < limits[0] and turn < limits[1])


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
