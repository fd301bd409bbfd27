import os
import threading
from contextlib import suppress

import pytest

from sql_stream.sources.transport.pipe import Pipe


@pytest.fixture
def saved(tmp_path):
    def save(data, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return save


@pytest.fixture
def open_pipe():
    """Makes a Pipe and the file that writes to it."""
    ends = []

    def make(cap=1 << 30):
        read_end, write_end = os.pipe()
        ends.extend([open(read_end, "rb"), open(write_end, "wb", buffering=0)])  # noqa: SIM115
        return Pipe(read_end, "standard input", cap), ends[-1]

    yield make
    for end in ends:
        end.close()


@pytest.fixture
def piped(open_pipe):
    def make(data, cap=1 << 30, step=1 << 16):
        pipe, writer = open_pipe(cap)
        data = data.encode() if isinstance(data, str) else data

        def write():
            with suppress(OSError, ValueError), writer:
                for at in range(0, len(data), step):
                    writer.write(data[at : at + step])

        threading.Thread(target=write, daemon=True).start()
        return pipe

    return make
