"""Few convex pieces that cover a set of a grid's cells, and leave another set alone.

A set whose hull takes in a forbidden cell is cut in two there; afterwards neighbours are joined
again wherever they can be. Both halves keep the layer that is cut, so no crack opens between them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import ConvexHull

from ...model.arrays import Indices, Mask
from .cloud import labelled

_TOUCHING = np.ones((3, 3, 3), bool)
# Gives a flat set of cells a volume.
_THICKNESS = 0.2 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])


class _Piece:
    def __init__(self, cells: Indices, outer: Indices | None = None) -> None:
        self.cells = cells
        outer = extremes(cells) if outer is None else outer
        self.hull = ConvexHull((outer[:, None] + _THICKNESS).reshape(-1, 3))
        self.corners = outer[np.unique(self.hull.vertices // len(_THICKNESS))]
        self.low, self.high = outer.min(axis=0), outer.max(axis=0)

    def deepest(self, forbidden: Mask) -> Indices | None:
        """Find the forbidden cell (3,) that is deepest in the hull, if any is in it."""
        cells = np.argwhere(forbidden[tuple(map(slice, self.low, self.high + 1))]) + self.low
        depths = np.full(len(cells), np.inf)
        for planes in np.array_split(self.hull.equations, 1 + len(self.hull.equations) // 16):
            depths = np.minimum(depths, -(planes[:, :3] @ cells.T + planes[:, 3:]).max(axis=0))
            cells, depths = cells[depths > 0], depths[depths > 0]
        return cells[depths.argmax()] if len(cells) else None


def convex_cover(cells: Indices, forbidden: Mask) -> list[Indices]:
    """Divide `cells` (N, 3) into overlapping sets whose hulls hold no `forbidden` cell."""
    waiting, pieces = [_Piece(part) for part in connected(cells)], []
    while waiting:
        piece = waiting.pop()
        intruder = piece.deepest(forbidden)
        cuts = [] if intruder is None else list(_cuts(piece, intruder))
        if cuts:
            halves = min(cuts, key=lambda halves: sum(half.hull.volume for half in halves))
            for half in halves:
                parts = connected(half.cells)
                waiting += [half] if len(parts) == 1 else map(_Piece, parts)
        else:
            pieces.append(piece)
    return [piece.cells for piece in _joined(pieces, forbidden)]


def connected(cells: Indices) -> list[Indices]:
    """Divide `cells` (N, 3) into the sets that touch, if only at a corner."""
    if not len(cells):
        return []
    grid, at = _as_grid(cells)
    labels = labelled(grid, _TOUCHING)[at]
    return [cells[labels == label] for label in range(1, labels.max() + 1)]


def _cuts(piece: _Piece, through: Indices) -> Iterator[tuple[_Piece, _Piece]]:
    for axis in np.flatnonzero(piece.high - piece.low > 1):
        layer = np.clip(through[axis], piece.low[axis] + 1, piece.high[axis] - 1)
        along = piece.cells[:, axis]
        yield _Piece(piece.cells[along <= layer]), _Piece(piece.cells[along >= layer])


def _joined(pieces: list[_Piece], forbidden: Mask) -> list[_Piece]:
    waiting, done = sorted(pieces, key=lambda piece: piece.hull.volume), []
    while waiting:
        piece = waiting.pop()
        for other in waiting[::-1]:
            if (piece.low <= other.high).all() and (other.low <= piece.high).all():
                corners = np.vstack([piece.corners, other.corners])
                both = _Piece(corners, corners)
                if both.deepest(forbidden) is None:
                    both.cells, piece = np.vstack([piece.cells, other.cells]), both
                    waiting.remove(other)
        done.append(piece)
    return done


def extremes(cells: Indices) -> Indices:
    """Keep the cells that lie between no two neighbours, since only they can be corners."""
    if not len(cells):
        return cells
    grid, _ = _as_grid(cells, border=1)
    inner, outer = grid[1:-1, 1:-1, 1:-1].copy(), (np.s_[:-2], np.s_[2:])
    for axis in range(3):
        before, after = (np.moveaxis(grid, axis, 0)[side, 1:-1, 1:-1] for side in outer)
        inner &= ~np.moveaxis(before & after, 0, axis)
    return np.argwhere(inner) + cells.min(axis=0)


def _as_grid(cells: Indices, border: int = 0) -> tuple[Mask, tuple[Indices, ...]]:
    at = tuple(along - along.min() + border for along in cells.T)
    grid = np.zeros([along.max() + 1 + border for along in at], bool)
    grid[at] = True
    return grid, at
