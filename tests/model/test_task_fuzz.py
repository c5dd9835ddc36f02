"""A damaged task file is read or refused. No other exception may come out."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tautband.model import BadInput
from tautband.model.io.task_file import read_task

CASES = Path(__file__).parents[1] / "data" / "cases"
VALUES = [
    *["0", "-1", "1e308", "nan", "true", "[]", "{}", "[[]]", "[{}]", "[1, 2]", "1979-05-27"],
    *['""', '"urdf"', '"."', '"~nobody/a.urdf"', '"a\\u0000.urdf"', '"package://"', '["~nobody"]'],
    *['"' + "x" * 300 + '.urdf"', '["' + "x" * 300 + '"]', '["a\\u0000"]', "{ a = [1] }"],
]
KEYS = ["type", "urdf", "srdf", "file", "xacro_args", "package_paths", "parked", "joints", "base"]
EDITS = st.one_of(
    st.tuples(st.just(r'(?<== )(?:"[^"]*"|\[[^][]*]|[\d.]+)'), st.sampled_from(VALUES)),
    st.tuples(st.just(r"\w+(?= =)"), st.sampled_from(KEYS)),
    st.tuples(
        st.just(r'(?<=type = "urdf"\n)|(?=\[workspace)'),
        st.builds("{} = {}\n".format, st.sampled_from(KEYS), st.sampled_from(VALUES)),
    ),
    st.tuples(st.just(r"(?s)."), st.text("[]{}=,.\"'\\#\n a", max_size=2)),
)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return shutil.copytree(CASES, tmp_path_factory.mktemp("fuzz") / "cases")


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    name=st.sampled_from(["axis-not-unit", "xacro-required-arg"]),
    edits=st.lists(st.tuples(EDITS, st.integers(0, 10**4)), min_size=1, max_size=2),
)
@example(name="axis-not-unit", edits=[(("(?=tips)", 'parked = { finger = "shut" }\n'), 0)])
def test_only_bad_input_comes_out(cases, name, edits):
    text = (cases / name / "task.toml").read_text()
    for (pattern, new), where in edits:
        if places := list(re.finditer(pattern, text)):
            start, end = places[where % len(places)].span()
            text = text[:start] + new + text[end:]
    (file := cases / name / "damaged.toml").write_text(text)
    with suppress(BadInput):
        assert read_task(file, xacro_args={"name": "r"}).robot.period > 0
