import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tautband.drivers.cameras.files import read_frames
from tautband.model import BadInput
from tautband.model.camera import Intrinsics
from tautband.perception import TagDetector, locate, tag_pattern


def test_finds_every_reference_detection_and_no_other(outside_data):
    found = 0
    for photograph in sorted((outside_data / "apriltag").glob("*.jpg")):
        lines = photograph.with_suffix(".txt").read_text().splitlines()
        reference = np.array([re.findall(r"[\d.]+", line) for line in lines], dtype=float)
        tags = TagDetector().detect(next(read_frames(photograph)).image)
        ours = np.array([[tag.id, *tag.corners.ravel()] for tag in tags])
        assert len(ours) == len(reference)
        # The reference's corners are not refined.
        found += (np.abs(reference[:, None] - ours).max(axis=2).min(axis=1) < 1).sum()
    assert found == 47


@pytest.mark.parametrize("family", ["tag36h11", "tag25h9", "tag16h5", "tagStandard41h12"])
def test_the_corners_of_a_drawn_tag_are_those_of_its_span(family):
    cells, span = tag_pattern(family, 7)
    image = np.pad(cells.repeat(10, axis=0).repeat(10, axis=1), 20, constant_values=255)
    (tag,) = TagDetector(family).detect(image)
    low, high = (len(image) - 10 * span) / 2, (len(image) + 10 * span) / 2
    assert tag.id == 7
    expected = [(low, high), (high, high), (high, low), (low, low)]
    np.testing.assert_allclose(tag.corners, expected, atol=0.2)


@pytest.mark.parametrize("family", ["tag36h11", "tagStandard41h12"])
@pytest.mark.parametrize("width", [24, 24.5, 30])
@pytest.mark.parametrize("turn", [0, 0.02, 0.6])
def test_a_small_still_tag_keeps_its_range_without_depth(family, width, turn):
    (cells, span), detector = tag_pattern(family, 3), TagDetector(family)
    random, lens, size = np.random.default_rng(0), Intrinsics(610, 610, 40, 40), 0.048
    fine = (np.arange(640) + 0.5) / 8 - 40.5  # Eight samples a pixel.
    for _ in range(3):
        place = (fine + 1j * fine[:, None] - random.random() - 1j * random.random()) * span / width
        place *= np.exp(1j * turn)
        row, column = (
            np.floor(part + len(cells) / 2 + 1).astype(int).clip(0, len(cells) + 1)
            for part in (place.imag, place.real)
        )
        sharp = 40 + 0.7 * np.pad(cells, 1, constant_values=255)[row, column]
        image = gaussian_filter(sharp.reshape(80, 8, 80, 8).mean(axis=(1, 3)), 0.5)
        ranges = []
        for _ in range(6):
            (tag,) = detector.detect(random.normal(image, 2).astype(np.uint8))
            ranges.append(locate(tag, lens, size).position[2])
        assert np.ptp(ranges) < 0.004
        np.testing.assert_allclose(ranges, 610 * size / width, atol=0.007)


@pytest.mark.parametrize("shape", [(1, 1), (7, 500), (8, 8), (240, 320)])
def test_noise_holds_no_tags(shape):
    assert TagDetector().detect(np.random.default_rng(0).integers(0, 256, shape, np.uint8)) == []


def test_an_id_beyond_the_family_is_refused():
    with pytest.raises(BadInput, match="from 0 to 586"):
        tag_pattern("tag36h11", 587)
