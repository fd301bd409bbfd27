"""How much of a live input must come before it is sampled."""

import threading
import zlib

import pytest

from sql_stream import Session
from sql_stream.columns.python_values import value_at
from sql_stream.language import parse_script
from sql_stream.sources.text.first_lines import has_enough_to_sample


def counts_in(pipe, emit):
    (statement,) = parse_script(f"SELECT COUNT(*) FROM stream {emit}")
    with Session(pipe) as session:
        return [value_at(block.columns[0], 0) for block in session.execute(statement).blocks]


@pytest.mark.parametrize("first", [b"a\nb\n", b"a\n", b"it is up, at last\n", b"1,2\n", b'{"a":"b","c":"d"}\n'])
def test_what_is_not_a_lone_header_is_ready_at_once(open_pipe, first):
    pipe, writer = open_pipe()
    writer.write(first)
    assert has_enough_to_sample(pipe, 0)


@pytest.mark.parametrize("emit", ["EMIT EVERY 0.1 SECONDS", "EMIT EVERY 100 ROWS"])
def test_a_header_that_comes_alone_is_not_counted(open_pipe, emit):
    pipe, writer = open_pipe()
    writer.write(b"name,ms\n")
    threading.Timer(1, lambda: (writer.write(b"x,9\nx,10\n"), writer.close())).start()
    counts = counts_in(pipe, emit)
    assert counts[-1] == 2
    assert counts[0] == (0 if "SECONDS" in emit else 2)


def test_a_compressed_pipe_gives_what_has_been_flushed(open_pipe):
    pipe, writer = open_pipe()
    packer = zlib.compressobj(wbits=31)
    writer.write(packer.compress(b"a\nb\n") + packer.flush(zlib.Z_SYNC_FLUSH))
    threading.Timer(1.5, lambda: (writer.write(packer.compress(b"c\n") + packer.flush()), writer.close())).start()
    counts = counts_in(pipe, "EMIT EVERY 0.1 SECONDS")
    assert 2 in counts
    assert counts[-1] == 3
