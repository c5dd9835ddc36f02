import codecs
import re

import pytest

from tautband.model import BadInput
from tautband.model.io.task_file import read_task


def complaints(path):
    with pytest.raises(BadInput) as refusal:
        read_task(path)
    return str(refusal.value).replace(f"{path}:", "").splitlines()


def test_reads_what_the_file_says_and_fills_in_the_rest(edited_task):
    task = read_task(edited_task({"[goal]": "[planner]\ngoal_bias = 0.25\n[goal]"}))
    assert [obstacle.type for obstacle in task.obstacles] == ["box", "cylinder"]
    assert task.goal.targets()[1].tolist() == [-0.04, 0.1, 0.1]
    assert task.planner.goal_bias == 0.25
    assert task.planner.bounds.max == (0.2, 0.2, 0.2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("max_speed", "max_sped", "27: robot.max_sped: unknown key. Did you mean `max_speed`?"),
        ("height", "hieght", "6: obstacles[1].hieght: unknown key. Did you mean `height`?"),
        ("[robot]", "[robto]", "22: robto: unknown key. Did you mean `robot`?"),
        ("nodes = 5", "nodes = 5\nzzz = 1", "19: object.zzz: unknown key. The keys here are type,"),
        (
            "[object]",
            "obstacles = []\n[object]",
            "14: workspace.obstacles: unknown key. It belongs",
        ),
        ("period = 0.01", "", "22: robot.period: missing."),
        ('type = "rope"', "", "14: object.type: missing."),
        (
            '"cylinder"',
            '"cone"',
            "6: obstacles[1].type: must be one of 'box', 'cylinder', 'sphere'",
        ),
        ('"match"', '"fold"', "31: goal.type: must be 'cover' or 'match', not 'fold'."),
        ("[0.0, 0.1, 0.1]", "[0.0, nan, 0.1]", "35: goal.points[2][1]: must be a finite number"),
        ("[0.0, 0.1, 0.1]", "[0.0]", "35: goal.points[2]: needs 3 values, not 1."),
        ("[0.0, 0.1, 0.1]", "[0,0, 0,1, 0,1]", "35: goal.points[2]: needs 3 values, not 6."),
        ("[-0.2, -0.2, 0.0]", "0.2", "10: workspace.min: must be a list in [brackets], not 0.2."),
        ("[-0.2, -0.2, 0.0]", "[0.3, 0, 0]", "9: workspace: max must exceed min on every axis."),
        ("0.005", "-0.005", "19: object.radius: must be more than 0, not -0.005."),
        ("0.005", '"0.005"', "19: object.radius: must be a number, without quotes, not '0.005'."),
        ("0.005", "true", "19: object.radius: must be a number"),
        ("0.005", "2020-01-01 10:00:00", "19: object.radius: must be a number"),
        ("nodes = 5", "nodes = 5\nNodes = 6", "18: object.nodes: is given again as `Nodes`."),
        (
            "format = 1",
            "format = 2\nnovelty = 1",
            "1: format: is 2, but this tautband reads format",
        ),
        ("format = 1", "", "1: format: missing."),
    ],
)
def test_one_slip_gets_one_line_with_its_place_and_remedy(edited_task, old, new, complaint):
    (line,) = complaints(edited_task({old: new}))
    assert line.startswith(complaint)


def test_all_faults_are_reported_at_once_in_the_order_of_the_file(edited_task):
    path = edited_task(
        {
            "max_error = 0.05": "max_error = 0\n[planner]\ngoal_bias = 2",
            "resolution": "resolutoin",
            "nodes = 5": "nodes = 5.5",
        }
    )
    assert [line.split(": ")[:2] for line in complaints(path)] == [
        ["12", "workspace.resolutoin"],
        ["18", "object.nodes"],
        ["41", "goal.max_error"],
        ["43", "planner.goal_bias"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("period = 0.01", "period = 0,01", 28, "with a point, not a comma"),
        ("period = 0.01", "period = .01", 28, "both sides of a decimal point"),
        ("period = 0.01", "period = 10 ms", 28, "Leave out the unit"),
        ("period = 0.01", "period: 0.01", 28, "key = value"),
        ("format = 1", "```toml\nformat = 1", 1, "Delete the lines of ```"),
        ("period = 0.01", "period = 0.01\nperiod = 0.02", 29, "once"),
        ('"rope"', "rope", 15, "quotes"),
        ('"rope"', "“rope”", 15, "LEFT DOUBLE QUOTATION MARK"),
        ("Move a", r"C:\work", 2, "single quotes"),
        ("max_error = 0.05", "max_error = [", 41, "brackets"),
    ],
)
def test_a_syntax_error_names_its_line_and_cause(edited_task, old, new, line, remedy):
    message = complaints(edited_task({old: new}))[0]
    assert message.startswith(f"{line}: not valid TOML")
    assert remedy in message


SAVED_AS = {
    "UTF-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "minus signs": lambda text: text.replace("-", "\u2212").encode(),
    "capitals": lambda text: re.sub(
        r'\w+ =|\[[a-z]+]|"rope"', lambda m: m[0].upper(), text
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_way_a_file_was_saved_does_not_change_the_task(tiny_task_file, tmp_path, caplog, form):
    path = tmp_path / "saved.toml"
    path.write_bytes(SAVED_AS[form](tiny_task_file.read_text(encoding="utf-8")))
    assert read_task(path) == read_task(tiny_task_file)
    assert ("not UTF-8" in caplog.text) == (form == "Windows-1252")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        (b"#" * 1_000_001, "over the limit of 1,000,000 bytes"),
        (b"a = " + b"[" * 20 + b"]" * 20, "nests deeper"),
        (b"a = " + b"[" * 100_000, "nests deeper"),
        (b"a" + b".a" * 400_000 + b" = 1", "nests deeper"),
    ],
    ids=["empty", "picture", "huge", "deep", "bottomless", "dotted"],
)
def test_what_is_no_task_is_refused(tmp_path, content, complaint):
    (tmp_path / "task.toml").write_bytes(content)
    assert complaint in complaints(tmp_path / "task.toml")[0]


BALL = '{ type = "sphere", center = [5, 5, 5], radius = 1 },'
ROPE = 'type = "rope"\nstart = [-0.08, 0.0, 0.1]\nend = [0.08, 0.0, 0.1]\nnodes = 5\nradius = 0.005'
CLOTH = 'type = "cloth"\ncenter = [0, 0, 0]\nsize = [9, 9]\nnodes = [1000, 1000]'


@pytest.mark.parametrize(
    ("edits", "complaint"),
    [
        ({"obstacles = [": "obstacles = [" + BALL * 1999}, "2,001 obstacles are over the limit"),
        ({ROPE: CLOTH}, "1,000,000 nodes are over the limit"),
        ({"points = [": "points = [" + "[0, 0, 0]," * 10_000}, "10,005 targets are over the limit"),
        ({"resolution = 0.02": "resolution = 0.0001"}, "lattice cells are over the limit"),
        ({"resolution = 0.02": "resolution = 1e-300"}, "resolution: must be at least 0.0001"),
        (
            {
                "resolution = 0.02": "resolution = 0.002",
                "points = [": "points = [" + "[0,0,0]," * 99,
            },
            "lattice cells × targets are over the limit",
        ),
        ({"height = 0.2": "height = 1e-20"}, "height: is under the limit of 0.0001 m"),
        ({"nodes = 5": "nodes = 500"}, "under the limit of 0.001 m"),
        ({"period = 0.01": "period = 10"}, "must be from 0.0001 to 1 seconds"),
    ],
    ids=[
        "obstacles",
        "nodes",
        "targets",
        "cells",
        "overflow",
        "navigation",
        "flat",
        "spacing",
        "period",
    ],
)
def test_a_limit_stops_the_task_before_any_geometry_is_built(edited_task, edits, complaint):
    with pytest.raises(BadInput, match=complaint):
        read_task(edited_task(edits), check=lambda _: pytest.fail("went on to the geometry"))
