"""Finding a rope of known length in one view, with nothing known of where it was."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import median_filter

from ...model.arrays import Array, polyline_length
from .skeleton import Strand, strands_of
from .template import Fit, Template
from .view import NotFound, View

_STEP = 0.015  # [m] Lengths are measured in such steps, since noise would add to shorter ones.
_SHORT_GAP = 0.05  # [m] A longer gap is bridged only if something may hide the rope there.
_THICKEST = 0.06  # A radius over the length.
_MOST_PIECES = 40
# As shares of the length:
_TOLERANCE = 0.15
_LEAST_SEEN = 0.5
_BRANCH = 0.05


@dataclass(frozen=True, eq=False)
class _Piece:
    """A stretch of centre line (N, 3) [m] that is in view. A gripper is a piece of one point."""

    points: Array
    radius: float = 0.0
    forks: int = 0

    @property
    def length(self) -> float:
        return polyline_length(self.points)

    def reversed(self) -> "_Piece":
        return replace(self, points=self.points[::-1])


def find_rope(
    view: View, length: float, radius: float | None, grips: Array | None
) -> tuple[Template, Fit]:
    """Find the rope, from the first of `grips` (2, 3) [m] to the second, or else left to right.

    Raises:
        NotFound: If the view does not show one rope of that `length` [m].
    """
    strands = strands_of(_thin_parts(view, length))
    pieces = [piece for strand in strands if (piece := _lifted(strand, view))]
    pieces = sorted(pieces, key=lambda piece: -piece.length)[:_MOST_PIECES]
    if not pieces:
        raise NotFound("nothing long and thin, with a depth, is in the mask")
    chain, others = _chained(pieces, view, length, grips)
    _check(chain, others, length, held=grips is not None)
    if grips is None and chain[0].points[0, 0] > chain[-1].points[-1, 0]:
        chain = [piece.reversed() for piece in chain[::-1]]
    radius = radius or max(chain, key=lambda piece: piece.length).radius
    template = Template((length,), radius)
    nodes, cloud = _spaced(chain, length, template.counts[0]), view.cloud(template.voxel)
    ends = np.array([0, -1])
    for _ in range(2):
        nodes = template.fit(view, cloud, nodes, ends, grips).nodes
    fit = template.fit(view, cloud, nodes, ends, grips)
    if grips is None and fit.unexplained > _TOLERANCE:
        raise NotFound(
            f"one rope of {length:g} m leaves {fit.unexplained:.0%} of the mask near it over"
        )
    return template, fit


def _thin_parts(view: View, length: float) -> np.ndarray:
    """Give the mask without specks, and without patches too wide to be rope, such as a wall."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(view.mask)
    half_widths = cv2.distanceTransform(view.mask, cv2.DIST_L2, 3) * view.depth / view.lens.fx
    wide = np.bincount(labels[half_widths > _THICKEST * length], minlength=count)
    areas = boxes[:, cv2.CC_STAT_AREA]
    thin = (areas >= 12) & (wide <= 0.02 * areas)
    thin[0] = False
    if wide[1:].any() and not thin.any():
        raise NotFound(f"what is in the mask is too wide to be a rope of {length:g} m")
    return thin.astype(np.uint8)[np.asarray(labels, np.int32)]


def _lifted(strand: Strand, view: View) -> _Piece | None:
    u, v = strand.pixels.astype(int).T
    height, width = view.depth.shape
    depths = view.depth[v.clip(0, height - 1), u.clip(0, width - 1)].astype(float)
    if np.count_nonzero(known := depths > 0) < 4:
        return None
    depths = median_filter(depths[known], 9, mode="mirror")
    typical = float(np.median(depths))
    radius = strand.half_width * typical / view.lens.fx
    points = view.lens.rays(strand.pixels[known]) * (depths + radius)[:, None]
    steps = max(2, round(len(points) * typical / view.lens.fx / max(_STEP, 4 * radius)))
    means = [part.mean(axis=0) for part in np.array_split(points, min(steps, len(points)))]
    return _Piece(np.array([points[0], *means, points[-1]]), radius, strand.forks)


def _chained(
    pieces: list[_Piece], view: View, length: float, grips: Array | None
) -> tuple[list[_Piece], list[_Piece]]:
    """Grow a chain of pieces across the gaps between them. Give it, and the pieces left over."""
    others = list(pieces)
    chain = [others.pop(0)] if grips is None else [_Piece(grips[:1])]
    while True:
        options = []
        for way in [chain, [piece.reversed() for piece in chain[::-1]]][: 1 + (grips is None)]:
            spare = (1 + _TOLERANCE) * length - _span(way)
            for other in others:
                for piece in (other, other.reversed()):
                    gap = float(np.linalg.norm(piece.points[0] - way[-1].points[-1]))
                    needed = gap + piece.length
                    if grips is not None:
                        needed += np.linalg.norm(grips[1] - piece.points[-1])
                    if needed < spare and _may_join(way[-1], piece, view):
                        options.append((_cost(way[-1], piece), other, [*way, piece]))
        if not options:
            break
        _, taken, chain = min(options, key=lambda option: option[0])
        others.remove(taken)
    if grips is not None:
        chain.append(_Piece(grips[1:]))
    return chain, others


def _span(chain: list[_Piece]) -> float:
    return polyline_length(np.vstack([piece.points for piece in chain]))


def _may_join(before: _Piece, after: _Piece, view: View) -> bool:
    """Whether the rope could run unseen between the two."""
    start, end = before.points[-1], after.points[0]
    if np.linalg.norm(end - start) < _SHORT_GAP + 2 * after.radius:
        return True
    return view.visibility(np.linspace(start, end, 12), after.radius).missing.mean() < 0.5


def _cost(before: _Piece, after: _Piece) -> float:
    """The gap [m] between the two, and more for each radian that the rope would turn there."""
    steps = np.diff([*before.points[-3::2], *after.points[:3:2]], axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-12
    turning = np.arccos((steps[1:] * steps[:-1]).sum(axis=1).clip(-1, 1)).sum()
    return float((np.linalg.norm(after.points[0] - before.points[-1]) + _STEP) * (1 + turning))


def _check(chain: list[_Piece], others: list[_Piece], length: float, held: bool) -> None:
    """Raise `NotFound` unless `chain` is one whole rope, and no other is in doubt."""
    seen, span = sum(piece.length for piece in chain), _span(chain)
    # A rope's own end may stop against it. A third end may not.
    forks = sum(piece.forks for piece in chain + others if piece.length > _BRANCH * length)
    branches = [piece for piece in others if piece.forks and piece.length > _BRANCH * length]
    if branches or forks > 2:
        raise NotFound("what is in the mask has branches, so it is not one rope")
    longest = max((piece.length for piece in others), default=0.0)
    if not held and longest > _LEAST_SEEN * min(length, span):
        raise NotFound(
            f"more than one rope is in the mask: one of {span:.2f} m, another of {longest:.2f} m"
        )
    if held and longest > seen and seen < _LEAST_SEEN * length:
        raise NotFound(
            f"the rope in view, of {longest:.2f} m, does not fit into {length:g} m from one "
            "gripper to the other. Check the length, the depth's unit and the grippers' positions"
        )
    gaps = span - seen
    # A hidden stretch may be a bight, and so much longer than its gap.
    if not span / (1 + _TOLERANCE) < length < (seen + 2 * gaps) / (1 - _TOLERANCE):
        raise NotFound(
            f"the rope in view is {span:.2f} m long, not {length:g} m. "
            "Check the length and the depth's unit, and that both ends are in view"
        )
    if seen < _LEAST_SEEN * length:
        raise NotFound(f"only {seen:.2f} m of the rope's {length:g} m is in view")


def _spaced(chain: list[_Piece], length: float, count: int) -> Array:
    """Space `count` nodes along `chain`. What it lacks of `length` [m] is put in its long gaps."""
    points = np.vstack([piece.points for piece in chain])
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    gaps = np.cumsum([len(piece.points) for piece in chain], dtype=int)[:-1] - 1
    gaps = gaps[steps[gaps] > _SHORT_GAP]
    if len(gaps):
        steps[gaps] *= 1 + max(length - steps.sum(), 0) / steps[gaps].sum()
    along = np.concatenate([[0], steps.cumsum()])
    return np.column_stack(
        [np.interp(np.linspace(0, along[-1], count), along, x) for x in points.T]
    )
