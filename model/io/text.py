"""Reading a text file however an editor saved it."""

import codecs
import logging
from pathlib import Path

from ..errors import BadInput

log = logging.getLogger(__name__)

MAX_BYTES = 1_000_000
GUESSED = "cp1252"  # A wrong guess garbles only names and comments: keys and numbers are ASCII.

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What arrives unseen with text pasted from a web page or a PDF, and DOS's end-of-file mark.
LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
    | {"\u2212": "-"}
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file of at most `limit` bytes. Raises `BadInput`."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise BadInput(f"{path} is over the limit of {limit:,} bytes. Is it the right file?")
    return data


def read_text(path: Path) -> str:
    """The text, with "\\n" line ends and plain spaces. Raises `BadInput`."""
    return plain(decoded(read_bytes(path, MAX_BYTES), path)[0])


def plain(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(LOOKALIKES)


def decoded(data: bytes, path: Path) -> tuple[str, str]:
    """The text of the file at `path` as it is stored in `data`, and its encoding."""
    for encoding in likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == GUESSED:
                log.warning("%s is not UTF-8, so its names were read as Windows-1252.", path)
            return text, encoding
    raise BadInput(f"{path} is not text in an encoding that tautband knows. Save it as UTF-8.")


def as_ascii(data: bytes) -> bytes | None:
    """Convert `data` to ASCII with "\\n" line ends, or return None if it is not text."""
    if not data.isascii() or b"\0" in data[:2]:
        encoding = likely_encodings(data)[0]
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            text = data.decode(GUESSED, errors="replace")
        data = text.translate(LOOKALIKES).encode("ascii", errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return None if b"\0" in data else data


def likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", GUESSED]
