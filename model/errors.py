"""The errors that reach users as a message rather than a traceback."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path


class ExitStatus(IntEnum):
    DONE = 0
    NOT_ACHIEVED = 1
    BAD_INPUT = 2
    SAFETY_STOP = 3
    INTERRUPTED = 130


class TautbandError(Exception):
    """Base of every error that tautband raises on purpose."""

    status = ExitStatus.NOT_ACHIEVED


class BadInput(TautbandError):
    """A file or an option is wrong, or an extra is missing. The message says how to mend it."""

    status = ExitStatus.BAD_INPUT


class DriverFault(TautbandError):
    """The robot or a sensor cannot go on."""

    status = ExitStatus.SAFETY_STOP


class SimulationFault(TautbandError):
    """The physics has diverged, so the rest of the run would mean nothing."""


def outcome_of(error: BaseException) -> tuple[str, ExitStatus]:
    """The reason and the exit status with which `error` ends a command."""
    if isinstance(error, TautbandError):
        return str(error), error.status
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", ExitStatus.INTERRUPTED
    calls = traceback.extract_tb(error.__traceback__)[-3:]
    where = " > ".join(f"{Path(call.filename).name}:{call.lineno}" for call in calls)
    return f"unexpected {type(error).__name__} at {where}: {error}", ExitStatus.SAFETY_STOP


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `BadInput` from the block."""
    try:
        yield
    except BadInput as problem:
        raise BadInput(f"{place}: {problem}") from None


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import inside the block into the command that installs `extra`."""
    try:
        yield
    except ImportError as missing:
        raise BadInput(
            f"{purpose} needs the '{extra}' extra ({missing}). "
            f'In the tautband checkout, run: pip install ".[{extra}]"'
        ) from None
