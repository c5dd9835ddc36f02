"""A task file's `[sensing]` table: a camera, and how it sees the object (docs/perception.md)."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, Strict, StrictBool, field_validator, model_validator

from ..camera import Intrinsics
from ..errors import BadInput
from .fields import ConfigModel, Count, NonNegative, Number, Positive, Vector, task_folder
from .settings import Ratio, Share

if TYPE_CHECKING:
    from scipy.spatial.transform import RigidTransform

DEPTH_TOLERANCE = 0.1  # The share by which ranges from corners and from depth may differ.
PADDING = 0.03  # [m] For errors of calibration and of depth, and for what a URDF leaves out.

TagFamily = Literal["tag36h11", "tag25h9", "tag16h5", "tagStandard41h12"]
Numbers = Annotated[tuple[Annotated[int, Strict(), Field(ge=0)], ...], Field(min_length=1)]
Level = Annotated[int, Strict(), Field(ge=0, le=255)]
Pixels = Annotated[int, Strict(), Field(ge=16, le=8192)]


class CameraPose(ConfigModel):
    """A camera's position, and either a point on its axis or its frame's quaternion."""

    position: Vector
    look_at: Vector | None = None
    up: Vector = (0.0, 0.0, 1.0)
    orientation: tuple[Number, Number, Number, Number] | None = None

    @model_validator(mode="after")
    def _is_aimed(self) -> "CameraPose":
        if (self.look_at is None) == (self.orientation is None):
            raise ValueError("aim the camera with either `look_at` or `orientation`")
        if self.orientation and abs(np.linalg.norm(self.orientation) - 1) > 0.01:
            raise ValueError("`orientation` must be a unit quaternion x, y, z, w")
        if self.look_at == self.position:
            raise ValueError("`look_at` is the camera's own position; give a point in its view")
        if self.look_at and not np.cross(np.subtract(self.look_at, self.position), self.up).any():
            raise ValueError(
                "the camera looks along `up`; set `up` to the direction that is up in the image"
            )
        return self

    def camera_to_world(self) -> "RigidTransform":
        from scipy.spatial.transform import RigidTransform, Rotation  # Slow to load.

        if self.look_at is None:
            rotation = Rotation.from_quat(self.orientation)
        else:
            forward = np.subtract(self.look_at, self.position)
            right = np.cross(forward, self.up)
            axes = np.column_stack([right, np.cross(forward, right), forward])
            rotation = Rotation.from_matrix(axes / np.linalg.norm(axes, axis=0))
        return RigidTransform.from_components(self.position, rotation)


class CameraSettings(ConfigModel):
    """A fixed camera. In simulation the renderer stands in for `driver`."""

    driver: Literal["kinect", "ros2", "recording"] = "kinect"
    path: str | None = None
    pose: CameraPose | None = None
    calibration: str | None = None
    resolution: tuple[Pixels, Pixels] = (1280, 720)
    intrinsics: tuple[Positive, Positive, Number, Number] | None = None
    distortion: Annotated[tuple[Number, ...], Field(max_length=8)] = ()
    rate: Positive = 15.0
    delay: NonNegative = 0.0
    _folder: Path = PrivateAttr(Path())

    def model_post_init(self, context: Any) -> None:
        self._folder = task_folder(context)

    @model_validator(mode="after")
    def _is_complete(self) -> "CameraSettings":
        if (self.pose is None) == (self.calibration is None):
            raise ValueError("place the camera with either `pose` or a `calibration` file")
        if (self.driver == "recording") != (self.path is not None):
            raise ValueError('`path` and driver = "recording" go together; give both or neither')
        if self.distortion and not self.intrinsics:
            raise ValueError("`distortion` needs the `intrinsics` that were calibrated with it")
        return self

    def resolve(self, path: str) -> Path:
        """Locate `path` or `calibration`, which are relative to the task file."""
        return self._folder / Path(path).expanduser()

    def lens(self) -> Intrinsics | None:
        """The lens, if the file gives one to use in place of the camera's own."""
        return Intrinsics(*self.intrinsics, self.distortion) if self.intrinsics else None


class TagSettings(ConfigModel):
    """The tag numbered `ids[i]` is centred on the object's node `nodes[i]`."""

    family: TagFamily = "tag36h11"
    size: Positive
    ids: Numbers
    nodes: Numbers
    min_contrast: Annotated[int, Strict(), Field(ge=1, le=255)] = 20
    depth_tolerance: Positive = DEPTH_TOLERANCE
    max_speed: Positive = 1.0

    @field_validator("ids", "nodes")
    @classmethod
    def _has_no_repeat(cls, values: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(values)) < len(values):
            raise ValueError(f"{max(values, key=values.count)} is there twice; list it once")
        return values

    @model_validator(mode="after")
    def _pairs_up(self) -> "TagSettings":
        if len(self.ids) != len(self.nodes):
            raise ValueError(
                f"there are {len(self.ids)} `ids` but {len(self.nodes)} `nodes`; give one for each"
            )
        return self


class MarkerlessSettings(ConfigModel):
    """Tracking by depth and by the object's `colour`: red, green and blue (docs/tracking.md)."""

    colour: tuple[Level, Level, Level] | None = None


class ScanSettings(ConfigModel):
    """Obstacles from depth, beside the typed ones (docs/scanning.md).

    Attributes:
        withhold: The typed obstacles that only furnish a simulation, and the tree is not told of.
    """

    padding: Annotated[Positive, Field(le=0.2)] = PADDING
    unseen: Literal["solid", "free"] = "solid"
    watch: StrictBool = True
    withhold: Literal["all"] | tuple[str, ...] = ()


class EstimatorSettings(ConfigModel):
    """The estimator's tuning. `forgetting` [1/s] and `slack` are the paper's K_T and K_L."""

    forgetting: NonNegative = 1.5
    slack: Ratio = 1.0001
    predict: StrictBool = True
    elastic: StrictBool = True
    min_tags: Count | None = None
    lost_after: Positive = 0.3
    accuracy: NonNegative = 0.007


class SimulatedCamera(ConfigModel):
    """The simulated camera's imperfections."""

    pixel_noise: NonNegative = 0.0
    depth: StrictBool = True
    depth_noise: NonNegative = 0.002
    range_noise: NonNegative = 0.0
    holes: Share = 0.0
    flying_pixels: Share = 0.0
    uneven_light: Share = 0.0
    dropped: Share = 0.0
    latency: NonNegative = 0.0
    crop: StrictBool = True


class Sensing(ConfigModel):
    camera: CameraSettings
    second_camera: CameraSettings | None = None
    tags: TagSettings | None = None
    markerless: MarkerlessSettings | None = None
    scan: ScanSettings | None = None
    estimator: EstimatorSettings = EstimatorSettings()
    simulation: SimulatedCamera = SimulatedCamera()

    def needed_tags(self) -> TagSettings:
        """Give the tags, for work that cannot be done without them."""
        if self.tags is None:
            raise BadInput("sensing: this needs tags. Put [sensing.tags] in place of `markerless`.")
        return self.tags

    def calibration_tags(self) -> TagSettings:
        """Give the family and the contrast of a tag on a gripper: the object's, or the defaults."""
        return self.tags or TagSettings(size=1.0, ids=(0,), nodes=(0,))

    @property
    def needs_depth(self) -> bool:
        return bool(self.markerless or self.scan)

    @property
    def cameras_by_key(self) -> dict[str, CameraSettings]:
        return dict(zip(("camera", "second_camera"), self.cameras, strict=False))

    @property
    def rate(self) -> float:
        """That of the slower camera [Hz]."""
        return min(camera.rate for camera in self.cameras)

    @property
    def cameras(self) -> tuple[CameraSettings, ...]:
        return (self.camera, self.second_camera) if self.second_camera else (self.camera,)

    @property
    def min_tags(self) -> int:
        """The fewest tags to act on; by default half, lest a crumpled cloth pass for a flat one."""
        return self.estimator.min_tags or max(1, len(self.needed_tags().ids) // 2)

    @model_validator(mode="after")
    def _has_one_method(self) -> "Sensing":
        if (self.tags is None) == (self.markerless is None):
            raise ValueError("give either [sensing.tags] or [sensing.markerless]")
        if self.needs_depth and not self.simulation.depth:
            user = "markerless" if self.markerless else "scan"
            raise ValueError(f"`{user}` needs depth; remove `simulation.depth`")
        if self.second_camera and not self.needs_depth:
            raise ValueError("`second_camera` reads no tags; remove it, or add `scan`")
        if self.markerless:
            unused = [
                f"estimator.{key}"
                for key, default in EstimatorSettings()
                if key not in ("lost_after", "accuracy") and getattr(self.estimator, key) != default
            ]
            for key in unused + ["simulation.dropped"] * bool(self.simulation.dropped):
                raise ValueError(f"`{key}` is only for tags; remove it")
        return self

    @model_validator(mode="after")
    def _has_enough_tags(self) -> "Sensing":
        if self.tags and self.min_tags > len(self.tags.ids):
            raise ValueError(f"`estimator.min_tags` can be at most {len(self.tags.ids)}, every tag")
        return self
