import re

import numpy as np
import pytest

from tautband.drivers.cameras.files import read_frames
from tautband.model import BadInput
from tautband.perception import TagDetector, tag_pattern


def test_finds_every_reference_detection_and_no_other(outside_data):
    found = 0
    for photograph in sorted((outside_data / "apriltag").glob("*.jpg")):
        lines = photograph.with_suffix(".txt").read_text().splitlines()
        reference = np.array([re.findall(r"[\d.]+", line) for line in lines], dtype=float)
        tags = TagDetector().detect(next(read_frames(photograph)).image)
        ours = np.array([[tag.id, *tag.corners.ravel()] for tag in tags])
        assert len(ours) == len(reference)
        found += (np.abs(reference[:, None] - ours).max(axis=2).min(axis=1) < 0.25).sum()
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


@pytest.mark.parametrize("shape", [(1, 1), (7, 500), (8, 8), (240, 320)])
def test_noise_holds_no_tags(shape):
    assert TagDetector().detect(np.random.default_rng(0).integers(0, 256, shape, np.uint8)) == []


def test_an_id_beyond_the_family_is_refused():
    with pytest.raises(BadInput, match="from 0 to 586"):
        tag_pattern("tag36h11", 587)
