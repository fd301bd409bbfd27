import os
import threading

import pytest

from sql_stream.errors import DataError, LimitError
from sql_stream.sources.source import Scan
from sql_stream.sources.spooled import Spooled
from sql_stream.sources.text.first_lines import has_enough_to_sample
from sql_stream.sources.transport.pipe import Pipe, is_pipe
from tests.sources.reading import Watcher, decoded, opened, records

LONG = "n,m\n" + "".join(f"{n},padding-padding\n" for n in range(20_000))


def test_pieces_do_not_depend_on_delivery(piped):
    heights = [
        [rows.frame.height for rows in decoded(opened(piped(LONG, step=step), piece_size=50_000))]
        for step in (999, 70_000)
    ]
    assert heights[0] == heights[1] and sum(heights[0]) == 20_000


def test_opening_spends_nothing_and_a_spent_pipe_says_so(piped):
    pipe = piped(LONG)
    opened(pipe)
    assert len(records(opened(pipe))) == 20_000
    with pytest.raises(DataError, match="already been read"):
        records(opened(pipe))


def test_a_kept_pipe_is_read_again_even_after_an_early_stop(piped):
    pipe = piped(LONG)
    pipe.keep = True
    source = opened(pipe, piece_size=200_000)
    next(source.pieces(Scan(["n"])))
    assert source.rereadable and len(records(source)) == 20_000
    pipe.keep = False
    assert records(opened(pipe), ["n"]) == [(str(n),) for n in range(20_000)]


def test_spools_have_a_cap(piped):
    pipe = piped(LONG, cap=1000)
    pipe.keep = True
    for source in (opened(pipe), Spooled(opened(piped(LONG)), 1000)):
        with pytest.raises(LimitError, match="spool limit of 1000 bytes"):
            records(source, ["n"])


def test_spooling_keeps_only_the_scanned_columns(piped):
    source = Spooled(opened(piped(LONG), piece_size=100_000), cap=len(LONG) * 2 // 3)
    first = records(source, ["n"])
    assert records(source, ["n"]) == first and len(first) == 20_000
    assert sum(rows.frame.height for rows in decoded(source, [])) == 20_000


def test_a_named_pipe_beside_a_file(tmp_path, saved):
    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_text, args=["a,b\n1,2\n"], daemon=True).start()
    assert is_pipe(fifo) and not is_pipe(tmp_path)
    assert records(opened([Pipe.open(fifo, 1000), saved("b,a\n4,3\n")])) == [("1", "2"), ("3", "4")]


def test_a_live_pipe_gives_whole_records_as_they_come(open_pipe):
    pipe, writer = open_pipe()
    assert not has_enough_to_sample(pipe, 0)
    writer.write(b"a,b\n1,2\n3,")
    assert has_enough_to_sample(pipe, 10)
    watcher = Watcher(opened(pipe, live=True))
    assert watcher.next() == ("1", "2")
    writer.write(b"4\n")
    assert watcher.next() == ("3", "4")
    assert watcher.stops()


def test_an_unusual_spelling_in_a_column_that_was_empty_in_the_sample_gets_a_note(piped):
    source = opened(piped("a,b\n" + "1,\n" * 50_000 + '1,"9,5"\n1,10\n'))
    assert records(source, ["b"])[-2:] == [("9,5",), ("10",)]
    assert "b has no value in the first records" in source.notes()[0]


def test_a_spool_of_every_column_ends_with_its_query(piped):
    pipe = piped(LONG)
    source = Spooled(opened(pipe), 1 << 30)
    assert len(records(source)) == len(records(source, ["n"])) == 20_000
    source.close()
    with pytest.raises(DataError, match="already been read"):
        records(opened(pipe))
