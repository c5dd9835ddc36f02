import json
import pkgutil
import re
from functools import cache
from pathlib import Path

import pytest
from typer.main import get_command

from tautband.app.cli import app
from tautband.app.task_source import example_names, load_task
from tautband.behaviours import Team
from tautband.behaviours.board import KEYS
from tautband.model.io.schema import task_schema
from tautband.model.task import settings
from tautband.planning import TaskModel
from tautband.trees import job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ("app", "behaviours", "drivers", "model", "perception", "planning", "trees")
OTHERS_NAMES = ("joint_state_broadcaster", "replace_child")  # In ros2_control and py_trees.
OTHERS_NAMES += ("forward_position_controller", "kinematics_params", "robot_name")
OTHERS_NAMES += ("robot_program_running", "franka_fr3_moveit_config", "safety_limits")
OTHER_PROJECTS = "## What the driver assumes"  # This last section of its page cites their sources.
WHOLE_JOB = str(Path(__file__).with_name("loose_rope.toml"))


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["jobs.md", "python-api.md", "simulation.md", "tracking.md"])
def test_python_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


@pytest.mark.parametrize("table", ["Controller", "Prediction", "Planner", "Run"])
def test_each_setting_is_documented_and_no_other(table):
    section = text_of("tuning.md").split(f"## `[{table.lower()}]`")[1].split("\n## ")[0]
    keys = re.findall(r"^\| `(\w+)`", section, re.MULTILINE)
    assert set(keys) == set(getattr(settings, f"{table}Settings").model_fields)


def test_the_tree_in_the_docs_is_the_tree(tautband):
    assert f"```\n{tautband('tree').stdout}```" in text_of("architecture.md")
    main_loop = r"(?m)^( +)(\[-\] MainLoop\n)(\1 .*\n)+"
    round_it = re.sub(main_loop, r"\1\2", tautband("tree", WHOLE_JOB).stdout)
    assert f"```\n{round_it}```" in text_of("jobs.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{file}#{anchor}"


def test_each_key_of_the_blackboard_is_documented_with_its_writers():
    section = text_of("architecture.md").split("## The blackboard")[1].split("\n## ")[0]
    keys = re.findall(r"^\| `(\w+)`", section, re.MULTILINE)
    assert sorted(keys) == sorted(KEYS)
    with Team(TaskModel(load_task(WHOLE_JOB)), None, None) as team:
        writes = {node.name: getattr(node, "writes", ()) for node in job(team).iterate()}
    for key, writers in re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", section, re.MULTILINE):
        assert [name for name in re.findall("`(.*?)`", writers) if key not in writes[name]] == []


@cache
def words_of_the_source():
    files = [file for folder in PACKAGES for file in (ROOT / folder).rglob("*.py*")]
    texts = (file.read_text(encoding="utf-8") for file in files if file.suffix != ".pyc")
    return {*re.findall(r"\w+", " ".join(texts)), *example_names(), *OTHERS_NAMES}


@cache
def keys_of_a_task():
    """Every key with the tables that it is in, such as `sensing.camera.pose`."""
    schema = json.loads(task_schema())

    def keys(part):
        for table in re.findall(r"#/definitions/(\w+)", json.dumps(part)):
            for key, value in schema["definitions"][table].get("properties", {}).items():
                yield from (key, *(f"{key}.{inner}" for inner in keys(value)))

    return {f"{table}.{key}" for table, part in schema["properties"].items() for key in keys(part)}


def is_importable(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def unknown_names(text):
    """The paths, modules, task keys, commands, options and identifiers that do not exist."""
    folders = "|".join([*PACKAGES, "tests", "docs", r"\.ci"])
    tables = "|".join({key.split(".")[0] for key in keys_of_a_task()})
    commands = get_command(app).commands
    kinds = {
        rf"(?<![\w/.])((?:{folders})/[\w/.-]*)": lambda path: (ROOT / path.rstrip(".")).exists(),
        r"`([\w/]+\.(?:py|cpp|hpp))`": lambda path: (ROOT / path).exists(),
        r"(?:`|from )(tautband(?:\.\w+)+)(?<!\.json)[`( ]": is_importable,
        rf"`((?:{tables})(?:\.\w+)+)(?<!\.gif)[` ]": lambda key: key in keys_of_a_task(),
        r"`tautband ([a-z-]+)": commands.__contains__,
        r"`((?:[A-Z][a-z]+){2,}|[a-z]+(?:_[a-z]+)+)[`?(.]": words_of_the_source().__contains__,
    }
    code = "\n".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    text += re.sub(r"(?m)^(?:.venv/bin/)?tautband", "`tautband", code)
    unknown = [
        name
        for pattern, exists in kinds.items()
        for name in re.findall(pattern, text)
        if not exists(name)
    ]
    for name, line in re.findall(rf"tautband ({'|'.join(commands)}) ([^`#\n]*)", text):
        options = [option for parameter in commands[name].params for option in parameter.opts]
        unknown += [each for each in re.findall(r"--[\w-]+", line) if each not in options]
    return unknown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_and_names_exist(page):
    assert unknown_names(text_of(page).split(OTHER_PROJECTS)[0]) == []


@pytest.mark.parametrize(
    "text",
    [
        "`planning/absent/`",
        "python tests/absent.py",
        "`absent.cpp`",
        "`tautband.app.absent`",
        "`sensing.camera.max_hold`",
        "`tautband absent TASK`",
        "```sh\ntautband absent\n```",
        "tautband run hook --absent",
        "`AbsentLeaf?`",
        "`absent_function(task)`",
    ],
)
def test_a_name_that_does_not_exist_is_noticed(text):
    assert len(unknown_names(text)) == 1


def test_the_source_names_only_pages_that_exist():
    files = [file for folder in PACKAGES for file in (ROOT / folder).rglob("*.*")]
    texts = (file.read_text(encoding="utf-8") for file in files if file.suffix in (".py", ".toml"))
    pages = set(re.findall(r"docs/[\w-]+\.md", " ".join(texts)))
    assert pages
    assert [page for page in pages if not (ROOT / page).exists()] == []
