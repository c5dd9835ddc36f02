import re
from pathlib import Path

import pytest

from tautband.model.task import settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["python-api.md", "simulation.md"])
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{file}#{anchor}"
