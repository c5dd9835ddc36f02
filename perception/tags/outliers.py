"""Outlier rejection: gates each tag by its id, its depth and its last position."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Indices
from ...model.camera import Frame
from ...model.errors import BadInput
from ...model.task.sensing import TagSettings
from .detector import Detection
from .position import Location, locate

_SIZES_KEPT = 30
_JUMP_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class TagObservations:
    """The object's tags in one frame.

    Attributes:
        detections: Every tag in the frame, accepted or not.
        tags: Which tags were accepted (N,), as indices into `TagSettings.ids`.
        positions: Their centres in the world (N, 3) [m].
        sigmas: The standard deviations of those (N,) [m].
        rejected: Why each of the object's other tags in the frame was not, by id.
        warning: A fault in the set-up that the frames so far point to.
    """

    frame: Frame
    detections: list[Detection]
    tags: Indices
    positions: Array
    sigmas: Array
    rejected: dict[int, str]
    warning: str | None


class OutlierFilter:
    """Turns each frame's detections into the measurements that are safe to act on."""

    def __init__(self, tags: TagSettings, camera_to_world: RigidTransform) -> None:
        self._tags = tags
        self._camera_to_world = camera_to_world
        self._sizes: deque[float] = deque(maxlen=_SIZES_KEPT)
        self._accepted: dict[int, tuple[float, Location]] = {}
        self._unconfirmed: dict[int, tuple[float, Location]] = {}

    def view(self, frame: Frame, detections: list[Detection]) -> TagObservations:
        """Filter one frame's detections. Frames must come in order of time."""
        if frame.intrinsics is None:
            raise BadInput("the camera does not know its lens; set sensing.camera.intrinsics")
        copies = Counter(tag.id for tag in detections)
        accepted: dict[int, Location] = {}
        rejected: dict[int, str] = {}
        for tag in detections:
            if tag.id not in self._tags.ids:
                continue
            location = locate(tag, frame.intrinsics, self._tags.size, frame.depth)
            if copies[tag.id] > 1:
                rejected[tag.id] = "appears more than once"
            elif location is None:
                rejected[tag.id] = "lies outside the lens's calibration"
            elif self._contradicts_depth(location):
                rejected[tag.id] = "contradicts the depth"
            elif self._jumped(tag.id, frame.time, location):
                rejected[tag.id] = "jumped"
            else:
                accepted[self._tags.ids.index(tag.id)] = location
        positions = np.reshape([location.position for location in accepted.values()], (-1, 3))
        return TagObservations(
            frame,
            detections,
            tags=np.array(list(accepted), dtype=np.int64),
            positions=self._camera_to_world.apply(positions),
            sigmas=np.array([location.sigma for location in accepted.values()]),
            rejected=rejected,
            warning=size_warning(self._sizes, self._tags.size, self._tags.depth_tolerance),
        )

    def _contradicts_depth(self, location: Location) -> bool:
        if location.size is None:
            return False
        self._sizes.append(location.size)
        return abs(location.size / self._tags.size - 1) > self._tags.depth_tolerance

    def _jumped(self, tag_id: int, time: float, location: Location) -> bool:
        """Whether the tag is further off than it could have gone, and not for the second time."""

        def follows(then: float, before: Location) -> bool:
            noise = _JUMP_SIGMAS * np.hypot(before.sigma, location.sigma)
            reach = self._tags.max_speed * (time - then) + noise
            return bool(np.linalg.norm(location.position - before.position) <= reach)

        earlier = [self._accepted.get(tag_id), self._unconfirmed.pop(tag_id, None)]
        plausible = earlier[0] is None or any(follows(*seen) for seen in earlier if seen)
        (self._accepted if plausible else self._unconfirmed)[tag_id] = time, location
        return not plausible


def size_warning(
    measured: Iterable[float], size: float, tolerance: float, source: str = "the depth camera"
) -> str | None:
    """Word a warning if the `measured` sizes [m] are off `size` by over `tolerance`."""
    typical = median(list(measured) or [size])
    if abs(typical / size - 1) <= tolerance:
        return None
    return (
        f"the tag size is given as {size:g} m, but {source} makes it {typical:.3f} m; "
        "measure the edge that `tautband tags` marks"
    )
