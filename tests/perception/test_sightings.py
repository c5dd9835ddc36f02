"""From corners to believed positions: `locate`, `OutlierFilter` and `DetectorThread`."""

import threading

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

from tautband.model import DriverFault
from tautband.model.camera import Depth, Frame, Intrinsics
from tautband.model.task.sensing import TagSettings
from tautband.perception import Detection, DetectorThread, OutlierFilter, locate

SIZE = 0.06
LENS = Intrinsics(610, 612, 640, 360, (-0.2, 0.05, 0.001, -0.002))
AT_ORIGIN = RigidTransform.identity()
PINHOLE = Intrinsics(100, 100, 80, 60)


def seen(centre, tilt=(0, 0, 0), tag_id=4, size=SIZE):
    square = np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)]) * size / 2
    return Detection(tag_id, LENS.project(Rotation.from_rotvec(tilt).apply(square) + centre) + 0.5)


def frame(time=0.0, wall=None):
    depth = wall and Depth(np.full((120, 160), wall, np.float32), PINHOLE, AT_ORIGIN)
    return Frame(time, np.zeros((8, 8), np.uint8), LENS, depth)


def screen(camera_to_world=AT_ORIGIN):
    tags = TagSettings(size=SIZE, ids=(9, 4), nodes=(0, 1))
    return OutlierFilter(tags, camera_to_world)


def test_any_tilt_is_located_through_a_distorting_lens():
    random = np.random.default_rng(0)
    for _ in range(50):
        centre = random.uniform((-0.5, -0.3, 0.7), (0.5, 0.3, 1.5))
        tag = seen(centre, random.uniform(-0.6, 0.6, 3))
        np.testing.assert_allclose(locate(tag, LENS, SIZE).position, centre, atol=1e-6)


def test_corners_between_two_mirrored_tilts_give_one_position():
    one, other = seen((0, 0, 1.5), (0.5, 0, 0)), seen((0, 0, 1.5), (-0.5, 0, 0))
    assert np.abs(one.corners - other.corners).max() < 0.3  # Noise cannot tell them apart.
    for share in np.linspace(0, 1, 11):
        tag = Detection(4, share * one.corners + (1 - share) * other.corners)
        np.testing.assert_allclose(locate(tag, LENS, SIZE).position, (0, 0, 1.5), atol=0.001)


def test_depth_is_read_where_a_sensor_beside_the_camera_sees_the_tag():
    image = np.full((120, 160), 3.0, np.float32)
    image[56:65, 66:75] = 1.0  # 0.1 m to the sensor's left, at 1 m.
    image[60, 69:72] = 0, np.nan, 0
    depth = Depth(image, PINHOLE, RigidTransform.from_translation((0.1, 0, 0)))
    location = locate(seen((0, 0, 1)), LENS, 1.05 * SIZE, depth)
    np.testing.assert_allclose(location.position, (0, 0, 1), atol=1e-6)
    assert location.size == pytest.approx(SIZE)


def test_without_depth_at_the_tag_the_corners_decide_and_are_trusted_less():
    tag = seen((0, 0, 1))
    blind = locate(tag, LENS, SIZE, Depth(np.zeros((120, 160), np.float32), PINHOLE, AT_ORIGIN))
    assert blind.size is None
    assert blind.position[2] == pytest.approx(1)
    assert blind.sigma > locate(tag, LENS, SIZE, frame(wall=1.0).depth).sigma


def test_the_objects_tags_come_out_in_the_world():
    looking_down = RigidTransform.from_components((1, 2, 3), Rotation.from_rotvec((np.pi, 0, 0)))
    view = screen(looking_down).view(frame(), [seen((0.1, 0.2, 1)), seen((0, 0, 1), tag_id=50)])
    assert view.tags.tolist() == [1]
    np.testing.assert_allclose(view.positions, [(1.1, 1.8, 2)], atol=1e-6)


def test_a_wrong_size_is_rejected_and_reported_with_the_true_one():
    view = screen().view(frame(wall=1.0), [seen((0, 0, 1), size=0.048)])
    assert view.rejected == {4: "contradicts the depth"}
    assert not len(view.tags)
    assert "makes it 0.048 m" in view.warning


def test_one_bad_depth_does_not_blame_the_size():
    judge = screen()
    for time, wall in enumerate([1.0, 1.0, 0.6]):
        view = judge.view(frame(time, wall), [seen((0, 0, 1))])
    assert (list(view.rejected), view.warning) == ([4], None)


def test_a_tag_seen_twice_is_not_believed():
    view = screen().view(frame(), [seen((0, 0, 1)), seen((0.3, 0, 1))])
    assert view.rejected == {4: "appears more than once"}


@pytest.mark.parametrize(
    ("ranges", "believed"),
    [([1, 1.3, 1, 1.3, 1], [1, 0, 1, 0, 1]), ([1, 1.3, 1.3, 1.3], [1, 0, 1, 1])],
    ids=["flipping", "moved"],
)
def test_a_jump_is_believed_only_once_repeated(ranges, believed):
    judge = screen()
    views = [judge.view(frame(i / 15), [seen((0, 0, z))]) for i, z in enumerate(ranges)]
    assert [len(view.tags) for view in views] == believed


class ScriptedCamera:
    def __init__(self, latest):
        self.latest = latest


def test_a_stuck_detector_does_not_hold_up_the_reader():
    entered, release = threading.Event(), threading.Event()

    def detect(_):
        entered.set()
        assert release.wait(30)
        return [seen((0, 0, 1))]

    watcher = DetectorThread(ScriptedCamera(frame), detect, screen())
    with watcher.in_background():
        assert entered.wait(30)
        assert watcher.newest() is None
        release.set()
    assert watcher.newest().tags.tolist() == [1]


def test_a_fault_in_the_camera_reaches_the_reader():
    asked = threading.Event()

    def unplugged():
        asked.set()
        raise DriverFault("unplugged")

    watcher = DetectorThread(ScriptedCamera(unplugged), list, screen())
    with watcher.in_background():
        assert asked.wait(30)
    with pytest.raises(DriverFault, match="unplugged"):
        watcher.newest()
