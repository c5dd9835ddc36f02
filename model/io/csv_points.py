"""Reading a list of points, however a scanner, a spreadsheet or a script wrote it."""

import csv
import logging
import math
import re
from pathlib import Path
from reprlib import repr as brief
from typing import NamedTuple

from ..errors import BadInput, within
from .csv_header import PER_METRE, UNITS, Column, columns_of, names_axes, per_metre
from .text import read_text

Point = tuple[float, ...]

# Formats whose rows start with x, y and z, whatever intensity, colour or normal follows.
SCANS = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc")

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_NO_VALUE = re.compile(r"[+-]?(nan|inf|n/?a|null|none|#[#A-Z/0]+[!?]?)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COUNT = re.compile(r"\d{1,9}", re.ASCII)
_COMMENT = re.compile(r"#(?![#A-Z/0]+[!?]?$)|#$|//")  # Not a spreadsheet's #DIV/0! or #N/A.
_SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.IGNORECASE)
_STATED_UNIT = re.compile(r"\bunits?\W+(?:are |in (?=\w))?([^\W\d]+)")
_MENTIONED_UNIT = re.compile(r"(?:\bin |[(\[])([^\W\d]+)")

log = logging.getLogger(__name__)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_points(path: Path) -> list[Point]:
    """The x, y and z [m] of each row. Raises `BadInput`, which names the line."""
    text = read_text(path)
    if re.match(r"ply\n|# \.PCD", text):
        raise BadInput(f"{path} is a PLY or PCD file. Export its points as CSV or XYZ")
    delimiter = _delimiter(text)
    titles, header, data = _parts(_rows(text, delimiter, path), path)
    data = _without_count(data, path)
    if header:
        with within(f"{path}:{header.line}"):
            columns = columns_of(header.cells)
        width = len(header.cells)
    else:
        columns, width = _unnamed_columns(titles, data, delimiter, path)
    # Between blanks, a missing cell or a heading of two words would shift the columns.
    fewest = width if delimiter == " " else max(column.place for column in columns) + 1
    for row in data:
        _check_width(row, fewest, width, path)
        if label := next(filter(_SUMMARY.fullmatch, row.cells), None):
            raise BadInput(
                f"{path}:{row.line}: {brief(label)} marks no point. Delete the row, or rename it"
            )

    if not any(column.unit for column in columns):
        columns = [Column(column.place, _title_unit(titles, path)) for column in columns]
    _check_numbers(data, columns, path)
    headings = [cell.lower() for cell in header.cells] if header else []
    unit_at = next((i for i, name in enumerate(headings) if name in ("unit", "units")), width)
    points = []
    for line, cells in data:
        own_unit = cells[unit_at].lower() if unit_at < len(cells) else ""
        with within(f"{path}:{line}"):
            factors = [per_metre(column.unit or own_unit) for column in columns]
        values = (_value(cells[column.place]) for column in columns)
        points.append(tuple(value / factor for value, factor in zip(values, factors, strict=True)))
    return points


def read_table(path: Path, width: int, meaning: str) -> list[Point]:
    """The rows of a file with no header and `width` numbers a row, which mean `meaning`."""
    text = read_text(path)
    rows = [row for row in _rows(text, _delimiter(text), path) if not _COMMENT.match(row.cells[0])]
    for line, cells in rows:
        if len(cells) != width or not _is_data(cells):
            raise BadInput(
                f"{path}:{line}: a row must be {width} numbers, {meaning}. Write no header, and "
                "with decimal commas put semicolons between the cells"
            )
    _check_numbers(rows, [Column(place, "") for place in range(width)], path)
    return [tuple(map(_value, row.cells)) for row in rows]


def _parts(rows: list[_Row], path: Path) -> tuple[list[_Row], _Row | None, list[_Row]]:
    """The titles, the header if there is one, and the rows below that are no comments."""
    worded = [row for row in rows if not all(map(_NUMBER.fullmatch, row.cells))]
    named = [(row, count) for row in worded if (count := names_axes(row.cells)) > 1]
    # Between its numbers, a row may well have the labels "x1" and "y1", or "N" and "E".
    named = [(row, count) for row, count in named if _numbers_in(row.cells) < 3 or count == 3]
    header = max(named, key=lambda pair: pair[1])[0] if named else None
    if header:
        titles = [row for row in rows if row.line < header.line]
        if stray := next((r for r in titles if _numbers_in(r.cells) == len(r.cells) > 2), None):
            raise BadInput(f"{path}:{stray.line}: a point stands above the header. Move it below")
        for row, count in named:
            if count == 3 and row.line > header.line and row.cells != header.cells:
                raise BadInput(f"{path}:{row.line}: a second header starts here. Keep one table")
        below = rows[len(titles) + 1 :]
    else:
        first = next((i for i, row in enumerate(rows) if _is_data(row.cells)), len(rows))
        titles, below = rows[:first], rows[first:]
    return titles, header, [row for row in below if not _COMMENT.match(row.cells[0])]


def _is_data(cells: list[str]) -> bool:
    """Whether a row is meant as numbers, even if faulty ones, and so is no title."""
    filled = [cell for cell in cells if cell]
    values = sum(map(_is_value, filled))
    if _COMMENT.match(cells[0]):
        return False
    if len(filled) == 1:
        return bool(values) and not re.search(r"[^\W\d]{2}", filled[0])
    return values > 1 or bool(_NUMBER.fullmatch(filled[0]))


def _without_count(data: list[_Row], path: Path) -> list[_Row]:
    """Scanners write the number of points above them. It must be right."""
    if len(data) > 1 and len(data[0].cells) == 1 and _COUNT.fullmatch(data[0].cells[0]):
        (line, (count,)), *data = data
        if int(count) != len(data):
            raise BadInput(
                f"{path}:{line}: this line counts {count} points, but {len(data)} rows follow. "
                "Export the file again, or delete the line"
            )
    if not data:
        raise BadInput(f"{path} holds no points. Write x, y and z on each line")
    return data


def _unnamed_columns(
    titles: list[_Row], data: list[_Row], delimiter: str, path: Path
) -> tuple[list[Column], int]:
    """The columns of x, y and z in a table without a header, and how many cells a row may have."""
    if [cell for cell in data[0].cells if cell] == ["0", "1", "2"] and any(
        not cell.lstrip("-").isdecimal() for row in data for cell in row.cells if cell
    ):
        raise BadInput(
            f"{path}:{data[0].line}: 0, 1, 2 may be a point or the numbers of the columns. "
            "Put the header x, y, z above it or in its place"
        )
    width = len(data[0].cells)
    table = [row.cells[:width] + [""] * (width - len(row.cells)) for row in data]
    cells = list(zip(*table, strict=True))
    places = [place for place in range(width) if any(map(_is_value, cells[place]))]
    if len(places) > 3:
        first = cells[places[0]]
        is_index = len(first) > 1 and any(
            first == tuple(map(str, range(start, start + len(first)))) for start in (0, 1)
        )
        # Between commas, whole numbers may be the halves of decimals.
        uncut = delimiter != "," or any("." in cell for row in table for cell in row)
        if is_index and uncut and len(places) == 4:
            places = places[1:]
        elif uncut and not is_index and path.suffix.lower() in SCANS:
            places = places[:3]
    if len(places) != 3 or places[2] - places[0] != 2:
        indent = min(next(i for i, cell in enumerate(row.cells) if cell) for row in data)
        places, width = [indent, indent + 1, indent + 2], indent + 3
    elif titles and len(titles[-1].cells) == width and not _COMMENT.match(titles[-1].cells[0]):
        message = "these headings name no axes, so the numbers are taken as x, y, z"
        log.warning("%s:%d: warning: %s.", path, titles[-1].line, message)
    return list(map(Column, places)), width


def _title_unit(titles: list[_Row], path: Path) -> str:
    """The unit that a title such as "Units: mm" states, or else ""."""
    texts = [(line, " ".join(cells).lower()) for line, cells in titles]
    for line, text in texts:
        if (stated := _STATED_UNIT.search(text)) and stated[1] in UNITS:
            with within(f"{path}:{line}"):
                per_metre(stated[1])
            return stated[1]
    for line, text in texts:
        for word in _MENTIONED_UNIT.findall(text):
            if word in UNITS - {"in"} and PER_METRE.get(word) != 1:
                raise BadInput(
                    f"{path}:{line}: this line speaks of {brief(word)}, but x, y and z have no "
                    "unit. Give them one in a header, as in `x (mm)`"
                )
    return ""


def _check_width(row: _Row, fewest: int, most: int, path: Path) -> None:
    if len(row.cells) < fewest:
        raise BadInput(
            f"{path}:{row.line}: the row lacks x, y or z, or another of its {fewest} cells. "
            "Complete it, or delete it"
        )
    if len(row.cells) > most:
        raise BadInput(
            f"{path}:{row.line}: the row has {len(row.cells)} cells where {most} are expected. "
            "With decimal commas, put semicolons between the cells; "
            "with other columns, add a header that names x, y and z"
        )


def _check_numbers(data: list[_Row], columns: list[Column], path: Path) -> None:
    """Refuse a coordinate that is no number, or whose point or comma could mean two things."""
    coordinates = [(line, cells[column.place]) for line, cells in data for column in columns]
    marks: set[str] = set()
    for line, cell in coordinates:
        if not (_NUMBER.fullmatch(cell) and math.isfinite(_value(cell))):
            raise BadInput(f"{path}:{line}: {brief(cell)} is no number. Write a plain one")
        marks |= set(cell) & set(".,")
        if len(marks) > 1:
            raise BadInput(
                f"{path}:{line}: {brief(cell)} has another decimal mark than the numbers "
                "before it. Use one mark throughout, and none for thousands"
            )
    marked = [(line, cell) for line, cell in coordinates if set(cell) & marks]
    in_millimetres = any(per_metre(column.unit) == 1000 for column in columns)
    mixed = 0 < len(marked) < len(coordinates)
    if in_millimetres and mixed and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise BadInput(
            f"{path}:{line}: {brief(cell)} may have a decimal mark or a mark for thousands. "
            "Write no mark for thousands, or add a zero to the decimals"
        )


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.match(cell) or _NO_VALUE.fullmatch(cell))


def _numbers_in(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in cells)


def _rows(text: str, delimiter: str, path: Path) -> list[_Row]:
    """The rows that hold anything, without empty cells at their ends."""
    lines = text.split("\n")
    if delimiter == " ":
        lines = list(map(_evenly_spaced, lines))
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=delimiter != " "
    )
    rows, start = [], 1
    try:
        for written in reader:
            swallowed = (line for cell in written for line in cell.split("\n")[1:])
            if any(_numbers_in(line.split(delimiter)) > 2 for line in swallowed):
                raise BadInput(f"{path}:{start}: a quote is open over later rows. Close it")
            start = reader.line_num + 1
            cells = [cell.strip() for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(_Row(reader.line_num, cells))
    except csv.Error as problem:
        raise BadInput(f"{path}:{reader.line_num}: {problem}. Check the quotes") from None
    return rows


def _evenly_spaced(line: str) -> str:
    """Leave one blank between cells, and none that would split off a header's mark or unit."""
    line = re.sub(r" (?=[(\[][^\W\d]+[)\]])", "", " ".join(line.split()))
    mark, _, rest = line.partition(" ")
    if mark in ("#", "//", "%") and names_axes(rest.split()) == 3:
        return rest
    return line


def _delimiter(text: str) -> str:
    """Judged by the last line of numbers, since titles may hold any sign."""
    lines = (line.strip() for line in reversed(text.split("\n")) if not line.startswith("# "))
    line = next((line for line in lines if len(_NUMBER.findall(line)) > 1), "")
    for delimiter in (";", "|", "\t", ",", " "):
        cells = [cell.strip(' \t"') for cell in line.split(delimiter)]
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 3:
            spaced = delimiter == "," and all(map(_NUMBER.fullmatch, line.split()))
            return " " if spaced else delimiter
    return next((delimiter for delimiter in ";|\t" if delimiter in line), ",")
