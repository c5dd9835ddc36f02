"""The object at rest as a grid of nodes, and its registration to a view."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Array, Indices
from ...planning._native import Registration, RegistrationSettings
from .view import View, Views, Visibility

_ROPE_SPACING = 0.02  # [m]
_ROPE_NODES = (16, 250)
_CLOTH_NODES = 400
_NEAR = 0.15  # [m] Points farther from the object are taken for other things of its colour.
_EXPLAINED = 0.015  # [m] From the object's surface.

# Weights of squared distances. The points round a node in full view weigh 1 together.
_ROPE = {"stretch": 10, "compression": 10, "shear": 0, "bending": 0.05}
_CLOTH = {"stretch": 3, "compression": 1, "shear": 0.1, "bending": 0.01}
_SMOOTHNESS = {"coherence": 0.05, "rigidity": 0.005, "inertia": 0.002}
_HELD = 20
_SEEN_THROUGH = 0.3
# From coarse to fine: how far points reach [m], a factor on smoothness, and the most rounds.
_ROPE_STAGES = ((0.06, 30, 4), (0.025, 5, 4), (0.012, 1, 8))
_CLOTH_STAGES = ((0.05, 10, 1), (0.015, 1, 2))


@dataclass(frozen=True, eq=False)
class Fit:
    """The template's `nodes` (K, 3) [m] in one view, and how well they agree with it.

    Attributes:
        unexplained: The share of the masked surface near the object that is not on it.
        stretch: Its length, or that of all its threads, over that at rest.
    """

    nodes: Array
    visibility: Visibility
    unexplained: float
    stretch: float

    @property
    def score(self) -> float:
        """From 1, for an object in full view that accounts for all near it, downwards."""
        seen, missing = self.visibility.seen.mean(), self.visibility.missing.mean()
        return float(seen - missing - self.unexplained - abs(self.stretch - 1))


class Template:
    """A rope of `size` (length,) or a cloth of `size` (width, height) [m].

    Its nodes are as many as registration needs, however many the user wants. They are numbered
    row by row, and a rope is one row.

    Attributes:
        counts: The nodes along each side.
        rest: Their material coordinates (K, 1 or 2) [m].
        radius: A rope's [m].
    """

    def __init__(self, size: tuple[float, ...], radius: float = 0.0) -> None:
        self.size, self.radius = size, radius
        if len(size) == 1:
            self.counts = (int(np.clip(round(size[0] / _ROPE_SPACING) + 1, *_ROPE_NODES)),)
            spacing = np.full(2, size[0] / (self.counts[0] - 1))
            self._weights, self._stages = _ROPE, _ROPE_STAGES
            self.voxel, self._area = max(spacing[0] / 2, radius), 2 * radius * spacing[0]
        else:
            columns = int(np.clip(round(np.sqrt(_CLOTH_NODES * size[0] / size[1])), 4, 100))
            self.counts = (columns, _CLOTH_NODES // columns)
            spacing = np.divide(size, np.subtract(self.counts, 1))
            self._weights, self._stages = _CLOTH, _CLOTH_STAGES
            self.voxel, self._area = 0.6 * spacing.min(), spacing.prod()
        self.rest = material_grid(size, self.counts)
        self._spacing = spacing
        self._registration = Registration(self.counts[0], (*self.counts, 1)[1], spacing, radius)

    def fit(
        self,
        view: View | Views,
        cloud: Array,
        predicted: Array,
        held: Indices | None = None,
        grips: Array | None = None,
    ) -> Fit:
        """Register the `predicted` nodes (K, 3) to `cloud`, with the `held` ones at `grips` [m]."""
        low, high = predicted.min(axis=0) - _NEAR, predicted.max(axis=0) + _NEAR
        cloud = cloud[((cloud[:, :3] > low) & (cloud[:, :3] < high)).all(axis=1)]
        cloud = cloud / (1, 1, 1, self._area)
        nodes, anchors = predicted, np.zeros((len(predicted), 4))
        for stage, (reach, stiffness, rounds) in enumerate(self._stages):
            if stage:
                anchors = self._out_of_free_space(view, cloud, nodes)
            if grips is not None:
                anchors[held, :3], anchors[held, 3] = grips, _HELD
            smoothness = {name: stiffness * weight for name, weight in _SMOOTHNESS.items()}
            smoothness["inertia"] = _SMOOTHNESS["inertia"]
            settings = RegistrationSettings(
                reach=reach + self.radius, rounds=rounds, **self._weights, **smoothness
            )
            nodes = self._registration.fit(nodes, predicted, cloud, anchors, settings)
        distances = self._registration.distances(nodes, cloud) - self.radius
        near, off = (
            cloud[distances < _NEAR, 3].sum(),
            (distances > _EXPLAINED) & (distances < _NEAR),
        )
        unexplained = cloud[off, 3].sum() / near if near else 0.0
        return Fit(nodes, view.visibility(nodes, self.radius), unexplained, self._stretch(nodes))

    def _out_of_free_space(self, view: View | Views, cloud: Array, nodes: Array) -> Array:
        """Give anchors (K, 4) that draw the nodes that the camera sees through to the cloud."""
        anchors = np.zeros((len(nodes), 4))
        astray = view.visibility(nodes, self.radius).seen_through
        if astray.any() and len(cloud):
            gaps, nearest = KDTree(cloud[:, :3]).query(nodes[astray])
            # A voxel's mean lies inside the object's outline, by about half of its side.
            share = 1 - self.voxel / 2 / np.maximum(gaps, self.voxel / 2)
            way = cloud[nearest, :3] - nodes[astray]
            anchors[astray, :3] = nodes[astray] + share[:, None] * way
            anchors[astray, 3] = _SEEN_THROUGH / (1 + (gaps / self._spacing[0]) ** 2)
        return anchors

    def _stretch(self, nodes: Array) -> float:
        grid = nodes.reshape(-1, self.counts[0], 3)
        ratios = [
            np.linalg.norm(np.diff(grid, axis=1 - side), axis=2).mean() / self._spacing[side]
            for side in range(len(self.size))
        ]
        return float(np.mean(ratios))


def material_grid(size: tuple[float, ...], counts: tuple[int, ...]) -> Array:
    """Give the coordinates (P, 1 or 2) [m] of evenly spaced nodes, the first running fastest."""
    sides = [np.linspace(0, side, count) for side, count in zip(size, counts, strict=True)]
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*sides)])


def resampled(values: Array, counts: tuple[int, ...], new_counts: tuple[int, ...]) -> Array:
    """Interpolate `values` (K, C) at a grid's nodes to those (P, C) of one with `new_counts`."""
    across, *down = (
        np.maximum(1 - abs(np.linspace(0, old - 1, new)[:, None] - np.arange(old)), 0)
        for old, new in zip(counts, new_counts, strict=True)
    )
    rows = across @ values.reshape(-1, counts[0], values.shape[1])
    return (np.tensordot(down[0], rows, 1) if down else rows).reshape(-1, values.shape[1])


def numbered_like(fit: Fit, template: Template, nodes: Array | None, grips: Array | None) -> Fit:
    """Choose among the numberings that the template's symmetry allows.

    It is the one nearest to the earlier `nodes` (K, 3) [m]. With none, the first row runs from the
    first of `grips` (2, 3) to the second, or else from the picture's top left to the right.
    """
    grid = np.arange(len(fit.nodes)).reshape(-1, template.counts[0])
    grids = [grid, grid[::-1], grid[:, ::-1], grid[::-1, ::-1]]
    if len(template.size) == 2 and template.size[0] == template.size[1]:
        grids += [each.T for each in grids]

    def cost(grid: np.ndarray) -> float:
        if nodes is not None:
            return float(np.linalg.norm(fit.nodes[grid.ravel()] - nodes))
        ends = fit.nodes[grid[0, [0, -1]]]
        if grips is not None:
            return float(np.linalg.norm(ends - grips, axis=1).sum())
        (u, v), (u_last, v_last) = ends[:, :2] / ends[:, 2:]
        return 2 * (u + v) + v_last - u_last

    order = min(grids, key=cost).ravel()
    visibility = fit.visibility._make(each[order] for each in fit.visibility)
    return replace(fit, nodes=fit.nodes[order], visibility=visibility)
