"""What `tomllib` lacks: syntax errors with a remedy, and the line that each key is on."""

import re
import tomllib
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import BadInput
from .validation import Key

MAX_NESTING = 16

TOKEN = re.compile(
    r"""
    \#[^\n]*                                          # a comment, which is dropped
    | ( "{3}(?:\\.|[^\\])*?"{3,5} | "(?:\\.|[^"\\])*"
      | '{3}.*?'{3,5} | '[^']*'
      | [\[\]{},=\n]
      | [^\s\[\]{},=\#"']+ (?:[ ]\d\d:[\w:.+-]+)?     # a bare key, a number, or a date and time
    )""",
    re.DOTALL | re.VERBOSE,
)
# tomllib takes quadratic time over a long dotted key.
_DOTTED = re.compile(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){{{MAX_NESTING}}}""")
_SLIPS = {
    r"^```": "Delete the lines of ``` that came with the copied text.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point, not a comma.",
    r"[\s\[,=-]\.\d|\d\.[\s\],]|\d\.$": "Write a digit on both sides of a decimal point.",
    r'"[^"]*\\': "Put text that has backslashes in 'single quotes'.",
    r"=\s*-?[\d.]+\s*[a-df-z]": "Leave out the unit: numbers are metres, seconds and radians.",
    r"^\s*\w+\s*:": "Write `key = value`.",
    r"=\s*[A-Za-z]": 'Put words in "quotes".',
}


def parse(text: str, path: Path) -> dict[str, Any]:
    """The document in `text`. Raises `BadInput`, which names `path`."""
    too_deep = BadInput(f"{path} nests deeper than the limit of {MAX_NESTING} levels. Flatten it.")
    if _DOTTED.search(text):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise BadInput(_syntax_message(str(error), text, path)) from None
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        children = (part.values() if isinstance(part, dict) else part for part in level)
        level = [item for items in children for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def _syntax_message(error: str, text: str, path: Path) -> str:
    cause, _, place = error.partition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[0]), len(lines)) if (found := re.search(r"\d+", place)) else len(lines)
    line = lines[number - 1].strip()[:200]
    if cause.startswith("Cannot"):
        remedy = "Give each key and each [table] once."
    elif odd := re.search(r"[^\t -~]", re.sub(r'"[^"]*"|#.*', "", line)):
        remedy = f"Retype the character {unicodedata.name(odd[0], ascii(odd[0]))} in plain ASCII."
    else:
        remedies = (remedy for slip, remedy in _SLIPS.items() if re.search(slip, line))
        remedy = next(remedies, "Check the commas, brackets and quotes here and just above.")
    return f"{path}:{number}: not valid TOML ({cause}). {remedy}\n    {line}"


class KeyLines:
    """The line of every table, key and array item in a valid document. Keys are in lower case."""

    def __init__(self, text: str) -> None:
        self._tokens = (token for token in TOKEN.findall(text) if token)
        self._line = 1
        self._lines: dict[Key, int] = {}
        self._read_document()

    def nearest(self, key: Key) -> int:
        """The line of `key` or, if it is absent, of the nearest table that would hold it."""
        key = tuple(part.lower() if isinstance(part, str) else part for part in key)
        parents = (key[:length] for length in range(len(key), 0, -1))
        return next((self._lines[parent] for parent in parents if parent in self._lines), 1)

    def _next(self) -> str:
        for token in self._tokens:
            self._line += token.count("\n")
            if token not in ("\n", ","):
                return token
        return ""

    def _read_document(self) -> None:
        table: Key = ()
        repeats: Counter[Key] = Counter()
        while token := self._next():
            if token != "[":
                self._read_pair(table, token)
            elif (token := self._next()) != "[":
                table = self._read_key((), token, until="]")
            else:
                array = self._read_key((), self._next(), until="]")
                self._next()
                table = (*array, repeats[array])
                repeats[array] += 1
                self._lines[table] = self._line

    def _read_key(self, key: Key, token: str, until: str) -> Key:
        while token != until:
            for name in [token[1:-1]] if token[0] in "\"'" else filter(None, token.split(".")):
                key = (*key, name.lower())
                self._lines.setdefault(key, self._line)
            token = self._next()
        return key

    def _read_pair(self, table: Key, token: str) -> None:
        self._read_value(self._read_key(table, token, until="="), self._next())

    def _read_value(self, key: Key, token: str) -> None:
        self._lines.setdefault(key, self._line)
        if token == "[":
            for index, item in enumerate(iter(self._next, "]")):
                self._read_value((*key, index), item)
        elif token == "{":
            for first in iter(self._next, "}"):
                self._read_pair(key, first)
