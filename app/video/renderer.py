"""One frame of a run: the camera, the cutaway, and the look of each part."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial.transform import Rotation

from ...model import Task
from ...model.arrays import Array
from ...model.task.fields import Bounds
from ..trace import Trace
from .arms import ArmPainter
from .backdrop import LIGHT, Backdrop, ClippedObstacle, draw_backdrop
from .camera import OrthographicCamera
from .layer import Layer

OBJECT, OBJECT_SHADED = np.array([(255, 150, 60), (176, 64, 18)])
GRIPPER, GRIPPER_SHINE = np.array([(36, 62, 118), (110, 145, 210)])
TRAIL, TARGET = np.array([(100, 135, 205), (24, 150, 104)])
AXES = ((200, 40, 40), (30, 130, 40), (40, 70, 210))
# The camera's turn away from the direction of travel, and its elevation. A cloth's drape shows
# from the side; a rope's winding, from above.
CAMERA = {"cloth": np.radians([58, 28]), "rope": np.radians([-82, 68])}
ARMS_CAMERA = np.radians([38, 30])  # Its turn is from the robot's front, so that no body hides it.
ARM_GIRTH = 0.08  # m of room round the arms' joints
IN_THE_WAY = 0.2  # Share of the object that an obstacle hides, averaged over the run.


class Renderer:
    """A renderer of the frames of `trace`, such that the object stays in sight.

    If a storey above the grippers hides it, that is cut away. A wall that does so is glass.
    `angles` are the camera's azimuth and elevation [rad]; by default they suit the task.
    """

    def __init__(
        self,
        task: Task,
        trace: Trace,
        size: tuple[int, int],
        angles: tuple[float, float] | None = None,
    ) -> None:
        self._task, self._trace = task, trace
        self._targets = task.goal.targets()
        margin, workspace = task.workspace.resolution, task.workspace
        low, high = np.subtract(workspace.min, margin), np.add(workspace.max, margin)
        box = Bounds(min=tuple(low), max=tuple(high))
        start, (turn, elevation) = trace.points[0].mean(axis=0), CAMERA[task.object.type]
        self._arms, shown = None, box.corners()
        if task.robot.type == "urdf" and trace.joints is not None:
            self._arms = ArmPainter(task.robot)
            start, (turn, elevation) = task.robot.base.xyz, ARMS_CAMERA
            reach = self._arms.reach(trace.joints[:: len(trace.joints) // 40 + 1])
            lying = np.vstack([trace.points[0], trace.points[-1], self._targets, reach])
            girth = ARM_GIRTH * np.vstack([np.eye(3), -np.eye(3)])
            shown = (lying[:, None] + girth).reshape(-1, 3)
        east, north, _ = self._targets.mean(axis=0) - start
        travel = np.round(np.arctan2(north, east) / (np.pi / 2)) * np.pi / 2
        angles = angles or (travel + turn, elevation)
        self._camera = OrthographicCamera.framing(shown, *angles, size)
        if self._arms:  # What is out of the workspace may still be in the arms' way.
            box = Bounds(min=tuple(low - box.size.max()), max=tuple(high + box.size.max()))
        self._dot = size[0] / 500
        self._solids = [ClippedObstacle(obstacle, box, self._camera) for obstacle in task.obstacles]
        self._ceilings, self._glass = self._clear_the_view()
        self._backdrops: dict[int, Backdrop] = {}

    def draw(self, frame: int) -> Image.Image:
        camera, dot, layer = self._camera, self._dot, Layer()
        trail = self._trace.grippers[: frame + 1, :, :3]
        layer.add_discs(camera.project(self._spaced(trail, 5 * dot)), 0.6 * dot, TRAIL)
        self._add_object(layer, camera.project(self._trace.points[frame].astype(float)))
        self._add_grippers(layer, frame)
        backdrop = self._backdrop(self._ceilings[frame])
        if self._arms and self._trace.joints is not None:
            backdrop = self._arms.over(backdrop, self._trace.joints[frame], camera)
        return layer.over(backdrop)

    def with_axes(self, picture: Image.Image) -> Image.Image:
        """Draw the world's axes in a corner of `picture`, with a round length to judge sizes by."""
        camera, pen = self._camera, ImageDraw.Draw(picture)
        font, room = ImageFont.load_default(9 * self._dot), camera.size[1] / 8
        length = float(f"{0.7 * room / camera.scale:.1g}")
        foot = np.array([1.25 * room, camera.size[1] - 1.25 * room])
        for name, axis, colour in zip("xyz", camera.axes[:2].T, AXES, strict=True):
            if (seen := np.linalg.norm(axis)) > 0.1:
                tip = foot + length * camera.scale * axis
                pen.line([*foot, *tip], fill=colour, width=round(self._dot))
                pen.text(tuple(tip + 6 * self._dot * axis / seen), name, colour, font, anchor="mm")
        pen.text((room / 4, camera.size[1] - room / 8), f"axes: {length:g} m", "black", font, "ls")
        return picture

    def _add_grippers(self, layer: Layer, frame: int) -> None:
        """Add a ball for a closed gripper, and two smaller ones, its jaws, for an open one."""
        camera, held = self._camera, self._trace.held
        whole = max(camera.scale * self._task.robot.radius, 4 * self._dot)
        for side, pose in enumerate(self._trace.grippers[frame]):
            balls, radius = camera.project(pose[None, :3]), whole
            if held is not None and held[frame, side] < 0:
                across = camera.axes @ Rotation.from_quat(pose[3:]).apply([0, 1, 0])
                balls, radius = balls + np.outer([-1.3, 1.3], whole * across), 0.7 * whole
            layer.add_discs(balls, radius, GRIPPER)
            layer.add_discs(balls - radius * np.array([0.3, 0.3, 1]), radius / 3, GRIPPER_SHINE)

    def _add_object(self, layer: Layer, nodes: Array) -> None:
        obj = self._task.object
        if obj.type == "cloth":
            corners = nodes[self._trace.triangles]
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            light = np.abs(normals @ LIGHT) / (np.linalg.norm(normals, axis=1) + 1e-12)
            layer.add_polygons(corners, OBJECT_SHADED + (OBJECT - OBJECT_SHADED) * light[:, None])
        else:
            radius = max(self._camera.scale * obj.radius, 2 * self._dot)
            beads = np.linspace(nodes[:-1], nodes[1:], 8).reshape(-1, 3)
            layer.add_discs(beads, radius, (OBJECT + OBJECT_SHADED) / 2)

    def _spaced(self, trail: Array, spacing: float) -> Array:
        """Pick points (N, 3) of both grippers' `trail` (T, 2, 3), `spacing` pixels apart."""
        steps = np.linalg.norm(np.diff(trail, axis=0, prepend=trail[:1]), axis=2)
        laps = steps.cumsum(axis=0) * self._camera.scale // spacing
        return trail[np.diff(laps, axis=0, prepend=-1) > 0]

    def _clear_the_view(self) -> tuple[Array, set[ClippedObstacle]]:
        """Find the height (T,) [m] above which obstacles are cut away, and those of glass."""
        ceilings = self._trace.grippers[:, :, 2].max(axis=1) + self._task.robot.radius
        frames = np.linspace(0, len(ceilings) - 1, 40).astype(int)
        columns, rows, depths = self._camera.project(self._trace.points[frames].astype(float)).T
        hidden = {s: (s.cast(columns, rows)[0] < depths).mean(axis=0) for s in self._solids}

        def in_the_way(solid: ClippedObstacle, overhead: bool) -> bool:
            when = (solid.underside > ceilings[frames]) == overhead
            return bool((hidden[solid] * when).mean() > IN_THE_WAY)

        if not any(in_the_way(solid, overhead=True) for solid in self._solids):
            ceilings[:] = np.inf
        return ceilings, {solid for solid in self._solids if in_the_way(solid, overhead=False)}

    def _backdrop(self, ceiling: float) -> Backdrop:
        shown = [solid for solid in self._solids if solid.underside <= ceiling]
        if len(shown) not in self._backdrops:
            opaque = [solid for solid in shown if solid not in self._glass]
            glass = [solid for solid in shown if solid in self._glass]
            backdrop, targets = draw_backdrop(opaque, glass, self._camera), Layer()
            targets.add_discs(self._camera.project(self._targets), self._dot, TARGET)
            self._backdrops[len(shown)] = backdrop._replace(image=targets.over(backdrop))
        return self._backdrops[len(shown)]
