"""`new`, the schema, the warnings and the preview."""

import json
import tomllib

import numpy as np
import pytest
from jsonschema import Draft7Validator
from PIL import Image
from typer.testing import CliRunner

from tautband.app import run
from tautband.app.cli import app
from tautband.app.task_source import EXAMPLES, load_task
from tautband.app.video.renderer import OBJECT, OBJECT_SHADED, TARGET
from tautband.model import BadInput


def tautband(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.fixture
def template(tmp_path):
    def write(material, edits=()):
        path = tmp_path / "task.toml"
        tautband("new", path, "--object", material)
        text = path.read_text()
        for old, new in dict(edits).items():
            assert old in text
            text = text.replace(old, new, 1)
        path.write_text(text)
        return path

    return write


@pytest.mark.parametrize("material", ["cloth", "rope"])
def test_a_new_task_runs_as_it_is(template, material, caplog):
    path = template(material)
    tautband("check", path)
    assert caplog.text == ""
    assert run(path).as_json()["success"]


def test_new_overwrites_nothing(tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    with pytest.raises(BadInput, match="exists already"):
        tautband("new", tmp_path / "mine.toml")
    assert (tmp_path / "mine.toml").read_text() == "mine"


def test_the_schema_takes_the_examples_and_refuses_slips(template):
    path = template("rope")
    text = path.read_text()
    schema = json.loads((path.parent / text.split()[1]).read_text())
    assert schema == json.loads(tautband("schema"))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    for file in [path, *EXAMPLES.glob("*.toml")]:
        validator.validate(tomllib.loads(file.read_text()))
    slips = {"radius": "raduis", "0.0, 0.25]": '0.0, "a"]', '"box"': '"cube"', "= 1.15": "= 0.9"}
    for old, new in slips.items():
        assert not validator.is_valid(tomllib.loads(text.replace(old, new, 1)))


WALL = '{{ type = "box", center = [0.1, {}, 0.2], size = [0.004, 1, 1] }},'


@pytest.mark.parametrize(
    ("material", "edits", "warning"),
    [
        (
            "rope",
            {"height = 0.5": "height = 0.5, rpy = [0, 0, 90]"},
            ":9: warning: obstacles[1].rpy: is over a full turn. If these are degrees, write "
            "[0.0, 0.0, 1.5708].",
        ),
        ("cloth", {"[6, 10]": "[6, 10], rpy = [0, 0, -45]"}, "warning: goal.grid.rpy: is over"),
        ("rope", {"[0.25, 0.2, 0.02]": "[0.25, 0.35, 0.02]"}, "are 0.55 m apart, but the rope"),
        ("rope", {"0.02], [0.25": "0.02], [-0.1, 0, 0.02], [0.25"}, "their nodes only 0.4 m"),
        ("cloth", {"[0.14, 0.24]": "[0.33, 0.33]"}, "the cloth only 0.26 × 0.3 m"),
        (
            "rope",
            {"obstacles = [": "obstacles = [" + WALL.format(-0.505) + WALL.format(0.505)},
            "no gripper can get to 21 of the 21 targets",
        ),
    ],
)
def test_a_likely_slip_gets_one_warning(template, caplog, material, edits, warning):
    assert "is a valid task" in tautband("check", template(material, edits))
    (message,) = caplog.messages
    assert warning in message


def test_a_gap_that_just_fits_a_gripper_gets_no_warning(template, caplog):
    walls = WALL.format(-0.5185) + WALL.format(0.5185)
    tautband("check", template("rope", {"obstacles = [": "obstacles = [" + walls}))
    assert caplog.text == ""


def test_the_picture_shows_a_faulty_scene_where_the_file_puts_it(template, tmp_path):
    path = template("cloth", {"[0.0, 0.0, 0.25], radius": "[-0.2, 0.1, 0.25], radius"})
    with pytest.raises(BadInput, match="starts inside"):
        load_task(path)
    with pytest.raises(BadInput, match="starts inside"):
        tautband("check", path, "--picture", tmp_path / "scene.png")
    from_above = np.asarray(Image.open(tmp_path / "scene.png"), dtype=int)[:, 800:]
    orange = ((from_above >= OBJECT_SHADED) & (from_above <= OBJECT)).all(axis=2).nonzero()
    green = (from_above == TARGET).all(axis=2).nonzero()
    scale = np.ptp(green[0]) / 0.24
    assert (np.median(green[1]) - np.median(orange[1])) / scale == pytest.approx(0.52, abs=0.03)
