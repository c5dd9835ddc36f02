"""The real SDK on a real recording. A stand-in device feeds that recording to the live driver."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from tautband.drivers.cameras.files import read_frames
from tautband.drivers.cameras.rgbd_folder import read_rgbd_frames
from tautband.model import BadInput, DriverFault
from tautband.model.task.sensing import CameraSettings
from tautband.perception.markerless.frames import registered

pyk4a = pytest.importorskip("pyk4a")

from tautband.drivers.cameras import kinect  # noqa: E402

COLOUR, DEPTH = pyk4a.CalibrationType.COLOR, pyk4a.CalibrationType.DEPTH


@pytest.fixture
def playback(outside_data):
    with pyk4a.PyK4APlayback(outside_data / "kinect" / "recording.mkv") as opened:
        yield opened


def test_a_recording_plays(playback):
    (frame,) = read_frames(playback.path)
    assert frame.time == pytest.approx(0.800222)
    assert frame.image.shape == (720, 1280)
    assert frame.image.std() > 10
    assert 0.3 < np.median(frame.depth.image[frame.depth.image > 0]) < 6


def test_both_lenses_and_their_offset_agree_with_the_sdk(playback):
    (frame,) = read_frames(playback.path)
    sdk = playback.calibration
    points = np.random.default_rng(0).uniform((-0.5, -0.35, 0.8), (0.5, 0.35, 2), (50, 3))
    in_colour, in_depth = (
        np.array([sdk.convert_3d_to_2d(tuple(1000 * point), COLOUR, to) for point in points])
        for to in (COLOUR, DEPTH)
    )
    np.testing.assert_allclose(frame.intrinsics.project(points), in_colour, atol=0.01)
    np.testing.assert_allclose(frame.intrinsics.rays(in_colour), points / points[:, 2:], atol=1e-5)
    beside = frame.depth.sensor_to_camera.inv().apply(points)
    np.testing.assert_allclose(frame.depth.intrinsics.project(beside), in_depth, atol=0.01)


def test_depth_is_registered_to_the_colour_where_the_sdk_puts_its_points(playback):
    (frame,) = read_rgbd_frames(playback.path)
    colour, depth, lens = registered(frame)
    assert colour.shape == (*depth.shape, 3) and not lens.distortion
    pixels = np.random.default_rng(0).permutation(np.argwhere(frame.depth.image > 0))[:500]
    lift = partial(playback.calibration.convert_2d_to_3d, source_camera=DEPTH, target_camera=COLOUR)
    points = np.array([lift((u, v), 1000 * frame.depth.image[v, u]) for v, u in pixels]) / 1000
    at = lens.project(points).round().astype(int)
    inside = ((at >= 0) & (at < depth.shape[::-1])).all(axis=1)
    at, points = at[inside], points[inside]
    assert np.quantile(np.abs(depth[at[:, 1], at[:, 0]] - points[:, 2]), 0.8) < 0.01
    u, v = frame.intrinsics.project(points).round().astype(int).T
    first = frame.colour[v.clip(0, 719), u.clip(0, 1279)].astype(int)
    assert np.quantile(np.abs(colour[at[:, 1], at[:, 0]] - first), 0.8) < 6


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("BGRA32", np.full((4, 6, 4), (0, 0, 255, 255))),
        ("YUY2", np.full((4, 6, 2), (76, 128))),
        ("NV12", np.vstack([np.full((4, 6, 1), 76), np.full((2, 6, 1), 128)])),
    ],
)
def test_uncompressed_colour_in_pyk4as_layouts_gives_its_brightness(name, colour):
    image = kinect._brightness(colour.astype(np.uint8), pyk4a.ImageFormat[f"COLOR_{name}"])
    assert image.tolist() == [[76] * 6] * 4


def test_another_kind_of_mkv_is_refused_quietly(tmp_path, capfd):
    (tmp_path / "film.mkv").write_bytes(b"not a recording")
    with pytest.raises(BadInput, match=r"film\.mkv is damaged"):
        list(read_frames(tmp_path / "film.mkv"))
    assert capfd.readouterr().out == ""


def test_a_rate_the_kinect_lacks_lists_those_it_has():
    with pytest.raises(BadInput, match=r"sensing\.camera\.rate: .* use 5, 15, 30"):
        kinect.KinectCamera(CameraSettings(calibration="unused", rate=10), float)


def test_live_frames_are_the_newest_and_on_the_robots_clock(playback, monkeypatch):
    real, queue, calls = playback.get_next_capture(), [], []

    def capture(arrival, colour=real.color):
        return SimpleNamespace(
            color=colour, depth=real.depth, color_system_timestamp_nsec=arrival * 1e9
        )

    def get_capture(timeout):
        assert timeout == 0
        item = queue.pop(0) if queue else pyk4a.K4ATimeoutException()
        if isinstance(item, Exception):
            raise item
        return item

    device = SimpleNamespace(
        start=lambda: calls.append("start"),
        stop=lambda: calls.append("stop"),
        calibration=playback.calibration,
        get_capture=get_capture,
    )
    monkeypatch.setattr(pyk4a, "PyK4A", lambda *_, **__: device)
    monkeypatch.setattr(kinect, "time", SimpleNamespace(monotonic=lambda: 500.0))
    with kinect.KinectCamera(CameraSettings(calibration="unused", delay=0.05), lambda: 7.0) as live:
        assert live.latest() is None
        queue += [capture(499.7), capture(499.8)]
        assert live.latest().time == pytest.approx(7 - 0.2 - 0.05)
        queue.append(capture(499.9, colour=real.color[:5000]))  # Torn.
        assert live.latest().time == pytest.approx(7 - 0.2 - 0.05)
        queue.append(pyk4a.K4AException())
        with pytest.raises(DriverFault, match="the Azure Kinect stopped"):
            live.latest()
    assert calls == ["start", "stop"]


def test_without_its_depth_engine_it_gives_colour_and_says_why(playback, monkeypatch, caplog):
    calls = []

    def device(config, number, thread_safe):
        def start():
            calls.append((config.depth_mode.name, config.synchronized_images_only))
            if config.depth_mode != pyk4a.DepthMode.OFF:
                raise pyk4a.K4AException

        close = lambda: calls.append("close")  # noqa: E731
        return SimpleNamespace(
            start=start, close=close, stop=close, calibration=playback.calibration
        )

    monkeypatch.setattr(pyk4a, "PyK4A", device)
    with kinect.KinectCamera(CameraSettings(calibration="unused"), float):
        assert calls == [("NFOV_UNBINNED", True), "close", ("OFF", False)]
    assert "OpenGL 4.4" in caplog.text
    with pytest.raises(DriverFault, match=r"OpenGL 4\.4"):
        kinect.KinectCamera(CameraSettings(calibration="unused"), float, True, True).__enter__()
