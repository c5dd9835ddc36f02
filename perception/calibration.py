"""Hand-eye calibration of a fixed camera from a tag on a gripper, and the file that keeps it.

The unknowns are the camera in the world, the tag on the gripper, and the tag's size, which the
robot's own motion measures better than a ruler. They are fitted to the corners' pixels: a tag's
estimated tilt can flip, but its corners cannot.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy.optimize import least_squares
from scipy.spatial.transform import RigidTransform, Rotation

from ..model.arrays import Array
from ..model.camera import Intrinsics
from ..model.errors import BadInput, TautbandError
from ..model.io.files import atomic_path
from ..model.task.fields import ConfigModel, Count, NonNegative, Positive
from ..model.task.sensing import CameraPose
from .tags.detector import Detection
from .tags.outliers import size_warning
from .tags.position import locate

_FEWEST_POSES = 6
_LEAST_TRAVEL = 0.03  # [m] Standard deviation, in each of two directions.
_LEAST_TURN = np.radians(5)  # Likewise, about each of two axes.
_LEAST_NOISE = 0.2  # [px] A smaller residual is luck, and would understate the uncertainty.
_WORST_RESIDUAL = 2.0  # [px]
_WORST_POSITION = 0.005  # [m] Standard deviation.
_WORST_ANGLE = np.radians(0.5)
_SIZE_TOLERANCE = 0.05
_SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) / 2


class GripperObservation(NamedTuple):
    """The tag in an image, and the gripper's pose (7,) in the world, at rest, when it was taken."""

    gripper: Array
    tag: Detection


class Calibration(ConfigModel):
    """Format 1 of the calibration file.

    Attributes:
        residual: The corners' root-mean-square distance from where the fit puts them [px].
        position_spread, angle_spread: Standard deviations of the camera's pose [m], [rad], from
            the residual. They leave out errors of the lens and of the robot's kinematics.
        tag_size: As the fit found it [m].
    """

    format: Literal[1]
    camera: CameraPose
    residual: NonNegative
    position_spread: NonNegative
    angle_spread: NonNegative
    tag_size: Positive
    sightings: Count

    def save(self, path: Path) -> None:
        text = self.model_dump_json(indent=2, exclude_defaults=True)
        with atomic_path(path) as draft:
            draft.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "Calibration":
        try:
            return cls.model_validate_json(path.read_bytes())
        except OSError as error:
            fault = error.strerror
        except ValidationError as error:
            first = error.errors()[0]
            fault = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise BadInput(f"cannot read the calibration {path} ({fault}). Calibrate the camera again.")


def calibrate(
    observations: Sequence[GripperObservation], intrinsics: Intrinsics, size: float
) -> Calibration:
    """Fit the camera's pose to observations of one tag, of edge `size` [m], fixed to one gripper.

    Raises:
        TautbandError: The observations are too few, too alike, or at odds with each other.
    """
    if len(observations) < _FEWEST_POSES:
        raise TautbandError(
            f"calibration needs the tag seen in at least {_FEWEST_POSES} poses, and has "
            f"{len(observations)}. Add more; 15 is a good number."
        )
    poses = np.array([observation.gripper for observation in observations])
    locations = [locate(observation.tag, intrinsics, size) for observation in observations]
    if None in locations or not np.isfinite(poses).all():
        raise TautbandError("a gripper pose is not finite, or a tag is outside the lens's range")
    grippers = RigidTransform.from_components(poses[:, :3], Rotation.from_quat(poses[:, 3:]))
    _check_variety(grippers)
    pixels = np.array([observation.tag.pixels for observation in observations])
    camera = _rough_camera(grippers, np.array([at.position for at in locations if at]))
    tag = _rough_tag(
        grippers.inv() * camera, intrinsics.rays(pixels.reshape(-1, 2)).reshape(-1, 4, 3)
    )

    def residuals(change: Array) -> Array:
        tag_to_camera = (camera * _small(change[:6])).inv() * grippers * tag * _small(change[6:12])
        corners = [tag_to_camera.apply(corner) for corner in _SQUARE * size * (1 + change[12])]
        return (
            intrinsics.project(np.hstack(corners).reshape(-1, 3)) - pixels.reshape(-1, 2)
        ).ravel()

    fit = least_squares(residuals, np.zeros(13), x_scale="jac")
    _check_agreement(fit.fun.reshape(-1, 4, 2), size, fitted := size * (1 + fit.x[12]))
    noise = max(2 * fit.cost / (len(fit.fun) - len(fit.x)), _LEAST_NOISE**2)
    variances = noise * np.linalg.inv(fit.jac.T @ fit.jac).diagonal()
    angle_spread, position_spread = np.sqrt(variances[:6].reshape(2, 3).sum(axis=1)).tolist()
    if not (position_spread <= _WORST_POSITION and angle_spread <= _WORST_ANGLE):
        raise TautbandError(
            f"these poses fix the camera only to {1000 * position_spread:.0f} mm and "
            f"{np.degrees(angle_spread):.1f}°. Add more, further apart and more tilted."
        )
    position, rotation = (camera * _small(fit.x[:6])).as_components()
    return Calibration(
        format=1,
        camera=CameraPose(position=position.tolist(), orientation=rotation.as_quat().tolist()),
        residual=float(np.sqrt(2 * np.mean(fit.fun**2))),
        position_spread=position_spread,
        angle_spread=angle_spread,
        tag_size=float(fitted),
        sightings=len(observations),
    )


def _check_variety(grippers: RigidTransform) -> None:
    """Refuse poses about one axis, along which the tag's offset looks just like the camera's."""

    def second_spread(vectors: Array) -> float:
        return float(np.sqrt(max(np.linalg.eigvalsh(np.cov(vectors.T))[1], 0)))

    turns = (grippers.rotation * grippers.rotation.mean().inv()).as_rotvec()
    if second_spread(grippers.translation) < _LEAST_TRAVEL:
        raise TautbandError(
            "the poses are too alike: move the gripper 15 cm or more, in at least two directions"
        )
    if second_spread(turns) < _LEAST_TURN:
        raise TautbandError(
            "the poses are too alike: turn the gripper 20° or more, about at least two axes"
        )


def _check_agreement(residuals: Array, size: float, fitted_size: float) -> None:
    each = np.sqrt((residuals**2).sum(axis=2).mean(axis=1))
    if each.max() > _WORST_RESIDUAL:
        raise TautbandError(
            f"the sightings disagree: number {each.argmax() + 1} is {each.max():.1f} px off. Check "
            "that the arm was at rest, the tag is rigid on the gripper, and the lens is calibrated."
        )
    if warning := size_warning([fitted_size], size, _SIZE_TOLERANCE, "the robot's motion"):
        raise TautbandError(warning)


def _rough_camera(grippers: RigidTransform, centres: Array) -> RigidTransform:
    """The camera in the world, from the tag's `centres` (N, 3) [m] in the camera's frame.

    camera · centre = gripper · offset is linear in the offset and in a camera matrix left free.
    """
    turns = grippers.rotation.as_matrix()
    camera_terms = [np.kron(np.eye(3), [*centre, 1]) for centre in centres]
    system = np.concatenate([-turns, camera_terms], axis=2).reshape(-1, 15)
    offset = np.linalg.lstsq(system, grippers.translation.ravel(), rcond=None)[0][:3]
    return _kabsch(centres, grippers.apply(offset))


def _rough_tag(camera_to_gripper: RigidTransform, rays: Array) -> RigidTransform:
    """The tag on the gripper, whose corners are where their `rays` (N, 4, 3) meet in its frame."""
    sights = np.einsum("nij,ncj->cni", camera_to_gripper.rotation.as_matrix(), rays)
    sights /= np.linalg.norm(sights, axis=2, keepdims=True)
    across = np.eye(3) - sights[..., None] * sights[..., None, :]
    pulls = np.einsum("cnij,nj->ci", across, camera_to_gripper.translation)
    return _kabsch(_SQUARE, np.linalg.solve(across.sum(axis=1), pulls[..., None])[..., 0])


def _kabsch(points: Array, targets: Array) -> RigidTransform:
    middle, target = points.mean(axis=0), targets.mean(axis=0)
    rotation = Rotation.align_vectors(targets - target, points - middle)[0]
    return RigidTransform.from_components(target - rotation.apply(middle), rotation)


def _small(change: Array) -> RigidTransform:
    """Make a transform of a rotation vector [rad] and a translation [m], end to end (6,)."""
    return RigidTransform.from_components(change[3:], Rotation.from_rotvec(change[:3]))
