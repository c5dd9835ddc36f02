"""Reads a recording: whole, cut short, or still being written."""

import os
import struct
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, McapRecord, Message
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC
from msgspec import MsgspecError, Struct
from zstandard import ZstdError

from ...model.errors import BadInput
from .messages import FORMAT, KINDS, M, Outcome, Setup, Tick, decode, topic

_RECORD_START = struct.Struct("<BQ")  # opcode and length
_KIND_OF_TOPIC = {topic(kind): kind for kind in KINDS}
_DAMAGE = (McapError, ZstdError, ValueError, OverflowError, MemoryError, struct.error)
_REMEDY = "Make one with: tautband run TASK --record FILE.mcap"


class _Versioned(Struct):
    """What every format's first message has."""

    format: int


class Recording:
    """Any tick's messages, found by an index of its own, since an unfinished file lacks MCAP's."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name = name
        self._file = file
        self._indexed_to = len(MCAP0_MAGIC)
        self._kinds: dict[int, type[Struct] | None] = {}
        self._ticks: dict[type[Struct], array[int]] = defaultdict(lambda: array("q"))
        self._offsets: dict[type[Struct], array[int]] = defaultdict(lambda: array("q"))
        self._chunk = lru_cache(maxsize=6)(self._read_chunk)

    def __len__(self) -> int:
        """Return the number of whole ticks."""
        return len(self._ticks[Tick])

    @property
    def setup(self) -> Setup:
        return self.require(Setup, 0)

    @property
    def outcome(self) -> Outcome | None:
        return self.latest(Outcome, len(self))

    def ticks_with(self, kind: type[Struct]) -> Sequence[int]:
        return self._ticks[kind]

    def at(self, kind: type[M], tick: int) -> M | None:
        """Return the message of that very tick, if it has one."""
        return self.latest(kind, tick) if self.last_tick_with(kind, tick) == tick else None

    def require(self, kind: type[M], tick: int) -> M:
        if (message := self.at(kind, tick)) is None:
            raise BadInput(f"{self.name} is damaged: tick {tick} has no {topic(kind)}. {_REMEDY}")
        return message

    def last_tick_with(self, kind: type[Struct], tick: int) -> int | None:
        place = bisect_right(self._ticks[kind], tick)
        return self._ticks[kind][place - 1] if place else None

    def latest(self, kind: type[M], tick: int) -> M | None:
        """Return the last message of its kind, up to and including `tick`."""
        place = bisect_right(self._ticks[kind], tick) - 1
        if place < 0:
            return None
        messages = self._chunk(self._offsets[kind][place])
        return self._decode(kind, messages[kind, self._ticks[kind][place]])

    def refresh(self) -> None:
        """Take in what has been written since, up to the first record that is not whole."""
        while record := self._read_record(self._indexed_to):
            opcode, body = record
            if opcode == Opcode.CHUNK:
                try:
                    records = _unpack(body)
                except _DAMAGE:
                    return
                self._index(records)
            self._indexed_to += _RECORD_START.size + len(body)

    def _index(self, records: list[McapRecord]) -> None:
        for record in records:
            if isinstance(record, Channel):
                self._kinds[record.id] = _KIND_OF_TOPIC.get(record.topic)
            elif isinstance(record, Message):
                kind = self._kinds.get(record.channel_id)
                if not self._ticks[Setup]:
                    self._check_format(kind, record.data)
                if kind is not None:
                    self._ticks[kind].append(record.sequence)
                    self._offsets[kind].append(self._indexed_to)

    def _check_format(self, first: type[Struct] | None, data: bytes) -> None:
        if first is not Setup:
            raise BadInput(f"{self.name} is an MCAP file, but not a tautband recording. {_REMEDY}")
        if (found := self._decode(_Versioned, data).format) > FORMAT:
            raise BadInput(
                f"{self.name} is a recording of the newer format {found}, "
                f"and this tautband reads format {FORMAT}. Upgrade tautband."
            )

    def _read_record(self, offset: int) -> tuple[int, bytes] | None:
        left = self._file.seek(0, os.SEEK_END) - offset - _RECORD_START.size
        if left < 0:
            return None
        self._file.seek(offset)
        opcode, length = _RECORD_START.unpack(self._file.read(_RECORD_START.size))
        return (opcode, self._file.read(length)) if opcode and length <= left else None

    def _read_chunk(self, offset: int) -> dict[tuple[type[Struct] | None, int], bytes]:
        try:
            _, body = self._read_record(offset) or (0, b"")
            records = _unpack(body)
        except _DAMAGE:
            raise BadInput(f"{self.name} has been overwritten. Open it again.") from None
        messages = (record for record in records if isinstance(record, Message))
        return {(self._kinds.get(each.channel_id), each.sequence): each.data for each in messages}

    def _decode(self, kind: type[M], data: bytes) -> M:
        try:
            return decode(kind, data)
        except MsgspecError as fault:
            raise BadInput(f"{self.name} is damaged: {fault}. {_REMEDY}") from None


def _unpack(chunk: bytes) -> list[McapRecord]:
    return breakup_chunk(Chunk.read(ReadDataStream(BytesIO(chunk))), validate_crc=True)


@contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    """Open the recording at `path`. Raises `BadInput` unless it holds a whole tick."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}. {_REMEDY}") from None
    with file:
        if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
            raise BadInput(f"{path} is not a recording: it is no MCAP file. {_REMEDY}")
        recording = Recording(file, str(path))
        recording.refresh()
        if len(recording) == 0 and (outcome := recording.outcome):
            raise BadInput(f"{path} has nothing to show: its first tick ended so: {outcome.reason}")
        if len(recording) == 0:
            raise BadInput(f"{path} holds no whole tick of a tautband run. {_REMEDY}")
        yield recording
