"""A grid of cells that are solid or free, and the convex pieces that its solid cells become."""

from itertools import product

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.transform import RigidTransform

from ...model.arrays import Array, Indices, Mask
from ...model.geometry.convex.hull import Hull
from .cover import connected, convex_cover, extremes

FINEST = 0.01  # [m]
_MOST_CELLS = 1_000_000
# A piece may take in a free cell that shares a face or an edge with a solid one.
_BRIDGED = ndimage.generate_binary_structure(3, 2)
_FEWEST_CELLS, _FEWEST_POINTS = 27, 12  # A solid with fewer of both is an accident of sampling.
_SLACK = 0.002  # [m] By which a piece may grow to do with fewer corners.
_DECIMALS = 4  # Of a metre.
_SKIN = 0.0005 * np.vstack([np.eye(3), -np.eye(3)])  # [m] Survives that rounding.


class Grid:
    """Cubic cells round the box from `low` to `high` (3,) [m], in layers along a plane.

    Args:
        to_plane: From the world's frame to one in which that plane is z = 0.

    Attributes:
        cell: A cell's side [m].
        centres: The cells' centres in the world (N, 3) [m]. Masks of cells have this order.
    """

    def __init__(self, low: Array, high: Array, to_plane: RigidTransform) -> None:
        corners = to_plane.apply(np.array(list(product(*zip(low, high, strict=True)))))
        self.cell = max(FINEST, float(np.cbrt(np.ptp(corners, axis=0).prod() / _MOST_CELLS)))
        self._first = np.floor(corners.min(axis=0) / self.cell).astype(int)
        self._shape = tuple(np.floor(corners.max(axis=0) / self.cell).astype(int) + 1 - self._first)
        self._to_plane, self._to_world = to_plane, to_plane.inv()
        self.centres = self._to_world.apply(self._local(np.indices(self._shape).reshape(3, -1).T))

    def solids(
        self, filled: Mask, surface: Array, free: Mask, clear: Mask, supported: bool
    ) -> tuple[list[Array], list[list[Array]]]:
        """Cover the `filled` cells and the points `surface` (M, 3) [m] with convex pieces.

        Args:
            free: Cells that a piece may take in only where it bridges a small hollow.
            clear: Cells that no piece may take in.
            supported: Whether the plane is a surface, on which pieces end.

        Returns:
            The pieces below the plane, and those of each connected solid above it. A piece is its
            corners in the world (V, 3) [m].
        """
        clear = clear.reshape(self._shape)
        filled = filled.reshape(self._shape) & ~clear
        points = self._to_plane.apply(surface).reshape(-1, 3)
        homes = np.floor(points / self.cell).astype(int) - self._first
        inside = ((homes >= 0) & (homes < self._shape)).all(axis=1)
        inside[inside] = ~clear[tuple(homes[inside].T)]
        points, at = points[inside], tuple(homes[inside].T)
        homes = np.ravel_multi_index(at, self._shape)
        counts = np.bincount(homes, minlength=filled.size).reshape(self._shape)
        solid = filled | (counts > 0)
        bridged = np.asarray(ndimage.binary_dilation(solid, _BRIDGED), bool)
        forbidden = clear | (free.reshape(self._shape) & ~bridged)
        member = np.zeros(self._shape, bool)

        def pieces(cells: Indices) -> list[Array]:
            found = []
            for part in convex_cover(cells, forbidden):
                member[tuple(part.T)] = True
                centres = self._local(extremes(part[filled[tuple(part.T)]]))
                found.append(
                    self._piece(np.vstack([centres, points[member.ravel()[homes]]]), supported)
                )
                member[tuple(part.T)] = False
            return found

        cells = np.argwhere(solid)
        below = supported & (cells[:, 2] < -self._first[2])
        lower, upper = (
            [
                pieces(part)
                for part in connected(cells[side])
                if len(part) >= _FEWEST_CELLS or counts[tuple(part.T)].sum() >= _FEWEST_POINTS
            ]
            for side in (below, ~below)
        )
        return [piece for solid in lower for piece in solid], upper

    def _local(self, cells: Indices) -> Array:
        return (cells + self._first + 0.5) * self.cell

    def _piece(self, points: Array, supported: bool) -> Array:
        below = supported and points[:, 2].max() < 0
        if supported:  # What comes within a cell of the plane reaches it, so nothing slips between.
            points = np.vstack([points, points[np.abs(points[:, 2]) < self.cell] * (1, 1, 0)])
        if len(points) > 4:  # QJ, since they may be flat.
            points = points[ConvexHull(points, qhull_options="QJ").vertices]
        corners = Hull((points[:, None] + _SKIN).reshape(-1, 3), _SLACK).enclosing()
        if below:
            corners[:, 2] = corners[:, 2].clip(max=0)
        return self._to_world.apply(corners).round(_DECIMALS)
