"""Reads the XML of a URDF, xacro or SRDF file as leniently as ROS and PyBullet do.

Their parser, TinyXML-2, knows neither namespaces nor encodings, and files have come to rely on it.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import BadInput
from ..io.text import GUESSED, likely_encodings, read_bytes
from .packages import Locator
from .xacro_macros import XacroArgs, expand_macros

MAX_XML_BYTES = 50_000_000
MAX_NESTING = 100

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")
# Comments may hold "--", and the declaration may come late. Neither is needed.
_NOT_CONTENT = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\s.*?(?:\?>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


def read_robot(file: Path, locator: Locator, arguments: XacroArgs) -> Element:
    """Return the file's <robot> element, with macros expanded and without namespaces."""
    robot = _parse(_read(file))
    if file.suffix.lower() == ".xacro" or any(e.tag.startswith("xacro:") for e in robot.iter()):
        robot = _parse(expand_macros(robot, file, locator, arguments))
    elif _has_substitutions(robot):
        robot[:] = [part for part in robot if part.tag in ("link", "joint", "material")]
        robot = _parse(expand_macros(robot, file, locator, arguments))
    _drop_namespaces(robot)
    if robot.tag != "robot":
        raise BadInput(f"its top element must be <robot>, not <{robot.tag}>")
    return robot


def parse_robot(text: str) -> Element:
    """Return the <robot> element of a description that has no macros."""
    _drop_namespaces(robot := _parse(text))
    return robot


def _read(file: Path) -> str:
    data = read_bytes(file, MAX_XML_BYTES)
    # The declaration counts last, since editors change the encoding and leave it as it was.
    encodings = [likely_encodings(data)[0], "utf-8"]
    if (declared := _DECLARED_ENCODING.match(data)) and not declared[1].lower().startswith(b"utf"):
        encodings.append(declared[1].decode())
    for encoding in encodings:
        try:
            return data.decode(encoding).lstrip("\ufeff")
        except (ValueError, LookupError):
            continue
    return data.decode(GUESSED, errors="replace")


def _parse(text: str) -> Element:
    """A prefix stays part of its name, so it need not be declared."""
    if not text.strip():
        raise BadInput("it is empty; export it again")
    text = _NOT_CONTENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = _BARE_AMPERSAND.sub("&amp;", text[: text.rfind(">") + 1])
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.ExternalEntityRefHandler = parser.SkippedEntityHandler = _refuse_entity
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, ValueError) as problem:
        raise BadInput(f"it is not valid XML: {problem}. Mend that, or save it as UTF-8") from None
    level = [root := builder.close()]
    for _ in range(MAX_NESTING):
        level = [inner for element in level for inner in element]
    if level:
        raise BadInput(f"it nests deeper than the limit of {MAX_NESTING} levels; flatten it")
    return root


def _refuse_entity(*_: object) -> int:
    raise BadInput("it uses an XML entity from another file; use <xacro:include> instead")


def _has_substitutions(robot: Element) -> bool:
    """Whether a link or joint of a plain URDF has a $(find ...) or the like left in it."""
    parts = (*robot.findall("link"), *robot.findall("joint"))
    return any("$(" in value for part in parts for e in part.iter() for value in e.attrib.values())


def _drop_namespaces(robot: Element) -> None:
    """The root's prefix is URDF's own. Any other marks a vendor's name, and is kept with a dot."""
    own = robot.tag[: robot.tag.find(":") + 1]
    for element in robot.iter():
        element.tag = element.tag.removeprefix(own).replace(":", ".").lstrip(".") or "unnamed"
        element.attrib = {k: v for k, v in element.items() if ":" not in k and k != "xmlns"}
