"""Real ROS messages, made and read without a node: nothing here touches a network."""

import io

import numpy as np
import pytest
from PIL import Image as Picture

from tautband.drivers.ros2 import decoding
from tautband.drivers.ros2.mock.controller import MockController, Refused
from tautband.drivers.ros2.moving_average import MovingAverage
from tautband.model import BadInput

sensors = pytest.importorskip("sensor_msgs.msg")
trajectories = pytest.importorskip("trajectory_msgs.msg")

RGB = np.random.default_rng(0).integers(0, 256, (6, 8, 3), dtype=np.uint8)
GREY = np.asarray(Picture.fromarray(RGB).convert("L"))
OPAQUE = np.full((6, 8, 1), 255, np.uint8)


def trajectory(times, *derivatives, start=0.0, names=("a", "b")):
    message = trajectories.JointTrajectory(joint_names=list(names))
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(start * 1e9), 10**9)
    for time, *rows in zip(times, *derivatives, strict=True):
        kinds = ("positions", "velocities", "accelerations")
        point = trajectories.JointTrajectoryPoint(
            **{kind: np.array(row, float).tolist() for kind, row in zip(kinds, rows, strict=False)}
        )
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(round(time * 1e9), 10**9)
        message.points.append(point)
    return message


@pytest.mark.parametrize(("given", "share"), [(1, 1 / 4), (2, 10 / 64), (3, 106 / 1024)])
def test_the_follower_is_linear_cubic_or_quintic_and_matches_names(given, share):
    controller, still = MockController(["b", "a"], np.zeros(2)), [[0, 0]] * 2
    rows = [[[0, 0], [1, 2]], still, still][:given]
    controller.accept(trajectory([0, 2], *rows), 5.0, np.zeros((2, 2)))
    assert controller.desired(5.5) == pytest.approx([2 * share, share])
    assert controller.desired(9.0) == pytest.approx([2, 1])


def test_the_follower_sets_out_from_the_present_or_skips_the_past():
    controller = MockController("ab", np.zeros(2))
    controller.accept(trajectory([1], [[3, 3]], start=6), 5.0, np.ones((2, 2)))
    assert controller.desired(6.0) == pytest.approx([2, 2])
    controller.accept(trajectory([0, 4], [[0, 0], [4, 8]], start=3), 6.0, np.ones((2, 2)))
    assert controller.desired(6.0) == pytest.approx([3, 6])


@pytest.mark.parametrize(
    ("words", "times", "rows", "more"),
    [
        ("not the controller's", [1], [[[0]]], {"names": "a"}),
        ("no points", [], [[]], {}),
        ("one value for each", [1], [[[0]]], {}),
        ("do not increase", [1, 1], [[[0, 0]] * 2], {}),
        ("in the past", [1], [[[0, 0]]], {"start": 1}),
        ("not at rest", [1], [[[0, 0]], [[0, 1e-6]]], {}),
    ],
)
def test_the_follower_refuses_what_the_real_controller_does(words, times, rows, more):
    with pytest.raises(Refused, match=words):
        MockController("ab", np.zeros(2)).accept(
            trajectory(times, *rows, **more), 5, np.zeros((2, 2))
        )


@pytest.mark.parametrize("seed", range(4))
def test_any_commands_however_timed_keep_to_the_limits_and_end_at_rest(seed):
    """At full speed with sudden reversals, late and missed ticks, and up to 50 ms on the way."""
    random, speed, period, step = np.random.default_rng(seed), 0.75, 0.02, 0.002
    motion, controller = (
        MovingAverage(np.zeros(2), period, 0.1, 0.05),
        MockController("ab", np.zeros(2)),
    )
    target, heading, in_transit = np.zeros(2), np.ones(2), []
    for tick in np.flatnonzero(random.random(50) < 0.9) + 50:
        now = period * (tick + random.uniform(0, 0.9))
        heading *= np.where(random.random(2) < 0.15, -1, 1)
        target = target + heading * speed * period
        times, *rows = (motion := motion.then(target, now)).ahead(now)
        message = trajectory(times - times[0], *rows, start=times[0])
        in_transit.append((now + random.uniform(0, 0.05), message))

    positions, times = [], np.arange(1, 2.3, step)
    for time in times:
        while in_transit and in_transit[0][0] <= time:
            controller.accept(in_transit.pop(0)[1], time, np.full((2, 2), np.nan))
        positions.append(controller.desired(time))
    speeds = np.diff(positions, axis=0) / step
    assert np.abs(speeds).max() == pytest.approx(speed)
    assert np.abs(np.diff(speeds, axis=0)).max() / step <= 2 * speed / 0.1 + 1e-3
    assert np.abs(np.diff(speeds, 2, axis=0)).max() / step**2 <= 4 * speed / (0.1 * period) + 1
    assert np.array(positions)[times >= period * tick + 0.22] - target == pytest.approx(
        0, abs=1e-12
    )
    assert np.array([motion.position(t) for t in times]) == pytest.approx(
        np.array(positions), abs=1e-3
    )


def image(pixels, encoding, height=6):
    """With three bytes of padding after each row."""
    rows = [row.tobytes() + b"pad" for row in pixels]
    return sensors.Image(
        height=height,
        width=8,
        encoding=encoding,
        is_bigendian=int(pixels.dtype.byteorder == ">"),
        step=len(rows[0]),
        data=b"".join(rows),
    )


@pytest.mark.parametrize(
    ("encoding", "pixels"),
    [
        ("mono8", GREY),
        ("8UC1", GREY),
        ("mono16", (GREY.astype(int) * 257).astype(">u2")),
        ("mono16", GREY.astype("<u2") * 16),
        ("rgb8", RGB),
        ("bgr8", RGB[..., ::-1]),
        ("rgba8", np.dstack([RGB, OPAQUE])),
        ("bgra8", np.dstack([RGB[..., ::-1], OPAQUE])),
        ("rgb16", RGB.astype("<u2") * 257),
        ("yuv422", np.dstack([OPAQUE, GREY])),
        ("yuv422_yuy2", np.dstack([GREY, OPAQUE])),
        ("nv12", np.vstack([GREY, OPAQUE[:3, :, 0]])),
    ],
)
def test_each_encoding_gives_the_same_brightness(encoding, pixels):
    found = decoding.brightness(image(pixels, encoding))
    assert found.dtype == np.uint8
    assert np.abs(found.astype(int) - GREY).max() <= 1


@pytest.mark.parametrize(
    ("encoding", "pixels"),
    [
        ("rgb8", np.full((6, 8, 3), (200, 100, 40), np.uint8)),
        ("bgra8", np.full((6, 8, 4), (40, 100, 200, 255), np.uint8)),
        ("bayer_rggb8", np.tile(np.uint8([[200, 100], [100, 40]]), (3, 4))),
        ("bayer_grbg8", np.tile(np.uint8([[100, 200], [40, 100]]), (3, 4))),
        # By BT.601, with the range of video, Y is 122, U 87 and V 176.
        ("yuv422", np.tile(np.uint8([87, 122, 176, 122]), (6, 4))),
        ("yuv422_yuy2", np.tile(np.uint8([122, 87, 122, 176]), (6, 4))),
        ("nv21", np.uint8([[122] * 8] * 6 + [[176, 87] * 4] * 3)),
    ],
)
def test_each_encoding_gives_the_same_colour(encoding, pixels):
    found = decoding.colour(image(pixels, encoding))
    assert found.shape == (6, 8, 3) and np.abs(found - np.array([200, 100, 40])).max() <= 2


def test_grey_images_are_refused_where_colour_is_needed():
    Picture.fromarray(GREY).save(file := io.BytesIO(), "PNG")
    with pytest.raises(BadInput, match="needs colour"):
        decoding.compressed_colour(sensors.CompressedImage(data=file.getvalue()))
    with pytest.raises(BadInput, match="'mono8' has no colours"):
        decoding.colour(image(GREY, "mono8"))


def test_a_bayer_mosaic_of_one_colour_is_even():
    mosaic = np.tile(np.uint8([[200, 100], [100, 40]]), (3, 4))
    assert (decoding.brightness(image(mosaic, "bayer_rggb8")) == 110).all()


def test_a_compressed_image_is_read_and_a_torn_one_skipped():
    Picture.fromarray(RGB).save(file := io.BytesIO(), "PNG")
    whole, torn = (sensors.CompressedImage(data=file.getvalue()[:end]) for end in (None, 80))
    assert (decoding.compressed_brightness(whole) == GREY).all()
    assert decoding.compressed_brightness(torn) is None


def test_depth_is_in_metres():
    for encoding, value in (("16UC1", np.uint16(1250)), ("32FC1", np.float32(1.25))):
        assert decoding.metres(image(np.full((6, 8), value), encoding)) == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("encoding", "height", "words"),
    [("32FC1", 6, "not one that"), ("mono8", 7, "shorter"), ("rgb8", 6, "cannot hold a row")],
)
def test_an_unreadable_image_is_refused(encoding, height, words):
    with pytest.raises(BadInput, match=words):
        decoding.brightness(image(GREY, encoding, height))


def info(**changes):
    k = [600.0, 0, 319.5, 0, 610, 239.5, 0, 0, 1]
    p = [550.0, 0, 320, 0, 0, 560, 240, 0, 0, 0, 1, 0]
    usual = {"k": np.array(k), "p": np.array(p), "d": [0.1, 0.0, 0.0, 0.0, 0.2]}
    return sensors.CameraInfo(
        **{"width": 640, "height": 480, "distortion_model": "plumb_bob", **usual, **changes}
    )


def test_the_lens_follows_rectification_binning_and_the_region_of_interest():
    point = np.array([[0.1, -0.2, 1.0]])
    raw = decoding.lens(info(), (480, 640), rectified=False).project(point)
    radial = 1 + 0.1 * 0.05 + 0.2 * 0.05**3
    assert raw[0] == pytest.approx([319.5 + 60 * radial, 239.5 - 122 * radial])
    assert decoding.lens(info(), (480, 640), True).project(point)[0] == pytest.approx([375, 128])
    window = sensors.RegionOfInterest(x_offset=100, y_offset=40, width=400, height=200)
    small = decoding.lens(info(roi=window, binning_x=2, binning_y=2), (100, 200), False)
    # The first binned pixel's centre is between the window's first two.
    assert 2 * small.project(point) + (100.5, 40.5) == pytest.approx(raw)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"k": np.zeros(9)}, "not calibrated"),
        ({"distortion_model": "equidistant"}, "rectified topic"),
        ({"distortion_model": "equidistant", "d": [0.0] * 4}, "rectified topic"),
        ({"width": 1280}, "1280 × 480"),
    ],
)
def test_a_lens_that_does_not_fit_is_refused(changes, words):
    with pytest.raises(BadInput, match=words):
        decoding.lens(info(**changes), (480, 640), rectified=False)


@pytest.mark.parametrize(("kind", "code"), [("<f4", 7), (">f8", 8)])
def test_a_cloud_is_read_by_its_fields(kind, code):
    points = np.arange(18.0).reshape(2, 3, 3)
    layout = np.dtype([("z", kind), ("label", "u1"), ("x", kind), ("y", kind)])
    records = np.zeros((2, 3), layout)
    records["x"], records["y"], records["z"] = points.transpose(2, 0, 1)
    fields = [
        sensors.PointField(name=name, offset=at, datatype=2 if name == "label" else code, count=1)
        for name, (_, at) in layout.fields.items()
    ]
    cloud = sensors.PointCloud2(height=2, width=3, fields=fields, is_bigendian=kind[0] == ">")
    cloud.point_step, cloud.row_step = layout.itemsize, 3 * layout.itemsize + 3
    cloud.data = b"".join(row.tobytes() + b"pad" for row in records)
    assert (decoding.positions(cloud) == points.reshape(-1, 3)).all()
    assert decoding.positions(sensors.PointCloud2()).shape == (0, 3)
