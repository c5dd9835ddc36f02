"""The examples of the tutorial and of the task reference, as a reader would use them."""

import json
import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

from tautband.app import load_task, run
from tautband.app.cli import app
from tautband.app.task_source import EXAMPLES
from tautband.model.io.schema import task_schema

DOCS = Path(__file__).parents[2] / "docs"
CABINET = """<robot name="cabinet"><link name="frame"/>
<link name="leaf"><collision><geometry><box size="0.3 0.02 0.5"/></geometry></collision></link>
<joint name="door" type="continuous"><parent link="frame"/><child link="leaf"/></joint></robot>"""


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def with_entry(task, entry, key=None):
    """`task` with the TOML `entry` in the place of its own."""
    pattern = rf"(?m)^{key or entry.split()[0]} = (\[\n(?s:.*?)^]|.*)\n"
    edited, count = re.subn(pattern, lambda _: entry, task, count=1)
    assert count == 1
    return edited


def test_the_tutorial_works_step_by_step(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "arcade.obj", tmp_path)
    task, said = Path("rope.toml"), ""
    for language, text in blocks("tutorial.md"):
        match language:
            case "sh":
                caplog.clear()
                results = [CliRunner().invoke(app, shlex.split(c)[1:]) for c in text.splitlines()]
                assert [result.exit_code for result in results] == [0] * len(results), text
                said = "".join(result.output for result in results) + caplog.text
            case "text":
                assert text in said
            case "toml":
                task.write_text(with_entry(task.read_text(), text))
            case _:
                Path("line.csv").write_text(text)
    assert "warning" not in said
    assert load_task(task).obstacles[1].type == "mesh"


def test_the_references_examples_are_valid(tmp_path):
    whole, obstacles, targets = (text for kind, text in blocks("task-format.md") if kind == "toml")
    shutil.copy(EXAMPLES / "arcade.obj", tmp_path)
    (tmp_path / "cabinet.urdf").write_text(CABINET)
    (tmp_path / "targets.csv").write_text(dict(blocks("task-format.md"))["csv"])

    def loaded(text):
        (tmp_path / "task.toml").write_text(text)
        return load_task(tmp_path / "task.toml")

    assert run(loaded(whole)).as_json()["success"]
    assert [o.type for o in loaded(with_entry(whole, obstacles)).obstacles] == [
        "box",
        "mesh",
        "urdf",
    ]
    cover = whole.replace('"match"', '"cover"')
    goals = [loaded(with_entry(cover, line, "points")).goal for line in targets.splitlines(True)]
    assert [len(goal.targets()) for goal in goals] == [9, 5, 2]
    assert goals[2].points == ((-0.08, 0.1, 0.1005), (0.08, 0.1, 0.1005))


def test_the_reference_has_every_key_of_the_scene():
    page = (DOCS / "task-format.md").read_text(encoding="utf-8")
    schema = json.loads(task_schema())
    tables = (
        "Box Cylinder Sphere Mesh Urdf Workspace Cloth Rope Grippers GoalSettings Grid Polyline"
    )
    for table in [schema, *(schema["definitions"][name] for name in tables.split())]:
        assert [key for key in table["properties"] if not re.search(rf"`\[?{key}]?`", page)] == []
