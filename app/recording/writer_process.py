"""The process that frames and compresses a recording, which would else take the run's GIL.

It is run as a script, with the file's descriptor, so that it starts without importing tautband.
Standard input brings pickles from the run: the channels, then batches of encoded messages. If the
file cannot be written, the cause goes to standard output.
"""

import os
import pickle
import sys
from contextlib import suppress
from typing import BinaryIO

from mcap.writer import Writer


def write_until_closed(source: BinaryIO, file: BinaryIO) -> None:
    mcap = Writer(file)
    mcap.start()
    with suppress(EOFError, pickle.UnpicklingError):  # The run is over, or was killed.
        channels = [
            mcap.register_channel(topic, "json", mcap.register_schema(name, "jsonschema", schema))
            for topic, name, schema in pickle.load(source)
        ]
        while True:
            for tick, time, messages in pickle.load(source):
                stamp = max(0, round(time * 1e9))
                for channel, data in messages:
                    mcap.add_message(channels[channel], stamp, data, stamp, tick)
            mcap.flush()
    mcap.finish()


if __name__ == "__main__":
    try:
        with os.fdopen(int(sys.argv[1]), "wb") as recording:
            write_until_closed(sys.stdin.buffer, recording)
    except OSError as error:
        os.write(sys.stdout.fileno(), str(error.strerror or error).encode())
        sys.exit(1)
