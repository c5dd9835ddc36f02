"""Finding the columns of x, y and z, and their units, from a table's headings."""

import re
from collections import defaultdict
from reprlib import repr as brief
from typing import NamedTuple

from ..errors import BadInput

_PREFIXES = {"m": ("", 1), "cm": ("centi", 100), "mm": ("milli", 1000)}
PER_METRE = {
    name: factor
    for symbol, (prefix, factor) in _PREFIXES.items()
    for name in (symbol, *(prefix + word for word in ("metre", "metres", "meter", "meters")))
}
UNITS = {*PER_METRE, "in", "inch", "inches", "ft", "feet", "foot", "yd", "mil", "mils", "thou"}
UNITS |= {"km", "dm", "um", "µm", "μm", "nm", "micron", "microns", "px", "pixel", "pixels"}
UNITS |= {"deg", "degrees", "rad"}

_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_SURVEYING = (
    ("e", "east", "easting"),
    ("n", "north", "northing"),
    ("z", "h", "u", "up", "height", "elev", "elevation", "alt", "altitude"),
)
# Stems: what is left of a heading without its axis and unit, such as "pos" of "Pos_X (mm)".
_POSITION = re.compile(r"[pt]|pt|.*(pos(?!e)|point|coord|loc|trans|target).*")
_NO_POSITION = re.compile(
    r"[nqrvfs]|.*(norm|orient|quat|rot|ang|vel|acc|force|torque|err|std|sigma|dev|scale).*"
)


class Column(NamedTuple):
    """Where a coordinate stands in a row, and its unit; "" if the heading gives none."""

    place: int
    unit: str = ""


Axes = list[tuple[str, Column]]


def names_axes(cells: list[str]) -> int:
    """Count how many of x, y and z the cells name in one way."""
    return max((len(dict(axes)) for axes in _families(cells).values()), default=0)


def columns_of(header: list[str]) -> list[Column]:
    """The columns of x, y and z. Raises `BadInput` unless just one set of them is a position."""
    whole = {
        stem: [column for _, column in sorted(axes)]
        for stem, axes in _families(header).items()
        if sorted(axis for axis, _ in axes) == list("xyz") and not _NO_POSITION.fullmatch(stem)
    }
    if not whole:
        raise BadInput("the header must name x, y and z, once each")
    stems = [""] if "" in whole else list(filter(_POSITION.fullmatch, whole)) or list(whole)
    if len(stems) > 1:
        rivals = " and ".join(brief(header[whole[stem][0].place]) for stem in stems)
        raise BadInput(f"{rivals} could each be x. Name the wanted columns x, y and z")
    columns = whole[stems[0]]
    factors = {per_metre(column.unit) for column in columns}
    if len(factors) > 1 and not all(column.unit for column in columns):
        raise BadInput("only some of x, y and z have a unit. Give each its own")
    return columns


def per_metre(unit: str) -> int:
    """Return how many of `unit` make a metre. Raises `BadInput` for an unsupported one."""
    if unit and unit not in PER_METRE:
        raise BadInput(f"the unit {brief(unit)} is not m, cm or mm")
    return PER_METRE.get(unit, 1)


def _families(cells: list[str]) -> dict[str, Axes]:
    """Headings that differ only in the letter of their axis, by their stem."""
    families: dict[str, Axes] = defaultdict(list)
    by_word: Axes = []
    surveyed: Axes = []
    for place, cell in enumerate(cells):
        words, unit = _words_and_unit(cell[:200])
        name, column = "".join(words), Column(place, unit)
        for letter in re.finditer("[xyz]", name):
            families[name[: letter.start()] + name[letter.end() :]].append((letter[0], column))
        if len(alone := [word for word in words if word in ("x", "y", "z")]) == 1:
            by_word.append((alone[0], column))
        for axis, names in zip("xyz", _SURVEYING, strict=True):
            if name in names:
                surveyed.append((axis, column))
    families = {stem: axes for stem, axes in families.items() if len(dict(axes)) > 1}
    # Failing that: "width_x, depth_y, height_z", and then "Northing, Easting, Height".
    return families or {"": by_word if len(dict(by_word)) > 1 else surveyed}


def _words_and_unit(heading: str) -> tuple[list[str], str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    text = re.sub(r"^points[:_]([012])$", lambda found: "xyz"[int(found[1])], text)  # ParaView.
    text = re.sub(r"(?<=[xyz])(?=[cm]m$)", " ", text)
    bracketed = _BRACKETS.search(text)
    if bracketed and bracketed[1] not in ("x", "y", "z"):
        return re.findall(r"[^\W_]+", _BRACKETS.sub(" ", text)), bracketed[1]
    words = re.findall(r"[^\W_]+", text)
    known = UNITS if {"x", "y", "z"} & set(words) else UNITS - {"px"}  # Alone, it is an x.
    units = [word for word in words if word in known]
    return [word for word in words if word not in known], units[-1] if units else ""
