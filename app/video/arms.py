"""The arms, drawn as the shapes that the planner keeps clear."""

import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial.transform import Rotation

from ...model.arrays import Array
from ...model.geometry.surface import Surface
from ...model.task.arms import Arms
from ...planning.robots.arms.geometry import kinematic_tree
from .backdrop import LIGHT, Backdrop
from .camera import OrthographicCamera

ARM_LIT, ARM_SHADED = np.array([(176, 200, 232), (58, 80, 122)])


class ArmPainter:
    """The links of `arms`, in any pose."""

    def __init__(self, arms: Arms) -> None:
        self._tree, links = kinematic_tree(arms), arms.description.links
        self._links = [number for number, link in enumerate(links) for _ in link.solids]
        self._hulls = [solid.surface() for link in links for solid in link.solids]
        moving = arms.links_moved_by(arms.joints)
        self._moving = [number for number, link in enumerate(links) if link.name in moving]

    def reach(self, joints: Array) -> Array:
        """Give the places (N, 3) [m] of the links that move, at each of `joints` (T, J)."""
        return np.vstack([self._tree.poses(each, self._moving)[:, :3] for each in joints])

    def over(self, backdrop: Backdrop, joints: Array, camera: OrthographicCamera) -> Backdrop:
        """Add the arms at `joints` (J,) to a copy of `backdrop`."""
        colours, depth = np.array(backdrop.image), backdrop.depth.copy()
        for hull, pose in zip(self._hulls, self._tree.poses(joints, self._links), strict=True):
            placed = Rotation.from_quat(pose[3:]).apply(hull.vertices) + pose[:3]
            _paint(Surface(camera.project(placed), hull.triangles), colours, depth)
        return Backdrop(Image.fromarray(colours), depth)


def _paint(hull: Surface, colours: np.ndarray, depth: Array) -> None:
    """Paint a convex `hull`, in camera coordinates, wherever it is nearer than `depth` (H, W)."""
    pixels, size = hull.vertices[:, :2], depth.shape[::-1]
    low, high = np.clip([pixels.min(axis=0), pixels.max(axis=0) + 1], 0, size).astype(int)
    areas = hull.areas()
    front = areas[:, 2] < -1e-6
    if (low == high).any() or not front.any():
        return
    corners = hull.vertices[hull.triangles[front]] - (*low, 0)
    normals = areas[front] / np.linalg.norm(areas[front], axis=1, keepdims=True)
    # The front faces of a convex shape never hide each other, so they need no sorting.
    numbered = Image.new("I", tuple((high - low).tolist()), -1)
    pen = ImageDraw.Draw(numbered)
    for number, outline in enumerate(corners[..., :2].reshape(-1, 6).tolist()):
        pen.polygon(outline, fill=number)
    rows, columns = np.nonzero((faces := np.asarray(numbered)) >= 0)
    face = faces[rows, columns]
    a, b, c = normals.T
    own = (normals * corners[:, 0]).sum(axis=1)[face] - a[face] * columns - b[face] * rows
    # A face that is seen edge on has a steep plane, and is drawn a little beyond its outline.
    own = np.clip(own / c[face], *(end(corners[..., 2], axis=1)[face] for end in (np.min, np.max)))
    seen = own < depth[rows + low[1], columns + low[0]]
    where = rows[seen] + low[1], columns[seen] + low[0]
    shades = ARM_SHADED + (ARM_LIT - ARM_SHADED) * np.clip(normals @ LIGHT, 0, 1)[:, None]
    depth[where], colours[where] = own[seen], shades.astype(np.uint8)[face[seen]]
