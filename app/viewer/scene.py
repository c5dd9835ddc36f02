"""The run in 3D, drawn with viser."""

from collections.abc import Sequence
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike
from viser import MeshHandle, PointCloudHandle, ViserServer

from ...model.arrays import Array, polyline_length
from ..recording import messages as m
from ..recording.reader import Recording

Colour = tuple[int, int, int]

SLACK, TIGHT, OVERSTRETCHED = (70, 215, 120), (250, 205, 60), (255, 70, 70)
UNCOVERED, COVERED = (235, 235, 235), (40, 190, 170)
OBSTACLE, GRIPPER, MATERIAL = (92, 100, 116), (255, 150, 50), (85, 140, 240)
GROUND, RULED_OUT, EXPLORED = (14, 16, 20), (215, 90, 255), (130, 138, 160)
ROUGH, SMOOTH = (240, 190, 150), (60, 225, 255)
LINK, ESTIMATED, SIGHTED = (200, 204, 212), (255, 120, 200), (0, 200, 60)
STRETCH = (SLACK, TIGHT, OVERSTRETCHED)


class Layer(Enum):
    """The page's switches: each one's label, and the colours to show beside it."""

    OBSTACLES = "Obstacles", (OBSTACLE,)
    ARMS = "Arms", (LINK,)
    GRIPPERS = "Grippers", (GRIPPER,)
    OBJECT = "Object", (MATERIAL,)
    ESTIMATE = "Estimate, points seen", (ESTIMATED, SIGHTED)
    TARGETS = "Targets: open, covered", (UNCOVERED, COVERED)
    BAND = "Band: slack to limit", STRETCH
    PREDICTED = "Predicted bands", STRETCH
    AT_DEADLOCK = "Prediction at deadlock", STRETCH
    BLACKLISTED = "Blacklisted bands", (RULED_OUT,)
    SEARCH = "Search tree", (EXPLORED,)
    FOUND = "Path as found", (ROUGH,)
    SMOOTHED = "Path smoothed", (SMOOTH,)


def layers_of(scenery: m.Scenery) -> list[Layer]:
    """Return the layers that a run with this scenery can have anything on."""
    fills = {Layer.ARMS: scenery.links, Layer.ESTIMATE: scenery.estimated}
    return [layer for layer in Layer if fills.get(layer, True)]


_GAMMA = 2.2  # viser takes the colours of a line's points as linear light.
_TOWARDS_CAMERA = np.array([0.2, -0.5, 0.64])  # in diagonals of the workspace


class Scene:
    """The 3D view. Call `build` once, then `show` any tick. `hidden` names the layers left out."""

    def __init__(self, server: ViserServer) -> None:
        self.hidden: set[str] = set()
        self._server = server
        self._scene = server.scene
        self._layers = {
            layer.name: self._scene.add_frame(f"/{layer.name}", show_axes=False) for layer in Layer
        }
        self._drawn: dict[Layer, int | None] = {}
        self._obstacles: list[MeshHandle] = []
        # The share button would open a tunnel to the internet.
        server.gui.configure_theme(dark_mode=True, show_logo=False, show_share_button=False)
        self._scene.configure_default_lights(cast_shadow=False)

    def build(self, scenery: m.Scenery) -> None:
        scene, (low, high) = self._scene, scenery.workspace
        size = float(np.linalg.norm(high - low))
        self._dot_size = size / 170
        camera = self._server.initial_camera
        camera.look_at = (low + high) / 2
        camera.position = (low + high) / 2 + size * _TOWARDS_CAMERA
        camera.fov = np.radians(45)
        self._links = [
            scene.add_mesh_simple(
                f"/{Layer.ARMS.name}/{place}", link.vertices, np.array(link.triangles), color=LINK
            )
            for place, link in enumerate(scenery.links)
        ]
        self._grippers = [
            scene.add_icosphere(f"/{Layer.GRIPPERS.name}/{side}", scenery.gripper_radius, GRIPPER)
            for side in range(2)
        ]
        self._show_scenery(scenery)

    def switch(self, layer: str, on: bool) -> None:
        if layer in self._layers:
            self._layers[layer].visible = on
            self.hidden = self.hidden - {layer} if on else self.hidden | {layer}

    def show(self, recording: Recording, tick: int) -> None:
        with self._server.atomic():
            if self._is_new(Layer.OBSTACLES, recording.last_tick_with(m.Scenery, tick)):
                self._show_scenery(recording.latest(m.Scenery, tick) or recording.setup.scenery)
            self._show_state(recording, tick)
            self._show_forecasts(recording, tick)
            self._show_plan(recording, tick)

    def _show_scenery(self, scenery: m.Scenery) -> None:
        self.scenery, (low, high) = scenery, scenery.workspace[:, :2]
        while self._obstacles:
            self._obstacles.pop().remove()
        for place, solid in enumerate(scenery.obstacles):
            reach = solid.vertices[:, :2]
            is_ground = (reach.min(axis=0) <= low).all() and (reach.max(axis=0) >= high).all()
            mesh = self._scene.add_mesh_simple(
                f"/{Layer.OBSTACLES.name}/{place}",
                solid.vertices,
                np.array(solid.triangles),
                color=GROUND if is_ground else OBSTACLE,
                opacity=0.4,  # The band and the path are mostly behind something.
                flat_shading=True,
            )
            self._obstacles.append(mesh)
        self._targets = self._dots(Layer.TARGETS, "all", scenery.targets, UNCOVERED)

    def _show_state(self, recording: Recording, tick: int) -> None:
        geometry = recording.require(m.Geometry, tick)
        for gripper, position in zip(self._grippers, geometry.grippers, strict=True):
            gripper.position = np.nan_to_num(position)
        if geometry.links is not None:
            for link, pose in zip(self._links, geometry.links, strict=True):
                link.position, link.wxyz = pose[:3], np.roll(pose[3:], 1)
        # After a change of objective, `covered` is still the old one's until the next measurement.
        is_current = len(geometry.covered) == len(self.scenery.targets)
        covered = np.array(geometry.covered if is_current else [False] * len(self.scenery.targets))
        self._targets.colors = np.where(covered[:, None], COVERED, UNCOVERED).astype(np.uint8)
        self._bands(Layer.BAND, [geometry.band], pixels=6)

        points = np.nan_to_num(recording.require(m.Observation, tick).points)
        if len(triangles := np.array(self.scenery.triangles)):
            at = f"/{Layer.OBJECT.name}/cloth"
            self._scene.add_mesh_simple(at, points, triangles, color=MATERIAL, side="double")
        else:
            self._lines(Layer.OBJECT, _segments([points]), MATERIAL, pixels=7)
        if self.scenery.estimated:
            camera = recording.latest(m.Camera, tick)
            self._dots(Layer.ESTIMATE, "nodes", points[self.scenery.estimated], ESTIMATED)
            self._dots(Layer.ESTIMATE, "sightings", camera.sightings if camera else [], SIGHTED)

    def _dots(self, layer: Layer, name: str, points: ArrayLike, colour: Colour) -> PointCloudHandle:
        are_targets = layer is Layer.TARGETS
        return self._scene.add_point_cloud(
            f"/{layer.name}/{name}",
            np.reshape(points, (-1, 3)),
            colour,
            point_size=self._dot_size * (1 if are_targets else 1.5),
            point_shape="circle" if are_targets else "diamond",
            point_shading="flat",
            precision="float32",
        )

    def _show_forecasts(self, recording: Recording, tick: int) -> None:
        deadlock = recording.last_tick_with(m.Deadlock, tick)
        for layer, when, pixels in (
            (Layer.PREDICTED, tick, 1.2),
            (Layer.AT_DEADLOCK, deadlock, 2.2),
        ):
            made = None if when is None else recording.last_tick_with(m.Forecast, when)
            if self._is_new(layer, made):
                bands = [] if made is None else recording.require(m.Forecast, made).bands
                self._bands(layer, bands, pixels)
        if self._is_new(Layer.BLACKLISTED, recording.last_tick_with(m.Blacklist, tick)):
            blacklist = recording.latest(m.Blacklist, tick)
            self._lines(
                Layer.BLACKLISTED, _segments(blacklist.bands if blacklist else []), RULED_OUT, 3
            )

    def _show_plan(self, recording: Recording, tick: int) -> None:
        if self._is_new(Layer.SEARCH, recording.last_tick_with(m.Search, tick)):
            edges = _segments([])
            if search := recording.latest(m.Search, tick):
                tips, parents = search.tips.reshape(-1, 2, 3), np.array(search.parents, int)
                edges = np.stack([tips[parents], tips], axis=2)[parents >= 0].reshape(-1, 2, 3)
            self._lines(Layer.SEARCH, edges, EXPLORED, pixels=1)
        if self._is_new(Layer.FOUND, recording.last_tick_with(m.Plan, tick)):
            plan = recording.latest(m.Plan, tick)
            self._lines(Layer.FOUND, _tracks(plan and plan.path), ROUGH, pixels=1.6)
            self._lines(Layer.SMOOTHED, _tracks(plan and plan.smoothed), SMOOTH, pixels=3)

    def _is_new(self, layer: Layer, made_at: int | None) -> bool:
        before, self._drawn[layer] = self._drawn.get(layer), made_at
        return before != made_at

    def _bands(self, layer: Layer, bands: Sequence[Array], pixels: float) -> None:
        """Draw each band (N, 3) [m] in the colour of its stretch."""
        span, limit = self.scenery.band_span, self.scenery.band_limit
        bands = [band for band in bands if len(band)]
        lengths = np.repeat([polyline_length(b) for b in bands], [len(b) - 1 for b in bands] or 0)
        stops = (span, (span + limit) / 2, limit)
        colours = np.column_stack(
            [np.interp(lengths, stops, each) for each in np.transpose(STRETCH)]
        )
        linear = 255 * (colours / 255) ** _GAMMA
        self._lines(layer, _segments(bands), linear[:, None].repeat(2, axis=1), pixels)

    def _lines(self, layer: Layer, segments: Array, colours: Array | Colour, pixels: float) -> None:
        """Replace the layer's lines with `segments` (N, 2, 3) [m]."""
        self._scene.add_line_segments(
            f"/{layer.name}/lines",
            segments,
            np.asarray(colours, np.uint8),
            thickness=pixels,
            thickness_units="screen",
            visible=len(segments) > 0,
        )


def _segments(lines: Sequence[Array]) -> Array:
    """Return the segments (N, 2, 3) of polylines that are each (P, 3)."""
    pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
    return np.concatenate([np.empty((0, 2, 3)), *pieces])


def _tracks(path: Array | None) -> Array:
    """Return each gripper's segments along `path` (N, 6)."""
    return _segments([] if path is None else list(path.reshape(-1, 2, 3).swapaxes(0, 1)))
