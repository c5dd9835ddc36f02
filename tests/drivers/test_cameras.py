from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from tautband.drivers.bullet.camera import render
from tautband.drivers.bullet.client import Client
from tautband.drivers.cameras.files import ReplayedCamera, read_frames
from tautband.drivers.cameras.pair import CameraPair
from tautband.drivers.ros2.decoding import brightness
from tautband.drivers.simulated.camera import RenderedCamera
from tautband.model import BadInput
from tautband.model.camera import Frame
from tautband.model.task.sensing import CameraSettings, Sensing, SimulatedCamera
from tautband.perception import TagDetector, tag_pattern

ABOVE = CameraSettings(
    pose={"position": (0, 0, 1), "look_at": (0, 0, 0), "up": (0, 1, 0)},
    resolution=(160, 120),
    intrinsics=(100, 110, 70.25, 64.25),
    rate=10,
)


@pytest.fixture
def rendered():
    """Make cameras over a slab whose top, at z = 0, spans x 0.1 to 0.3 and y 0.1 to 0.3."""
    bullet = Client()
    slab = bullet.createVisualShape(bullet.GEOM_BOX, halfExtents=(0.1, 0.1, 0.0005))
    bullet.createMultiBody(baseVisualShapeIndex=slab, basePosition=(0.2, 0.2, -0.0005))
    pose = ABOVE.pose.camera_to_world()
    yield lambda seed=0, **flaws: RenderedCamera(
        partial(render, bullet),
        Sensing.model_construct(camera=ABOVE, simulation=SimulatedCamera(**flaws)),
        pose,
        seed,
    )
    bullet.close()


def test_the_renderer_obeys_the_lens_to_the_pixel(rendered):
    camera = rendered(depth_noise=0.0)
    camera.advance(0)
    depth = camera.latest().depth.image
    rows, columns = np.nonzero(depth)
    # The slab covers u from 80.25 to 100.25, and v from 31.25 to 53.25.
    assert (columns.min(), columns.max(), rows.min(), rows.max()) == (81, 100, 32, 53)
    np.testing.assert_allclose(depth[rows, columns], 1, atol=1e-4)


def test_a_cropped_frame_matches_the_whole_one_where_it_matters(rendered):
    whole, cropped = rendered(), rendered()
    whole.advance(0)
    cropped.advance(0, np.array([(0.1, 0.1, 0), (0.3, 0.3, 0)]))
    slab = np.s_[30:56, 79:103]
    np.testing.assert_array_equal(cropped.latest().image[slab], whole.latest().image[slab])
    assert cropped.latest().depth.image.size < whole.latest().depth.image.size / 20


def test_a_subject_out_of_view_still_gives_a_frame(rendered):
    camera = rendered()
    camera.advance(0, np.array([(9.0, 9.0, 0.0)]))
    assert camera.latest().image.shape == (120, 160)


def test_frames_come_at_the_rate_and_late_with_their_time_of_exposure(rendered):
    camera, arrivals = rendered(latency=0.15), {}
    for tick in range(40):
        camera.advance(tick * 0.01)
        if frame := camera.latest():
            arrivals.setdefault(round(frame.time, 6), tick)
    assert arrivals == {0.0: 15, 0.1: 25, 0.2: 35}


def test_noise_has_its_size_and_follows_the_seed(rendered):
    cameras = [rendered(), *(rendered(seed, pixel_noise=3.0) for seed in (1, 1, 2))]
    for camera in cameras:
        camera.advance(0)
    clean, one, same, other = (camera.latest().image[33:53, 82:100] * 1.0 for camera in cameras)
    assert (one == same).all()
    assert (one != other).any()
    assert np.std(one - clean) == pytest.approx(3, rel=0.2)


def test_a_folder_is_replayed_skipping_to_the_newest(tmp_path):
    for index in range(4):
        Image.new("L", (8, 8), index).save(tmp_path / f"{index}.png")
    (tmp_path / "notes.txt").touch()
    clock = iter([100.0, 100.05, 100.25, 200.0])
    camera = ReplayedCamera(read_frames(tmp_path, rate=10), lambda: next(clock))
    frames = [camera.latest() for _ in range(4)]
    assert [frame.image[0, 0] for frame in frames] == [0, 0, 2, 3]
    assert [frame.time for frame in frames] == pytest.approx([100, 100, 100.2, 100.3])


@pytest.mark.parametrize(
    "pixels",
    [np.array([[1000, 60000]], np.uint16), np.array([[(4, 4, 4, 255), (0, 0, 0, 0)]], np.uint8)],
    ids=["16 bits", "transparent"],
)
def test_unusual_pictures_keep_their_contrast(tmp_path, pixels):
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert next(read_frames(tmp_path / "a.png")).image.tolist() == [[4, 255]]


def flawed_picture(kind, white, value, where):
    cells = tag_pattern("tag36h11", 5).cells.repeat(6, axis=0).repeat(6, axis=1)
    pixels = (np.pad(0.1 + 0.9 * cells / 255, 200, constant_values=0.02) * white).astype(kind)
    pixels[where] = value
    return pixels


FLAWS = {"pixel": np.s_[3, 3], "in the tag": np.s_[230, 230], "columns": np.s_[:, 20:22]}


@pytest.mark.parametrize("where", FLAWS)
@pytest.mark.parametrize(
    ("kind", "white", "value"),
    [("f4", 1, np.nan), ("f4", 1, np.inf), ("f4", 1e-3, 3e38), ("u2", 1023, 65535)],
)
def test_bad_pixels_do_not_hide_a_tag_in_a_deep_picture(tmp_path, kind, white, value, where):
    Image.fromarray(flawed_picture(kind, white, value, FLAWS[where])).save(tmp_path / "a.tiff")
    image = next(read_frames(tmp_path / "a.tiff")).image
    assert [tag.id for tag in TagDetector().detect(image)] == [5]


@pytest.mark.parametrize("where", FLAWS)
def test_hot_pixels_do_not_hide_a_tag_in_a_ros_image(where):
    pixels = flawed_picture("<u2", 1023, 65535, FLAWS[where])
    height, width = pixels.shape
    message = SimpleNamespace(
        encoding="mono16", height=height, width=width, step=2 * width, is_bigendian=0, data=pixels
    )
    assert [tag.id for tag in TagDetector().detect(brightness(message))] == [5]


def test_what_is_not_a_picture_is_named(tmp_path):
    with pytest.raises(BadInput, match="holds no pictures"):
        read_frames(tmp_path)
    with pytest.raises(BadInput, match=r"there is no .*a\.png"):
        read_frames(tmp_path / "a.png")
    (tmp_path / "a.png").write_text("not a picture")
    with pytest.raises(BadInput, match=r"cannot read .*a\.png"):
        next(read_frames(tmp_path / "a.png"))


def test_a_pair_gives_the_newest_frames_that_were_exposed_together():
    times = [0.0, 0.5]
    cameras = [
        SimpleNamespace(latest=lambda i=i: Frame(times[i], np.zeros((1, 1)), None)) for i in (0, 1)
    ]
    pair = CameraPair(cameras, rate=10)
    assert pair.latest() is None and "within 60 ms" in pair.why_no_frame()
    for times[:], paired in (
        ((0.52, 0.5), (0.52, 0.5)),
        ((0.62, 0.5), (0.52, 0.5)),  # The second camera's is late.
        ((0.72, 0.6), (0.62, 0.6)),
        ((1.5, 0.6), (0.62, 0.6)),
    ):
        assert tuple(frame.time for frame in pair.latest().of_each_camera()) == paired
