"""Pages of tags to print at their true size."""

from collections.abc import Sequence
from typing import Literal

from PIL import Image, ImageDraw

from ...model.errors import BadInput
from ...model.task.sensing import TagFamily
from .detector import Pattern, tag_pattern

_PAPER = {"a4": (0.210, 0.297), "letter": (0.2159, 0.2794)}  # [m], as are the rest.
_MARGIN = 0.010
_LINE = 0.005  # Of text.
_GAP = 0.006
_RULE = 0.1
_INCH = 0.0254
_PIXEL = _INCH / 300


def tag_sheets(
    family: TagFamily, ids: Sequence[int], size: float, paper: Literal["a4", "letter"]
) -> tuple[list[Image.Image], float]:
    """Black and white pages of tags of edge `size` [m], and their resolution [pixels per inch]."""
    patterns = [tag_pattern(family, tag_id) for tag_id in ids]
    side, span = patterns[0].width(size), patterns[0].span
    width, height = _PAPER[paper]
    room = width - 2 * _MARGIN
    if side > room:
        raise BadInput(
            f"a {size:g} m tag and its border do not fit on {paper} paper; "
            f"the largest that does is {int(1000 * room / patterns[0].width(1) + 1e-6) / 1000:g} m"
        )
    # The resolution bends to the tag, so that every cell is a whole number of pixels.
    cell = max(1, round(size / span / _PIXEL))
    scale = cell * span / size
    top = _MARGIN + 3 * _LINE
    across = max(side, 4 * _LINE) + _GAP
    down = side + 2 * _LINE + _GAP
    columns, rows = int((room + _GAP) / across), int((height - _MARGIN - top + _GAP) / down)
    pages = []
    for index, (tag_id, pattern) in enumerate(zip(ids, patterns, strict=True)):
        row, column = divmod(index % (rows * columns), columns)
        if row == column == 0:
            pages.append(_Page(width, height, scale))
            advice = 'Print at 100%, never "fit to page". Cut along the thin lines.'
            pages[-1].write(_MARGIN, _MARGIN, f"{family}. {advice}")
            pages[-1].measure(_MARGIN, _MARGIN + 1.5 * _LINE, _RULE)
            pages[-1].write(_MARGIN + _RULE + _GAP, _MARGIN + _LINE, "must measure 100 mm")
        pages[-1].stamp(_MARGIN + column * across, top + row * down, tag_id, pattern, size)
    return [page.image for page in pages], scale * _INCH


class _Page:
    """Drawing in metres from the top left, at `scale` pixels to the metre."""

    def __init__(self, width: float, height: float, scale: float) -> None:
        self._scale = scale
        self.image = Image.new("1", self._pixels(width, height), "white")
        self._pen = ImageDraw.Draw(self.image)

    def write(self, x: float, y: float, text: str) -> None:
        self._pen.text(self._pixels(x, y), text, "black", font_size=0.6 * _LINE * self._scale)

    def measure(self, x: float, y: float, length: float) -> None:
        """A dimension line with a tick at each end."""
        tick = 0.3 * _LINE
        self._pen.line([self._pixels(x, y), self._pixels(x + length, y)], "black", 3)
        for end in (x, x + length):
            self._pen.line([self._pixels(end, y - tick), self._pixels(end, y + tick)], "black", 3)

    def stamp(self, x: float, y: float, tag_id: int, pattern: Pattern, size: float) -> None:
        """A tag, outlined for cutting, with a line under the edge that `size` refers to."""
        width = pattern.width(size)
        corner, extent = self._pixels(x, y), self._pixels(width, width)
        tag = Image.fromarray(pattern.cells).resize(extent, Image.Resampling.NEAREST)
        self.image.paste(tag.convert("1"), corner)
        self._pen.rectangle([corner, self._pixels(x + width, y + width)], outline="black")
        inset = (width - size) / 2
        self.measure(x + inset, y + width + 0.5 * _LINE, size)
        self.write(x + inset, y + width + _LINE, f"id {tag_id}: {1000 * size:g} mm")

    def _pixels(self, x: float, y: float) -> tuple[int, int]:
        return round(x * self._scale), round(y * self._scale)
