"""Finding a rectangular cloth of known size in one view, with nothing known of where it was."""

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...model.arrays import Array
from .template import Fit, Template
from .view import NotFound, View

_TOLERANCE = 0.15  # A share of the size.
_LEAST_SEEN = 0.5
_PATIENCE = 2  # Fits of each first guess. The best one is fitted as often again.
_MOST_PATCHES = 20


def find_cloth(view: View, size: tuple[float, ...]) -> tuple[Template, Fit]:
    """Find the cloth, which must be spread out. Any corner may come first.

    Raises:
        NotFound: If the view does not show one cloth of that `size` [m].
    """
    template = Template(size)
    cloud = _one_cloth(view.cloud(template.voxel), template)

    def refitted(nodes: Array) -> Fit:
        for _ in range(_PATIENCE - 1):
            nodes = template.fit(view, cloud, nodes).nodes
        return template.fit(view, cloud, nodes)

    fit = max(map(refitted, _guesses(cloud, template)), key=_plausibility)
    fit = refitted(refitted(fit.nodes).nodes)
    wanted = f"a cloth of {size[0]:g} × {size[1]:g} m"
    seen, missing = fit.visibility.seen.mean(), fit.visibility.missing.mean()
    if fit.unexplained > _TOLERANCE or fit.stretch > 1 + _TOLERANCE:
        raise NotFound(f"{wanted} cannot cover what is in the mask. Check its size")
    if seen < _LEAST_SEEN or fit.visibility.seen_through.mean() > _TOLERANCE or missing > 0.3:
        raise NotFound(
            f"what is in the mask makes up only {seen:.0%} of {wanted}. "
            "Spread it out in view, and check its size and the depth's unit"
        )
    return template, fit


def _plausibility(fit: Fit) -> float:
    """Where the cloth is not seen, it is likelier behind something than where depth is unknown."""
    return fit.score - 2 * fit.unexplained + float(fit.visibility.occluded.mean()) / 2


def _one_cloth(cloud: Array, template: Template) -> Array:
    """Give the largest connected patch of `cloud` (N, 4), with others that fit in one cloth."""
    if len(cloud) < 10:
        raise NotFound("nothing of a cloth's size, with a depth, is in the mask")
    pairs = KDTree(cloud[:, :3]).query_pairs(2 * template.voxel, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(cloud),) * 2)
    labels = connected_components(links, directed=False)[1]
    areas = np.bincount(labels, cloud[:, 3])
    largest, *others = np.argsort(-areas)[:_MOST_PATCHES]
    limits = (1 + _TOLERANCE) * np.sort(template.size)
    sides = np.sort(_rectangle(cloud[taken := labels == largest])[2])
    # Its rectangle is larger than the cloth if that is sheared, so the area must be too large too.
    if (sides > limits).any() and (
        areas[largest] > np.prod(template.size) or sides[1] > 1.2 * limits[1]
    ):
        raise NotFound(
            f"what is in the mask measures {sides[1]:.2f} × {sides[0]:.2f} m, more than the cloth. "
            "Check its size and the depth's unit"
        )
    for other in others:
        if areas[other] < 0.03 * areas[largest]:
            break
        both = taken | (labels == other)
        middle, axes, sides = _rectangle(cloud[both])
        depth = np.ptp((cloud[both, :3] - middle) @ axes[2])
        if (np.sort(sides) <= limits).all() and depth < limits[0] / 2:
            taken = both
        elif areas[other] > _LEAST_SEEN * areas[largest]:
            raise NotFound("more than one cloth is in the mask")
    return cloud[taken]


def _rectangle(cloud: Array) -> tuple[Array, Array, Array]:
    """Give the middle (3,), axes (3, 3) and sides (2,) [m] of the least rectangle round `cloud`."""
    points = cloud[:, :3] - (mean := cloud[:, :3].mean(axis=0))
    normal, *plane = np.linalg.eigh(points.T @ points)[1].T
    middle, sides, degrees = cv2.minAreaRect((points @ np.transpose(plane)).astype(np.float32))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = np.vstack([np.array([[cos, sin], [-sin, cos]]) @ plane, normal]).astype(float)
    return mean + np.array(middle) @ plane, axes, np.array(sides)


def _guesses(cloud: Array, template: Template) -> Iterator[Array]:
    """Lay the template on `cloud`, both ways round, in each way that its rectangle allows.

    A side that seems short may be curved, or be hidden at either end.
    """
    middle, axes, sides = _rectangle(cloud)
    local, size = (cloud[:, :3] - middle) @ axes.T, np.array(template.size)
    flat, sides = KDTree(local[:, :2]), sides + template.voxel / 2
    orders = [[0, 1]] if size[0] == size[1] else [[0, 1], [1, 0]]
    excess = [(sides / size[order]).max() for order in orders]
    for order, over in zip(orders, excess, strict=True):
        if over > max(1 + _TOLERANCE, min(excess)):
            continue
        places = []
        for x, whole, side in zip(
            (template.rest - size / 2).T[order], size[order], sides, strict=True
        ):
            shifts = ((whole - side) / 2, (side - whole) / 2) if side < 0.93 * whole else ()
            places.append([x * side / whole, *(x + shift for shift in shifts)])
        for plan in map(np.column_stack, product(*places)):
            heights = local[flat.query(plan, k=min(6, len(local)))[1], 2].reshape(len(plan), -1)
            yield middle + np.column_stack([plan, heights.mean(axis=1)]) @ axes
