"""The supporting plane: the table or the floor on which things stand."""

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from ...model.arrays import Array

_SAMPLES, _TRIALS = 4000, 500
_INLIER = 0.006  # [m]
_LEAST_SHARE = 0.05  # Of the points.


def find_support(points: Array, eye: Array, up: Array, max_tilt: float) -> Array | None:
    """Find the plane that holds the most `points` (N, 3) [m], by RANSAC and least squares.

    Only a plane whose side towards `eye` (3,) faces within `max_tilt` [rad] of `up` (3,) counts.

    Returns:
        Its unit normal n on that side and the d with n·x + d = 0 (4,); None if there is none.
    """
    if len(points) < 3:
        return None
    random = np.random.default_rng(0)
    points = points[random.integers(len(points), size=_SAMPLES)]
    a, b, c = points[random.integers(_SAMPLES, size=(3, _TRIALS))]
    normals = np.cross(b - a, c - a)
    normals[::2] = up  # One point is enough for a level plane, so even a small one is found.
    normals *= np.sign(np.einsum("ij,ij->i", normals, eye - a))[:, None]
    lengths = np.linalg.norm(normals, axis=1)
    level = normals @ up > lengths * np.cos(max_tilt) + 1e-12
    normals, a = normals[level] / lengths[level, None], a[level]
    near = np.abs(normals @ points.T - np.einsum("ij,ij->i", normals, a)[:, None]) < _INLIER
    if near.mean(axis=1).max(initial=0) < _LEAST_SHARE:
        return None
    inliers, plane = near[near.sum(axis=1).argmax()], np.zeros(4)
    for _ in range(5):
        centre = points[inliers].mean(axis=0)
        normal = np.linalg.svd(points[inliers] - centre, full_matrices=False)[2][2]
        plane = np.append(normal, -normal @ centre) * np.copysign(1, normal @ (eye - centre))
        inliers = np.abs(points @ plane[:3] + plane[3]) < _INLIER
    return plane if plane[:3] @ up > np.cos(max_tilt) else None


def levelled(plane: Array) -> RigidTransform:
    """Give the transform that takes `plane` (4,) to z = 0, keeping x as nearly as it can."""
    up = plane[:3]
    turn = Rotation.align_vectors([(0, 0, 1), (1, 0, 0)], [up, (1, 0, 0)], [np.inf, 1])[0]
    return RigidTransform.from_components((0, 0, plane[3]), turn)
