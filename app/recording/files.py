"""The robot and the calibration, which a recording carries so that it verifies anywhere."""

from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from ...model import BadInput, Task
from ..evaluation.trials.bundle import TaskBundle, packed
from . import messages as m

_ROBOT = ("robot.urdf", "robot.srdf")


def files_message(task: Task) -> m.Files:
    """Pack what `task` names; nothing if some of it has gone since it was read."""
    try:
        bundle = packed(task, visuals=False)
    except OSError:
        return m.Files({}, [])
    return m.Files(bundle.task, [m.File(*each) for each in bundle.files.items()])


def unpacked(message: m.Files, folder: Path) -> dict[str, Any]:
    """Write the files into `folder`, and give the task that names them."""
    files = {each.name: each.content for each in message.files}
    try:
        for name in files:
            if (path := PurePosixPath(name)).is_absolute() or ".." in path.parts:
                raise ValueError(f"{name!r} is outside its folder")
        robot = message.task["robot"]
        if robot["type"] == "urdf":
            robot["urdf"], robot["srdf"] = _ROBOT
            files |= {name: _without_macros(files[name]) for name in _ROBOT}
        TaskBundle(message.task, files).unpack(folder)
    except (ValueError, KeyError, TypeError, OSError, ElementTree.ParseError) as fault:
        raise BadInput(f"its robot's files are damaged ({fault}). Record the run again.") from None
    return message.task


def _without_macros(xml: bytes) -> bytes:
    """A macro is a program, and a recording may come from anyone. Ours are already expanded."""
    plain = ElementTree.tostring(ElementTree.fromstring(xml))
    if b"$(" in plain or b"<xacro:" in plain:
        raise ValueError("they have macros")
    return plain
