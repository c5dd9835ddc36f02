"""Expands xacro macros, with the user's arguments and without ROS."""

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any
from xml.dom import minidom
from xml.etree import ElementTree

import xacro
from pydantic import BeforeValidator, Field
from xacro.substitution_args import ArgException

from ..errors import BadInput
from .packages import Locator

_PACKAGE_INDEX = "ament_index_python.packages"
_ONE_AT_A_TIME = threading.Lock()  # xacro keeps its state in globals.


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float) else value


# The task key. It is not dumped while empty, so results stored without it still match their task.
XacroArgsKey = Annotated[
    dict[str, Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool)]],
    Field(exclude_if=lambda given: not given),
]


class XacroArgs:
    """Values for xacro's $(arg NAME).

    Attributes:
        used: Those of `given` that a file has declared or read so far.
    """

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        self.given = dict(given or {})
        self.used: dict[str, str] = {}


class _Mappings(dict[str, str]):
    """The arguments as xacro gets them. It adds defaults, and `asked` notes what it looks up."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[object] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(name)
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


def expand_macros(
    root: ElementTree.Element, file: Path, locator: Locator, arguments: XacroArgs
) -> str:
    """Return the XML that `root`, the content of `file`, expands to. Raises `BadInput`."""
    for name in [name for element in root.iter() for name in (element.tag, *element.attrib)]:
        prefix, colon, _ = name.partition(":")
        if colon and prefix not in ("xml", "xmlns"):
            root.attrib.setdefault(f"xmlns:{prefix}", prefix)
    mappings = _Mappings(arguments.given)
    try:
        document = minidom.parseString(ElementTree.tostring(root, encoding="unicode"))
        with _ONE_AT_A_TIME, _finding_packages(locator):
            xacro.init_stacks(str(file))
            xacro.process_doc(document, mappings=mappings)
        expanded = document.toxml()
    except Exception as problem:  # A file's expressions are Python, and may raise anything.
        raise BadInput(_explain(problem, mappings)) from None
    arguments.used |= {k: v for k, v in arguments.given.items() if k in mappings.asked}
    return expanded


@contextmanager
def _finding_packages(locator: Locator) -> Iterator[None]:
    """Answer $(find ...) through the public function of ROS 2 that xacro imports for it."""
    index, of_ros = ModuleType(_PACKAGE_INDEX), sys.modules.get(_PACKAGE_INDEX)
    vars(index)["get_package_share_directory"] = lambda name: str(locator.package(name))
    sys.modules[_PACKAGE_INDEX] = index
    try:
        yield
    finally:
        del sys.modules[_PACKAGE_INDEX]
        if of_ros:
            sys.modules[_PACKAGE_INDEX] = of_ros


def _explain(problem: Exception, mappings: _Mappings) -> str:
    cause = problem
    while inner := getattr(cause, "exc", None):
        cause = inner
    missing = cause.args[0] if isinstance(cause, ArgException | KeyError) and cause.args else ""
    if missing and missing in mappings.asked:
        return f"xacro needs the argument '{missing}'. Give it {_ways(missing)}"
    message = f"xacro failed: {cause if isinstance(cause, BadInput) else problem}"
    if names := ", ".join(mappings):  # Some defaults are wrong on purpose, to force a choice.
        message += f". If one of its arguments ({names}) is at fault, set it {_ways('NAME')}"
    return message


def _ways(name: str) -> str:
    return f'with `xacro_args = {{ {name} = "VALUE" }}` in the task, or --xacro-arg {name}=VALUE'
