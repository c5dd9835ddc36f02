"""Where each part of the object belongs, which follows from the targets and the grasp."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ...model import Grasp, Objective
from ...model.arrays import Array, Indices, arc_lengths
from .._native import MaterialLines, Scene

UP = np.array([0.0, 0.0, 1.0])
LEVEL = 1 - UP
LEFT = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]])  # `way @ LEFT` is level, and to its left.
_ANGLES = np.radians(np.arange(0, 180, 0.25))
_HEADINGS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_SAMPLES = 97  # along a line of material
_SHARES = np.linspace(0, 1, _SAMPLES)
_BINS = 24  # in which a cloth's targets are gathered along its profile
_CREASED = 0.8  # of the material between two targets; any nearer, and it doubles back
_SHALLOW = 0.005  # m by which a layout may be farther inside an obstacle than the best
_TURN_OVER = 0.9 * np.pi  # Short of half a turn, so that the cloth goes round by hanging down.


@dataclass(frozen=True, eq=False)
class Layout:
    """The object on its targets. A part's *depth* [m] is the material between it and its gripper.

    Attributes:
        lines: Each gripper's line of material, to a cloth's free hem or a rope's middle.
        places: Where the nodes belong (P, 3) [m].
        depths: Of the nodes (P,).
        rotations: Of the grippers from their home (2, 3, 3). None if they hold one node each of a
            rope, which swivels about it.
    """

    lines: MaterialLines
    places: Array
    depths: Array
    rotations: Array | None

    @property
    def length(self) -> float:
        return self.lines.length

    @cached_property
    def turn(self) -> Rotation | None:
        """The `rotations`: one for both of a cloth's grippers, or one for each of a rope's."""
        turns, which = self.rotations, ... if self.lines.is_rope else 0
        return None if turns is None else Rotation.from_matrix(turns[which])

    def target_depths(self, objective: Objective) -> Array:
        """Give the depth of the material that belongs on each target (T,)."""
        if len(objective.matched):
            return self.depths[objective.matched]
        return self.depths[KDTree(self.places).query(objective.targets)[1]]


class _Material(NamedTuple):
    """A cloth's axes as rows (forwards, left, up), its nodes' depths, and offsets to the left."""

    frame: Array
    depths: Array
    offsets: Array
    grips: Array  # Their offsets.


def layouts(grasp: Grasp, objective: Objective, scene: Scene | None = None) -> list[Layout]:
    """Give the ways in which the object can lie on its targets, and not cut through `scene`."""
    if not len(grasp.mesh.triangles):
        return [_rope(grasp, line) for line in _rope_lines(grasp, objective)]
    middle, left = grasp.grips.mean(axis=0), unit((grasp.grips[1] - grasp.grips[0]) * LEVEL)
    spread = grasp.mesh.rest - middle
    left *= 1 if left @ LEFT @ spread.sum(axis=0) >= 0 else -1
    frame = np.array([LEFT @ left, left, UP])
    cloth = _Material(frame, spread @ -frame[0], spread @ left, (grasp.grips - middle) @ left)
    return (
        [_matching(cloth, objective)]
        if len(objective.matched)
        else _covering(cloth, objective, scene)
    )


def bends_cloth(grasp: Grasp, objective: Objective) -> bool:
    """Say whether the object is a cloth that cannot lie flat on its targets."""
    spread = objective.targets - objective.targets.mean(axis=0)
    flat = grasp.mesh.rest[objective.matched, :2] if len(objective.matched) else spread[:, :2]
    flat = flat - flat.mean(axis=0)
    off = np.linalg.norm(spread - flat @ np.linalg.lstsq(flat, spread, rcond=None)[0], axis=1)
    return len(grasp.mesh.triangles) > 0 and bool(off.max() > objective.vertical_tolerance)


def _rope_lines(grasp: Grasp, objective: Objective) -> list[Array]:
    """Give each way (C, 3) [m] in which the nodes between the grippers can lie."""
    targets = objective.targets
    if len(objective.matched):
        order = np.argsort(objective.matched)
        return [_along(targets[order], objective.matched[order], grasp.chain)]
    spread = targets - targets.mean(axis=0)
    axis = np.linalg.svd(spread, full_matrices=False)[2][0]
    line = targets[np.argsort(spread @ axis, kind="stable")]
    spare = axis * max(grasp.span - arc_lengths(line)[-1], 0) / 2
    line = np.vstack([line[0] - spare, line, line[-1] + spare])
    line = _along(line, arc_lengths(line), np.linspace(0, arc_lengths(line)[-1], len(grasp.chain)))
    return [line, line[::-1]]


def _rope(grasp: Grasp, line: Array) -> Layout:
    stations, nodes = arc_lengths(grasp.mesh.rest[grasp.chain]), np.arange(len(grasp.mesh.rest))
    half = stations[-1] / 2 * _SHARES
    first, second = (_along(line, stations, at) for at in (half, stations[-1] - half))
    at = np.interp(nodes, np.sort(grasp.chain), stations[np.argsort(grasp.chain)])
    turn, rest = None, grasp.mesh.rest[grasp.chain]
    if max(map(len, grasp.held)) > 1:  # Each points along its end of the line, and does not roll.
        ways = (unit(each[[1, -1]] - each[[0, -2]]) for each in (line, rest))
        pairs = (([new, UP], [old, UP], (1, 1e-3)) for new, old in zip(*ways, strict=True))
        turn = np.array([Rotation.align_vectors(*pair)[0].as_matrix() for pair in pairs])
    places, depths = _along(line, stations, at), np.minimum(at, stations[-1] - at)
    return Layout(MaterialLines(first, second, half[-1], is_rope=True), places, depths, turn)


def _cloth(cloth: _Material, profile: Array, stations: Array, left: Array) -> Layout:
    """Sweep `profile` (K, 3), the cloth's middle at the depths `stations` (K,), along `left`."""
    length, ahead = float(cloth.depths.max()), unit(LEFT @ left)
    if len(profile) == 1:
        profile, stations = profile - np.outer((0, length), ahead), stations + np.array([0, length])
    ends = profile[[0, -1]] + 2 * length * unit(profile[[0, -1]] - profile[[1, -2]])
    profile = np.concatenate([ends[:1], profile, ends[1:]])
    stations = np.concatenate([stations[:1] - 2 * length, stations, stations[-1:] + 2 * length])
    middle = _along(profile, stations, length * _SHARES)
    # The grippers pitch with a slope, and turn over with a fold, but stay level at a drop.
    chords = middle[0] - middle
    chord = chords[(np.abs(chords @ ahead) > length / _BINS).argmax()]
    run, rise = chord @ ahead, chord[2]
    pitch = _TURN_OVER if run < 0 else np.arctan2(rise, run) * (abs(rise) < run)
    up, cos, sin = UP * np.hypot(*left[:2]) - left[2] * ahead @ LEFT, np.cos(pitch), np.sin(pitch)
    turn = np.array([cos * ahead + sin * up, left, cos * up - sin * ahead]).T @ cloth.frame
    places = _along(profile, stations, cloth.depths) + cloth.offsets[:, None] * left
    first, second = middle + cloth.grips[:, None, None] * left
    lines = MaterialLines(first, second, length, is_rope=False)
    return Layout(lines, places, cloth.depths, np.array([turn, turn]))


def _matching(cloth: _Material, objective: Objective) -> Layout:
    frame, depths, offsets, _ = cloth
    targets, flat = objective.targets, np.column_stack([depths, offsets])[objective.matched]
    depths, offsets = flat.T
    down, left = np.linalg.lstsq(flat - flat.mean(axis=0), targets - targets.mean(axis=0), 1e-6)[0]
    # The faint terms keep the cloth face up where the nodes, being in line, do not say.
    left = unit(left + 1e-3 * LEFT @ down + 1e-6 * frame[1])
    rows = np.column_stack([depths, targets - np.outer(offsets, left)])
    bins = _bins(depths)
    rows = np.array([rows[bins == each].mean(axis=0) for each in np.unique(bins)])
    knots = list(rows[:2])
    for row in rows[2:]:
        gap, chord = row[0] - knots[-1][0], row[1:] - knots[-1][1:]
        if np.linalg.norm(chord) < _CREASED * gap:  # What is spare goes straight on to a crease.
            way = unit(knots[-1][1:] - knots[-2][1:])
            crease = (gap**2 - chord @ chord) / (2 * (gap - way @ chord))
            knots.append(knots[-1] + crease * np.r_[1, way])
        knots.append(row)
    return _cloth(cloth, np.array(knots)[:, 1:], np.array(knots)[:, 0], left)


def _covering(cloth: _Material, objective: Objective, scene: Scene | None) -> list[Layout]:
    """Centre the cloth on the targets, along either side of the least rectangle round them."""
    sides = np.ptp(_HEADINGS @ objective.targets.T, axis=1).reshape(2, -1) + 1e-3
    headings = _HEADINGS[sides.prod(axis=0).argmin() :: sides.shape[1]]
    fits = [_fit(cloth, objective, scene, heading) for heading in headings]
    # Targets on both sides of a thin rail also fit a cloth that is hung along it.
    deepest = min(fit.cut for fit in fits) + _SHALLOW
    fits = [fit for fit in fits if fit.cut < deepest]
    most = min(fit.missed for fit in fits) + len(objective.targets) // 10
    fits = [fit for fit in fits if fit.missed <= most]
    options, (depth, offset) = [], map(_midrange, (cloth.depths, cloth.offsets))
    for way, fit in product((1, -1), fits):
        profile, stations, left = fit.profile[::way], way * fit.stations[::way], way * fit.left
        for side in (left, -left) if len(profile) > 1 else (left,):  # Either face up.
            options.append(_cloth(cloth, profile - offset * side, stations + depth, side))
    return options


class _Fit(NamedTuple):
    """The targets' profile (K, 3), its arc lengths from its middle (K,), and the way across it."""

    profile: Array
    stations: Array
    left: Array
    cut: float  # how deep it is in an obstacle [m]
    missed: int  # targets


def _fit(cloth: _Material, objective: Objective, scene: Scene | None, heading: Array) -> _Fit:
    targets, left = objective.targets, heading @ LEFT
    spread = targets - targets.mean(axis=0)
    roll = np.linalg.lstsq(spread @ np.array([heading, left]).T, spread[:, 2], 0.05)[0][1]
    left = unit(left + roll * (abs(roll) < 1) * UP)
    aside = targets @ left - _midrange(targets @ left)
    section = targets - np.outer(aside, left)
    # The profile is the targets' outline, as seen from a point below them in that section.
    x, z = section @ heading, section[:, 2]
    rays = z - z.min() + np.ptp(x) / 2 + 1e-6 + 1j * (_midrange(x) - x)
    order = np.argsort(-np.abs(rays), kind="stable")
    profile = section[order[np.unique(_bins(np.angle(rays))[order], return_index=True)[1]]]
    stations = arc_lengths(profile)
    stations -= stations[-1] / 2
    fine = _along(profile, stations, np.ptp(cloth.depths) * np.linspace(-0.5, 0.5, 2 * _SAMPLES))
    missed = cdist(section, fine).min(axis=1) > objective.vertical_tolerance
    missed |= np.abs(aside) > np.ptp(cloth.offsets) / 2 + objective.radial_tolerance
    cut = max(-scene.distance(fine).min(), 0.0) if scene else 0.0
    return _Fit(profile, stations, left, cut, int(missed.sum()))


def _bins(values: Array) -> Array:
    """Number `values` so that nearly equal ones get the same, and the least gets 0."""
    return np.round(_BINS * (values - values.min()) / max(np.ptp(values), 1e-3))


def _midrange(values: Array) -> float:
    return float(values.min() + values.max()) / 2


def _along(line: Array, stations: Array | Indices, at: Array | Indices | float) -> Array:
    return np.array([np.interp(at, stations, axis) for axis in line.T]).T.copy()


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt(np.maximum(np.square(vectors).sum(axis=-1, keepdims=True), 1e-24))
