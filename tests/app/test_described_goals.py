"""Goals that are described, against targets worked out by hand."""

import json

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tautband.app import load_task
from tautband.model import BadInput

FLOOR = {"name": "floor", "type": "box", "center": [0, 0, -0.05], "size": [4, 4, 0.1]}
RAIL = {"name": "rail", "type": "cylinder", "center": [0.5, 0, 0.4], "radius": 0.02, "height": 0.8}
RAIL["rpy"] = [np.pi / 2, 0, 0]
TABLE = {"name": "table", "type": "box", "center": [0.5, 0, 0.1], "size": [0.2, 0.24, 0.2]}
CLOTH = {"type": "cloth", "center": [0, 0, 0.01], "size": [0.4, 0.3], "nodes": [9, 7]}
ROPE = {"type": "rope", "start": [0.2, -0.15, 0.02], "end": [0.2, 0.15, 0.02], "radius": 0.005}
ROPE["nodes"] = 16


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    file = tmp_path_factory.mktemp("described") / "task.toml"

    def write(goal, *obstacles, thing=CLOTH):
        robot = {"type": "grippers", "positions": [[0.2, -0.15, 0.025], [0.2, 0.15, 0.025]]}
        robot |= {"radius": 0.018, "grasp_radius": 0.025, "max_speed": 0.2, "period": 0.01}
        workspace = {"min": [-0.4, -0.5, 0], "max": [0.9, 0.5, 0.6], "resolution": 0.05}
        task = {"format": 1, "obstacles": [FLOOR, *obstacles], "workspace": workspace}
        task |= {"object": thing | {"max_stretch": 1.17}, "robot": robot, "goal": goal}
        file.write_text(tomli_w.dumps(task))
        return file

    return write


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-3, 3), st.floats(-0.3, 0.3))
def test_a_top_is_covered_to_its_edges_however_it_is_turned(written, yaw, tilt):
    table = TABLE | {"rpy": [tilt, 0, yaw]}
    targets = load_task(written({"cover": "table"}, table)).goal.targets()
    own = Rotation.from_euler("xyz", table["rpy"]).inv().apply(targets - table["center"])
    assert own[:, 2] == pytest.approx(0.105, abs=5e-4)
    assert (np.abs(own[:, :2]) < (0.102, 0.122)).all()
    assert (np.ptp(own[:, :2], axis=0) > (0.14, 0.17)).all()


def test_a_round_top_gets_no_target_beyond_its_rim(written):
    stool = {"name": "stool", "type": "cylinder", "center": [0.5, 0, 0.1], "radius": 0.12}
    targets = load_task(written({"cover": "stool"}, stool | {"height": 0.2})).goal.targets()
    assert 0.1 < np.linalg.norm(targets[:, :2] - (0.5, 0), axis=1).max() < 0.122


@pytest.mark.parametrize(("thing", "half", "width"), [(CLOTH, 0.18, 0.2), (ROPE, 0.13, 0)])
def test_half_of_the_object_hangs_on_each_side_of_a_rail(written, thing, half, width):
    offsets = load_task(written({"hang_over": "rail"}, RAIL, thing=thing)).goal.targets() - (
        0.5,
        0,
        0.42,
    )
    assert np.unique(offsets[:, 0].round(3)) == pytest.approx([-0.025, 0, 0.025], abs=0.002)
    assert offsets[:, 2].min() == pytest.approx(-0.75 * half, abs=0.002)
    assert np.ptp(offsets[:, 1]) == pytest.approx(width, abs=1e-4)


def test_a_fold_mirrors_the_held_side_and_check_prints_its_targets(written, tautband):
    file = written({"fold_along": [[0, 1], [0, -1]], "max_error": 0.04})
    goal = json.loads(tautband("check", file, "--json").stdout)["goal"]
    assert (goal["type"], goal["max_error"], "fold_along" in goal) == ("match", 0.04, False)
    targets = dict(zip(goal["nodes"], goal["points"], strict=True))
    assert targets[0] == [-0.2, -0.15, 0.005] and targets[8] == [-0.2, -0.15, 0.02]
    assert targets[60] == [-0.1, 0.15, 0.02] and 4 not in targets


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"cover": "tabel"}, r"task.toml:\d+: goal.cover: no obstacle is named 'tabel'.*table"),
        ({"cover": "table", "hang_over": "rail"}, "one of `cover`, `hang_over`"),
        ({"cover": "table", "type": "match"}, "chooses `type` and `nodes` itself"),
        ({"hang_over": "table"}, "Lengthen it"),
        ({"fold_along": [[-1, 0], [1, 0]]}, "runs between the grippers"),
        ({"fold_along": [[-0.3, 0], [-0.3, 1]]}, "must cross the cloth"),
        ({"fold_along": [[0, 0], [0, 0]]}, "two different points"),
    ],
)
def test_a_description_that_does_not_fit_is_refused(written, goal, words):
    with pytest.raises(BadInput, match=words):
        load_task(written(goal, TABLE, RAIL))


TOLERANCES = {"radial_tolerance": 0.02, "vertical_tolerance": 0.02, "max_error": 0.05}
LOOP = [[0, -0.05, 0.01], [0, 0.05, 0.01], [0.05, 0.05, 0.01], [0.05, 0, 0.01], [-0.05, 0, 0.01]]


def grid(height):
    return {
        "type": "cover",
        "grid": {"center": [0.5, 0, height], "size": [0.1, 0.1], "nodes": [3, 3]},
    }


@pytest.mark.parametrize(
    ("goal", "thing", "words"),
    [
        (grid(0.275), CLOTH, "9 targets are on the underside"),
        (grid(0.325), CLOTH, ""),
        ({"type": "match", "polyline": {"points": LOOP, "nodes": 16}}, ROPE, "cross itself"),
        ({"type": "match", "polyline": {"points": LOOP[:4], "nodes": 16}}, ROPE, ""),
    ],
)
def test_a_goal_beyond_the_method_gets_a_warning(written, caplog, goal, thing, words):
    shelf = TABLE | {"center": [0.5, 0, 0.3], "size": [0.3, 0.3, 0.04]}
    load_task(written(goal | TOLERANCES, shelf, thing=thing))
    assert words in caplog.text and bool(words) == bool(caplog.text)
