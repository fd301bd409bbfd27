import json
import os
import stat
from contextlib import closing
from io import BytesIO

import pytest

from sql_stream.columns.python_values import from_python
from sql_stream.errors import DataError, QueryError, Span
from sql_stream.output.display import Display
from sql_stream.output.files.destination import Destination, OutputError, open_destination
from sql_stream.output.messages import describe
from sql_stream.output.screen.progress import progress_line
from sql_stream.output.terminal import Style
from sql_stream.result import Block, Progress, Result
from tests.output.results import plain

COLUMNS = plain(n=[1]).columns


def block(*numbers, partial=False):
    return Block([from_python(numbers)], partial)


def ending_in(error, *blocks):
    yield from blocks
    raise error


def shown(blocks, format_name, raises, **flags):
    written = BytesIO()
    with pytest.raises(raises):
        Display(Destination(written, "a test"), format_name).show(Result(COLUMNS, blocks, **flags))
    return written.getvalue().decode()


def test_an_early_error_leaves_no_header():
    assert shown(ending_in(DataError("bad")), "csv", DataError) == ""


def test_a_late_error_leaves_the_json_array_open():
    assert shown(ending_in(DataError("bad"), block(1)), "json", DataError) == '[\n{"n":1}\n'


def test_a_partial_answer_is_marked(capsys):
    assert json.loads(shown(ending_in(KeyboardInterrupt, block(1, partial=True)), "json", KeyboardInterrupt))
    assert capsys.readouterr().err.startswith("partial:")
    assert "partial:" in shown(ending_in(KeyboardInterrupt, block(1, partial=True)), "table", KeyboardInterrupt)


def test_an_interrupt_while_printing_still_gets_the_answer_so_far():
    def blocks():
        try:
            yield block(1)
        except KeyboardInterrupt:
            yield block(2, partial=True)
            raise

    class InterruptedOnce(BytesIO):
        interrupts = iter([True])

        def flush(self):
            if next(self.interrupts, False):
                raise KeyboardInterrupt

    written = InterruptedOnce()
    with pytest.raises(KeyboardInterrupt):
        Display(Destination(written, "a test"), "jsonl").show(Result(COLUMNS, blocks(), live=True))
    assert written.getvalue() == b'{"n":1}\n{"n":2}\n'


def test_a_file_is_replaced_only_when_published(tmp_path):
    target, link = tmp_path / "answer", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    for publish, expected in [(False, "old"), (True, "new")]:
        with closing(open_destination(str(link))) as destination:
            destination.write(b"new and more")
            destination.take_back(3)
            assert target.read_text() == "old"
            if publish:
                destination.publish()
        assert target.read_text() == expected
        assert sorted(os.listdir(tmp_path)) == ["answer", "link"]
    assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o640


def test_a_live_answer_reaches_its_file_as_it_comes(tmp_path):
    def blocks():
        yield block(1)
        assert (tmp_path / "live").read_text() == "n\n1\n"
        yield block(2)

    with closing(open_destination(str(tmp_path / "live"))) as destination:
        Display(destination, "csv").show(Result(COLUMNS, blocks(), live=True, cumulative=True))
    assert (tmp_path / "live").read_text() == "n\n1\n2\n"


def test_a_named_pipe_is_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with closing(open_destination(str(tmp_path / "pipe"))) as destination:
        destination.write(b"rows")
    assert os.read(reader, 10) == b"rows" and (tmp_path / "pipe").is_fifo()
    os.close(reader)


@pytest.mark.parametrize("name", ["missing/out.csv", ".", "folder/"])
def test_an_impossible_file_is_named(tmp_path, name):
    with pytest.raises(OutputError, match="cannot write"):
        open_destination(f"{tmp_path}/{name}")
    assert not os.listdir(tmp_path)


def test_an_error_points_at_its_place():
    script = "SELECT 1;\n\tSELECT '語\x1b', HEVY(x)\nFROM t"
    start = script.index("HEVY")
    error = QueryError("no \x1b[2J function", Span(script, start, start + 4, "q.sql"), "did you mean HEAVY?")
    assert describe(error, Style()).splitlines() == [
        r"error: no \x1b[2J function",
        "  at q.sql, line 2, column 15",
        r"        SELECT '語\x1b', HEVY(x)",
        "                         ^^^^",
        "hint: did you mean HEAVY?",
    ]


def test_a_long_line_is_quoted_around_the_place():
    script = "a" * 5000 + "X" + "b" * 5000
    *_, line, carets = describe(QueryError("bad", Span(script, 5000, 5001)), Style(width=80)).splitlines()
    assert len(line) <= 80 and line[carets.index("^")] == "X"


def test_the_progress_line():
    line = progress_line(Progress(1, 2, 5_000_000, 2.0, 0.25, lambda: None), Style(width=80))
    assert line.endswith("25% pass 1 of 2 · 5.0M rows · 2.5M/s · 6.0 s left") and len(line) <= 80
