"""Writes the MCAP file, in the profile that rosbag2 uses."""

import struct
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from ....model.errors import BadInput
from ....model.io.files import atomic_path
from ..messages import Tick
from ..reader import Recording
from .ros_types import NANO, TYPES
from .topics import Topics


def export(recording: Recording, path: Path) -> int:
    """Write `recording` to `path`, stamped with the wall clock if it has that. Counts messages."""
    topics, channels, count = Topics(recording), {}, 0
    origin = recording.setup.origin or 1.0  # To tf, a stamp of zero means "the latest".
    with atomic_path(path) as draft, draft.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2")
        for tick in range(len(recording)):
            try:
                stamp = round(origin * NANO) + round(recording.require(Tick, tick).time * NANO)
                for topic, message in topics.at(tick, stamp):
                    if topic not in channels:
                        channels[topic] = _register(writer, topic, message)
                    data = bytes(TYPES.serialize_cdr(message, message.__msgtype__))
                    writer.add_message(channels[topic], stamp, data, stamp, tick)
                    count += 1
            except (ValueError, TypeError, IndexError, OverflowError, struct.error) as fault:
                raise BadInput(
                    f"{recording.name} is damaged: tick {tick} does not fit its setup ({fault}). "
                    "Record the run again."
                ) from None
        writer.finish()
    return count


def _register(writer: Writer, topic: str, message: Any) -> int:
    definition, _ = TYPES.generate_msgdef(message.__msgtype__, ros_version=2)
    schema = writer.register_schema(message.__msgtype__, "ros2msg", definition.encode())
    return writer.register_channel(topic, "cdr", schema, {"offered_qos_profiles": ""})
