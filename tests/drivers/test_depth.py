import numpy as np
import pytest
from PIL import Image

from tautband.drivers.cameras.depth import read_depth
from tautband.model import BadInput


def saved(path, pixels):
    Image.fromarray(np.asarray(pixels)).save(path)
    return path


def test_millimetres_become_metres_and_the_unknown_stays_zero(tmp_path):
    counts = np.array([[0, 750], [1234, 65535]], np.uint16)
    depth = read_depth(saved(tmp_path / "d.png", counts))
    assert depth.dtype == np.float32
    np.testing.assert_allclose(depth, [[0, 0.75], [1.234, 0]], rtol=1e-6)


def test_a_blind_frame_is_read(tmp_path):
    assert not read_depth(saved(tmp_path / "d.png", np.zeros((4, 4), np.uint16))).any()


@pytest.mark.parametrize(
    ("name", "pixels", "words"),
    [
        ("d.png", np.full((4, 4), 200, np.uint8), "8-bit greys.*16-bit"),
        ("d.png", np.full((4, 4, 3), 200, np.uint8), "colours"),
        ("d.tif", np.full((4, 4), 1.2, np.float32), "floating-point"),
        ("d.png", np.full((4, 4), 2, np.uint16), "0.002 m away.*unit"),
        ("d.png", np.full((4, 4), 7000, np.uint16), "7 m away.*unit"),
    ],
)
def test_what_is_not_millimetres_is_refused(tmp_path, name, pixels, words):
    with pytest.raises(BadInput, match=f"{name}.*{words}"):
        read_depth(saved(tmp_path / name, pixels))


def test_a_missing_or_cut_file_is_refused(tmp_path):
    counts = np.random.default_rng(0).integers(500, 900, (64, 64), np.uint16)
    whole = saved(tmp_path / "cut.png", counts).read_bytes()
    (tmp_path / "cut.png").write_bytes(whole[: len(whole) // 2])
    for name in ("cut.png", "missing.png", "."):
        with pytest.raises(BadInput, match=r"cannot read .*16-bit"):
            read_depth(tmp_path / name)


def test_real_tenths_of_a_millimetre_are_noticed(outside_data):
    path = outside_data / "clutter_bin" / "input-0.depth.png"
    with pytest.raises(BadInput, match="unit"):
        read_depth(path)
    depth = read_depth(path, unit=1e-4)
    assert (depth == 0).mean() == pytest.approx(0.37, abs=0.01)
