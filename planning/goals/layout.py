"""Where each part of the object belongs, which follows from the targets and the grasp."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ...model import Grasp, Objective
from ...model.arrays import Array, Indices, arc_lengths
from .._native import Scene

UP = np.array([0.0, 0.0, 1.0])
LEVEL = 1 - UP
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
        lines: Each gripper's line of material (2, N, 3) [m], evenly from depth 0 to `length`:
            to a cloth's free hem, or a rope's middle.
        places: Where the nodes belong (P, 3) [m].
        depths: Of the nodes (P,).
        turn: Of a cloth's grippers from their home, or of each of a rope's. None if they hold
            one node each, about which a rope swivels.
    """

    lines: Array
    length: float
    places: Array
    depths: Array
    turn: Rotation | None
    is_rope: bool = False

    def at(self, depth: float) -> Array:
        """Give the place (2, 3) [m] of each line's material at `depth`."""
        place = min(max(float(depth) / self.length, 0.0), 1.0) * (_SAMPLES - 1)
        before = self.lines[:, (index := min(int(place), _SAMPLES - 2))]
        return before + (place - index) * (self.lines[:, index + 1] - before)

    def between(self, depth: float) -> Array:
        """Give the object (M, 3) [m] from one line's material at `depth` to the other's."""
        start = int(depth / self.length * (_SAMPLES - 1)) + 1 if self.is_rope else _SAMPLES
        (first, second), ends = self.lines[:, start:], self.at(depth)
        return np.vstack([ends[0], first, second[::-1], ends[1]])

    def onwards(self, depth: float, trail: float = 0.0) -> Array:
        """Give the way (2, 3) in which each line goes on from `depth`, and `trail` [m] before."""
        depth, half = min(depth, self.length), self.length / _BINS
        return unit(self.at(depth - half) - self.at(depth + half + trail))

    def target_depths(self, objective: Objective) -> Array:
        """Give the depth of the material that belongs on each target (T,)."""
        if len(objective.matched):
            return self.depths[objective.matched]
        return self.depths[KDTree(self.places).query(objective.targets)[1]]


def layouts(grasp: Grasp, objective: Objective, scene: Scene | None = None) -> list[Layout]:
    """Give the ways in which the object can lie on its targets, and not cut through `scene`."""
    if not len(grasp.mesh.triangles):
        return [_rope(grasp, line) for line in _rope_lines(grasp, objective)]
    if len(objective.matched):
        return [_matching(grasp, objective)]
    headings = _headings(objective.targets)
    options = [each for way in headings for each in _covering(grasp, objective, way)]
    if scene:  # Targets on both sides of a thin rail also fit a cloth that is hung along it.
        cuts = [_cut(layout, objective, scene) for _, layout in options]
        options = list(compress(options, np.less(cuts, min(cuts) + _SHALLOW)))
    most = min(missed for missed, _ in options) + len(objective.targets) // 10
    return [layout for missed, layout in options if missed <= most]


def _cut(layout: Layout, objective: Objective, scene: Scene) -> float:
    """Give how deep [m] a cloth's middle is in an obstacle, from its first target to its last."""
    depths = layout.target_depths(objective)
    stations = np.linspace(depths.min(), depths.max(), _SAMPLES)
    middle = _along(layout.lines.mean(axis=0), layout.length * _SHARES, stations)
    return max(-scene.distance(middle).min(), 0.0)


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
    lines = np.array([_along(line, stations, at) for at in (half, stations[-1] - half)])
    at = np.interp(nodes, np.sort(grasp.chain), stations[np.argsort(grasp.chain)])
    turn, rest = None, grasp.mesh.rest[grasp.chain]
    if max(map(len, grasp.held)) > 1:  # Each points along its end of the line, and does not roll.
        ways = (unit(each[[1, -1]] - each[[0, -2]]) for each in (line, rest))
        pairs = (([new, UP], [old, UP], (1, 1e-3)) for new, old in zip(*ways, strict=True))
        turn = Rotation.concatenate([Rotation.align_vectors(*pair)[0] for pair in pairs])
    places, depths = _along(line, stations, at), np.minimum(at, stations[-1] - at)
    return Layout(lines, half[-1], places, depths, turn, is_rope=True)


def _material(grasp: Grasp) -> tuple[Array, Array, Array]:
    """Give a cloth's axes as rows (forwards, left, up), and each node's depth and offset left."""
    offsets = grasp.mesh.rest - grasp.grips.mean(axis=0)
    forwards = unit(np.cross(grasp.grips[1] - grasp.grips[0], UP))
    forwards *= -1 if forwards @ offsets.mean(axis=0) > 0 else 1
    frame = np.array([forwards, np.cross(UP, forwards), UP])
    return frame, -offsets @ forwards, offsets @ frame[1]


def _cloth(grasp: Grasp, profile: Array, stations: Array, left: Array) -> Layout:
    """Sweep `profile` (K, 3), the cloth's middle at the depths `stations` (K,), along `left`."""
    frame, depths, offsets = _material(grasp)
    length, ahead = float(depths.max()), unit(np.cross(left, UP))
    if len(profile) == 1:
        profile, stations = profile - np.outer((0, length), ahead), stations + np.array([0, length])
    first, last = 2 * length * unit(profile[[0, -1]] - profile[[1, -2]])
    profile = np.vstack([profile[0] + first, profile, profile[-1] + last])
    stations = np.r_[stations[0] - 2 * length, stations, stations[-1] + 2 * length]
    middle = _along(profile, stations, length * _SHARES)
    grips = (grasp.grips - grasp.grips.mean(axis=0)) @ frame[1]
    # The grippers pitch with a slope, and turn over with a fold, but stay level at a drop.
    chords = middle[0] - middle
    chord = chords[(np.abs(chords @ ahead) > length / _BINS).argmax()]
    run, rise = chord @ ahead, chord[2]
    pitch = _TURN_OVER if run < 0 else np.arctan2(rise, run) * (abs(rise) < run)
    turn = Rotation.from_matrix(np.array([ahead, left, np.cross(ahead, left)]).T @ frame)
    if pitch:
        turn *= Rotation.from_rotvec(-pitch * frame[1])
    places = _along(profile, stations, depths) + np.outer(offsets, left)
    return Layout(middle + grips[:, None, None] * left, length, places, depths, turn)


def _matching(grasp: Grasp, objective: Objective) -> Layout:
    frame, depths, offsets = _material(grasp)
    targets, flat = objective.targets, np.column_stack([depths, offsets])[objective.matched]
    depths, offsets = flat.T
    down, left = np.linalg.lstsq(flat - flat.mean(axis=0), targets - targets.mean(axis=0), 1e-6)[0]
    # The faint terms keep the cloth face up where the nodes, being in line, do not say.
    left = unit(left + 1e-3 * np.cross(down, UP) + 1e-6 * frame[1])
    rows = np.column_stack([depths, targets - np.outer(offsets, left)])
    rows = np.array([rows[members].mean(axis=0) for members in _binned(depths)])
    knots = list(rows[:2])
    for row in rows[2:]:
        gap, chord = row[0] - knots[-1][0], row[1:] - knots[-1][1:]
        if np.linalg.norm(chord) < _CREASED * gap:  # What is spare goes straight on to a crease.
            way = unit(knots[-1][1:] - knots[-2][1:])
            crease = (gap**2 - chord @ chord) / (2 * (gap - way @ chord))
            knots.append(knots[-1] + crease * np.r_[1, way])
        knots.append(row)
    return _cloth(grasp, np.array(knots)[:, 1:], np.array(knots)[:, 0], left)


def _headings(targets: Array) -> Array:
    """Give the level directions (4, 3) of the sides of the least rectangle round `targets`."""
    angles = np.linspace(0, 2 * np.pi, 1440, endpoint=False)
    ways = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    sides = np.ptp(ways[:720] @ targets.T, axis=1) + 1e-3
    return ways[(sides[:360] * sides[360:]).argmin() :: 360]


def _covering(grasp: Grasp, objective: Objective, heading: Array) -> Iterator[tuple[int, Layout]]:
    """Centre the cloth on the targets, either face up. Each comes with how many it misses."""
    targets, (_, depths, offsets) = objective.targets, _material(grasp)
    spread, left = targets - targets.mean(axis=0), np.cross(UP, heading)
    roll = np.linalg.lstsq(spread @ np.array([heading, left]).T, spread[:, 2], 0.05)[0][1]
    left = unit(left + roll * (abs(roll) < 1) * UP)
    aside = targets @ left - _midrange(targets @ left)
    section = targets - np.outer(aside, left)
    # The profile is the targets' outline, as seen from a point below them in that section.
    x, z = section @ heading, section[:, 2]
    rays = z - z.min() + np.ptp(x) / 2 + 1e-6 + 1j * (_midrange(x) - x)
    profile = section[[each[np.abs(rays[each]).argmax()] for each in _binned(np.angle(rays))]]
    stations = arc_lengths(profile) - arc_lengths(profile)[-1] / 2 + _midrange(depths)
    fine = _along(profile, stations, np.linspace(depths.min(), depths.max(), 2 * _SAMPLES))
    missed = KDTree(fine).query(section)[0] > objective.vertical_tolerance
    missed |= np.abs(aside) > np.ptp(offsets) / 2 + objective.radial_tolerance
    for side in (left, -left) if len(profile) > 1 else (left,):
        yield int(missed.sum()), _cloth(grasp, profile - _midrange(offsets) * side, stations, side)


def _binned(values: Array) -> list[Indices]:
    """Give the indices of `values` in groups of nearly equal ones, the least first."""
    bins = np.round(_BINS * (values - values.min()) / max(np.ptp(values), 1e-3))
    return [np.flatnonzero(bins == each) for each in np.unique(bins)]


def _midrange(values: Array) -> float:
    return float(values.min() + values.max()) / 2


def _along(line: Array, stations: Array | Indices, at: Array | Indices | float) -> Array:
    return np.array([np.interp(at, stations, axis) for axis in line.T]).T.copy()


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt(np.maximum(np.square(vectors).sum(axis=-1, keepdims=True), 1e-24))
