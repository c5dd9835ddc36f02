"""Writing scanned obstacles into a task file, and leaving every other character as it is."""

import json
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import BadInput
from ..task.obstacles import Mesh
from ..task.task import Task
from .files import atomic_path
from .task_file import task_from_text
from .text import LOOKALIKES, MAX_BYTES, decoded, plain, read_bytes
from .toml import TOKEN

SCANNED = "scan "  # How the name of a scanned obstacle begins.

_BEGIN = "# Scanned obstacles: the next scan replaces all from here..."
_END = "# ...to here."
_BLOCK = re.compile(
    rf"(\r\n?|\n)?[ \t]*{re.escape(_BEGIN)}.*?{re.escape(_END)}(?:\r\n?|\n)?", re.DOTALL
)
_NAME = rf'name = "{SCANNED}\w+"'
_OURS = re.compile(  # Any line of a block.
    rf"""|{re.escape(_BEGIN)}|{re.escape(_END)}|[][\d\s.,e}}-]+|\[\[obstacles]]|{_NAME}"""
    rf"""|type = "mesh"|(\{{ {_NAME}, type = "mesh", )?pieces = \["""
)


class TaskEdit:
    """The task file at `path`, less the obstacles that an earlier scan wrote into it.

    Attributes:
        task: Well formed, but with its geometry not checked.
    """

    def __init__(self, path: Path, xacro_args: dict[str, str]) -> None:
        self.path, self._xacro_args = path, xacro_args
        self._stored = read_bytes(path, MAX_BYTES)
        text, self._encoding = decoded(self._stored, path)
        self._check_nothing_is_lost(text)
        self._text = _BLOCK.sub(_without_block, text)
        # Blank lines in place of the block keep the line numbers of any faults true.
        self.task = self._parsed(_BLOCK.sub(lambda block: "\n" * block[0].count("\n"), text))

    def write(self, scanned: Sequence[Mesh]) -> None:
        """Replace the file by one with `scanned` after its own obstacles, or leave it untouched."""
        text = _with_obstacles(self._text, scanned)
        data = text.encode(self._encoding)
        if len(data) > MAX_BYTES:
            raise BadInput(
                f"the scan would take {self.path} over the limit of {MAX_BYTES:,} bytes. "
                "Make the workspace smaller."
            )
        wanted = self.task.replace(obstacles=(*self.task.obstacles, *scanned))
        if self._parsed(text).model_dump() != wanted.model_dump():
            raise BadInput(f"cannot add to the obstacles of {self.path} as they are written.")
        with atomic_path(self.path) as draft:
            draft.write_bytes(data)
            shutil.copymode(self.path, draft)
            if self.path.read_bytes() != self._stored:
                raise BadInput(f"{self.path} was changed during the scan. Scan again.")

    def _parsed(self, text: str) -> Task:
        return task_from_text(plain(text), self.path, xacro_args=self._xacro_args)

    def _check_nothing_is_lost(self, text: str) -> None:
        for block in _BLOCK.finditer(text):
            for number, line in enumerate(plain(block[0]).split("\n")):
                if not _OURS.fullmatch(line.strip()):
                    number += plain(text[: block.start()]).count("\n") + 1
                    raise BadInput(
                        f"{self.path}:{number}: this line is among the scanned obstacles, which a "
                        f"scan replaces. Move it below the line '{_END}'"
                    )


def _without_block(block: re.Match[str]) -> str:
    """Undo `_with_obstacles`. Lines that the user has added below stay on lines of their own."""
    before, after = block.string[: block.start()], block.string[block.end() :]
    apart = before.endswith(("\n", "\r")) or after[:1] in ("", "]")
    return "" if apart else block[1] or ""


def _with_obstacles(text: str, obstacles: Sequence[Mesh]) -> str:
    """Add a block to the array `obstacles = [...]` or, if there is none, to the file's end."""
    newline = found[0] if (found := re.search(r"\r\n?|\n", text)) else "\n"
    array = _obstacle_array(text)
    lines = [_BEGIN, *(line for each in obstacles for line in _lines(each, bool(array))), _END]
    if array is None:
        return text + newline.join(["", *lines, ""])
    last, end = array
    comma = "," * (text[last - 1] not in "[,")
    block = newline.join(["", *(f"  {line}" for line in lines), ""])
    return text[:last] + comma + text[last:end] + block + text[end:]


def _lines(obstacle: Mesh, inline: bool) -> Iterator[str]:
    name = f"name = {json.dumps(obstacle.name)}"
    if inline:
        yield f'{{ {name}, type = "mesh", pieces = ['
    else:
        yield from ("[[obstacles]]", name, 'type = "mesh"', "pieces = [")
    yield from (f"  {json.dumps(piece, separators=(',', ':'))}," for piece in obstacle.pieces)
    yield "] }," if inline else "]"


def _obstacle_array(text: str) -> tuple[int, int] | None:
    """Find where the last item of `obstacles = [...]` ends, and where its bracket closes."""
    depth, key, last, previous = 0, "", 0, "\n"
    for match in TOKEN.finditer(text.replace("\r", "\n")):
        if not (token := (match[1] or "").translate(LOOKALIKES)):
            continue
        if depth == 0 and previous == "\n":
            if token == "[":  # The first table: no key of the document's own can follow.
                return None
            key = token.strip("\"'").lower()
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if depth == 0 and token == "]" and key == "obstacles":
            return last, match.start()
        previous, last = token, last if token == "\n" else match.end()
    return None
