"""RGB-D frames of a swung rope and a waving cloth, with the true nodes, in the camera's frame."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from ....model.arrays import Array
from ....model.camera import Intrinsics

LENS, SHAPE, RATE = Intrinsics(610.0, 610.0, 423.5, 239.5), (480, 848), 30
COLOUR, RADIUS = (200, 40, 40), 0.005

_WALL, _BAR = 1.8, 0.7  # Their depths [m].
_GRAVITY = np.array([0, 9.81, 0])
_SUBSTEPS = 12


class Pictures(NamedTuple):
    depth: NDArray[np.float32]
    colour: NDArray[np.uint8]


def swung_rope(seed: int, frames: int, nodes: int = 35, speed: float = 0.02) -> Array:
    """Swing 1 m of rope by both ends, and give its nodes (T, P, 3) [m] in each frame.

    It is a chain of masses that cannot stretch. Its fastest node moves `speed` [m] in a frame.
    """
    random, count = np.random.default_rng(seed), 41
    rates, phases = random.uniform(2, 6, (2, 2, 3)), random.uniform(0, 2 * np.pi, (2, 2, 3))
    middles = np.array([[-0.28, -0.2, 1.2], [0.28, -0.2, 1.2]])

    def grips(time: float) -> Array:
        return middles + 0.05 * np.sin(rates * time + phases).sum(axis=0)

    along = np.linspace(0, 1, count)[:, None]
    chain = grips(0)[0] + along * np.diff(grips(0), axis=0) + np.sin(np.pi * along) * (0, 0.35, 0)
    free = np.r_[0, np.ones(count - 2), 0]
    velocity, step, poses = np.zeros_like(chain), 1 / RATE / _SUBSTEPS, []
    for tick in range(-RATE * _SUBSTEPS // 2, (frames + 1) * _SUBSTEPS):
        bend = np.pad(np.diff(chain, 2, axis=0), ((2, 2), (0, 0)))
        force = _GRAVITY - 4000 * np.diff(bend, 2, axis=0) - velocity * (1.5 if tick > 0 else 30)
        moved = chain + step * (velocity + step * force)
        moved[[0, -1]] = grips(max(tick, 0) * step)
        for _ in range(2):  # Newton's method on the links' lengths.
            links = np.diff(moved, axis=0)
            lengths = np.linalg.norm(links, axis=1)
            links /= lengths[:, None]
            bands = [free[1:] + free[:-1], np.r_[-(links[1:] * links[:-1]).sum(axis=1), 0]]
            tensions = solveh_banded(bands, lengths - 1 / (count - 1), lower=True)
            moved[1:-1] += np.diff(tensions[:, None] * links, axis=0)
        velocity, chain = (moved - chain) / step, moved
        if tick >= 0:
            poses.append(chain)
    motion = CubicSpline(along[:, 0], np.array(poses), axis=1)(np.linspace(0, 1, nodes))
    # Slowed, or hurried as far as the motion lasts, to the speed that was asked for.
    strides = range(1, _SUBSTEPS + 1)
    fastest = [np.linalg.norm(np.diff(motion[::s][:frames], axis=0), axis=2).max() for s in strides]
    stride = max((s for s, most in zip(strides, fastest, strict=True) if most <= speed), default=1)
    return motion[::stride][:frames]


def waving_cloth(time: float, size: tuple[float, float], counts: tuple[int, int]) -> Array:
    """Give the nodes (rows, columns, 3) [m] of a hanging cloth that bends without stretching."""
    down = np.linspace(0, size[1], 400)
    slope = 0.5 * np.sin(3 * time) + 0.6 * np.sin(9 * down - 5 * time)
    y, z = (
        np.r_[0, np.cumsum(f(slope[1:] / 2 + slope[:-1] / 2))] * down[1] for f in (np.cos, np.sin)
    )
    y, z = (np.interp(np.linspace(0, size[1], counts[1]), down, each)[:, None] for each in (y, z))
    x = np.linspace(-size[0] / 2, size[0] / 2, counts[0]) + 0.1 * np.sin(2 * time)
    return np.stack(np.broadcast_arrays(x, y - size[1] / 2, z + 1.2), axis=-1)


def rope_depth(nodes: Array, radius: float = RADIUS) -> Array:
    """Give the depth (H, W) [m] of a tube through `nodes` (P, 3), and infinity beside it."""
    centres = CubicSpline(np.linspace(0, 1, len(nodes)), nodes)(np.linspace(0, 1, 700))
    reach = int(radius * LENS.fx / centres[:, 2].min()) + 2
    window = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, 1, -1)
    u, v = LENS.project(centres).round().astype(int).T[:, :, None] + window
    rays = np.stack([(u - LENS.cx) / LENS.fx, (v - LENS.cy) / LENS.fy, np.ones(u.shape)], axis=-1)
    a, b = (rays * rays).sum(axis=2), (rays * centres[:, None]).sum(axis=2)
    room = b * b - a * ((centres * centres).sum(axis=1, keepdims=True) - radius**2)
    hit = room > 0
    return _nearest(u[hit], v[hit], (b[hit] - np.sqrt(room[hit])) / a[hit])


def points_depth(points: Array) -> Array:
    """Give the depth (H, W) [m] of a surface whose `points` (N, 3) are denser than the pixels."""
    u, v = LENS.project(points).round().astype(int).T
    return _nearest(u, v, points[:, 2])


def camera(seed: int, noise: float = 0.002) -> Callable[..., Pictures]:
    """Make a camera with `noise` [m] in its depth, which shows the object before a grey wall.

    It takes the object's depth (H, W) [m], and the columns that a bar in front of it hides.
    """
    random = np.random.default_rng(seed)
    light = np.linspace(0.6, 1.1, SHAPE[1], dtype=np.float32)[:, None]
    wall, paint = (np.array(c, np.float32) * light for c in ((150, 150, 150), COLOUR))

    def expose(surface: Array, bar: slice = slice(0)) -> Pictures:
        depth = np.minimum(surface, _WALL).astype(np.float32)
        depth[:, bar] = _BAR
        colour = np.repeat(wall.astype(np.uint8)[None], SHAPE[0], axis=0)
        v, u = np.nonzero((depth > _BAR) & (depth < np.float32(_WALL)))
        colour[v, u] = (paint[u] + random.normal(0, 4, (len(u), 3))).clip(0, 255)
        depth += noise * random.standard_normal(SHAPE, np.float32)
        return Pictures(depth.round(3), colour)

    return expose


def _nearest(u: np.ndarray, v: np.ndarray, z: Array) -> Array:
    inside = (u >= 0) & (u < SHAPE[1]) & (v >= 0) & (v < SHAPE[0])
    depth = np.full(SHAPE[0] * SHAPE[1], np.inf)
    np.minimum.at(depth, (v * SHAPE[1] + u)[inside], z[inside])
    return depth.reshape(SHAPE)
