import tomllib

import pytest

from tautband.model.io.toml import KeyLines

# Each integer is the number of the line that it is on.
DOCUMENT = '''a = 1  # a comment with = and [ and "
text = """two
lines, with \\""" and [brackets] and # no comment"""
literal = 'C:\\'
when = 1979-05-27 07:32:00Z
"quoted.key" . b = 6
list = [
  8, [8,  # ]
      9],
  { c = 10, d.e = [10] },
]
[table . 'inner']
f = 13
[[items]]
g = 15
[[items]]
empty = []
g = 18
'''


def integers(value, key=()):
    if isinstance(value, int):
        yield key, value
    elif isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from integers(item, (*key, part))


@pytest.mark.parametrize(("key", "line"), list(integers(tomllib.loads(DOCUMENT))))
def test_finds_the_line_of_every_value(key, line):
    assert KeyLines(DOCUMENT).nearest(key) == line


def test_an_absent_key_is_placed_at_its_table():
    assert KeyLines(DOCUMENT).nearest(("items", 1, "absent")) == 16
