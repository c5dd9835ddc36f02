"""Locates a tag's centre in the camera's frame, from its corners and any depth."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.camera import Depth, Intrinsics
from .detector import Detection

_CORNER_NOISE = 0.4  # [px]
_DEPTH_NOISE = 0.003  # [m]
_PATCH = 2  # [px] Either side of the centre. Black ink leaves holes in a time-of-flight image.
_PARALLAX_STEPS = 3


class Location(NamedTuple):
    """A tag's centre.

    Attributes:
        position: (3,) [m], at the depth sensor's range if it has one, else at the corners'.
        sigma: The standard deviation to expect of it [m].
        size: The tag's size [m] as the depth sensor has it, or None without depth.
    """

    position: Array
    sigma: float
    size: float | None


def locate(
    tag: Detection, intrinsics: Intrinsics, size: float | None, depth: Depth | None = None
) -> Location | None:
    """Locate `tag`, of edge `size` [m]; None if the lens, the size and the depth cannot say."""
    per_size = _centre_of_unit_square(intrinsics.rays(tag.pixels))
    if not np.isfinite(per_size).all():
        return None
    distance = float(np.linalg.norm(per_size))
    guess = per_size * size if size else per_size / distance
    if depth and (measured := _on_surface(guess, depth)) is not None:
        return Location(measured, _DEPTH_NOISE, float(measured[2] / per_size[2]))
    if size is None:
        return None
    edge = intrinsics.fx / per_size[2]  # [px]
    return Location(guess, distance * size * _CORNER_NOISE / edge, None)


def _centre_of_unit_square(rays: Array) -> Array:
    """The centre (3,) of a square of edge 1 whose corners lie, in order, on `rays` (4, 3).

    Two mirrored tilts explain a small square almost equally well, and a full pose flips between
    them. This needs neither. The rays fix a parallelogram up to scale; and however a square is
    tilted, one direction in it is square to the line of sight and so shows its full length.
    """
    if not abs(np.linalg.det(np.nan_to_num(rays[:3]))) > 0 or np.isnan(rays).any():
        return np.full(3, np.nan)
    a, b, c = np.linalg.solve(rays[:3].T, rays[3])
    corners = rays * np.array([[a], [-b], [c], [1]])  # So that opposite corners have equal sums.
    centre = corners.mean(axis=0)
    edges = corners[[1, 3]] - corners[0]
    across_sight = edges - np.outer(edges @ centre, centre) / (centre @ centre)
    return centre / np.linalg.norm(across_sight, ord=2)


def _on_surface(guess: Array, depth: Depth) -> Array | None:
    """Slide `guess` (3,) [m] along its line of sight to the surface that `depth` shows."""
    camera_to_sensor = depth.sensor_to_camera.inv().as_matrix()
    along, offset = camera_to_sensor[:3, :3] @ guess, camera_to_sensor[:3, 3]
    scale = 1.0
    # The sensor sits beside the camera, so the pixel to read depends on the answer.
    for _ in range(_PARALLAX_STEPS if offset.any() else 1):
        pixel = depth.intrinsics.project((scale * along + offset)[None])[0]
        if not ((pixel >= _PATCH) & (pixel < depth.image.shape[::-1])).all():
            return None
        u, v = np.rint(pixel).astype(int)
        patch = depth.image[v - _PATCH : v + _PATCH + 1, u - _PATCH : u + _PATCH + 1]
        valid = patch[np.isfinite(patch) & (patch > 0)]
        if len(valid) <= _PATCH:
            return None
        scale = (float(np.median(valid)) - offset[2]) / along[2]
    return scale * guess
