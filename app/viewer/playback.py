"""All that passes between a run and its viewer's process, apart from the recording."""

from enum import Enum, StrEnum


class Source(StrEnum):
    """What is being shown. Only a simulation takes playback commands."""

    RECORDING = "recording"
    SIMULATION = "simulation"
    PAUSED_SIMULATION = "paused"
    ROBOT = "robot"


class PlaybackCommand(bytes, Enum):
    PAUSE = b"p"
    STEP = b"s"
    RESUME = b"r"
