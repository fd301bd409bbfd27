import cProfile
import random
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import pytest

from sql_stream.errors import SqlStreamError
from tests.sources.reading import names, opened, table

PIECES = [*"1 \t,;|\"\\#[]{}(:=-.'a", "  ", "123456\t", '""', '\\"', "jan", '] "', '{"a":', "a=", "1e", "<1>1 "]
STARTS = ["", "a,b\n", "1 2\n", "[", '{"a":', '"', "#Fields: ", "May  3 00:11:13 ", "a=1 b=", "1 2 {"]
SIZE = 40_000


def hostile_text(seed, size=SIZE):
    """Long repeats that end in something else, on which a pattern that backtracks takes hours."""
    chance = random.Random(seed)
    unit = "".join(chance.choices(PIECES, k=chance.randint(1, 3)))
    length = chance.choice([60, 2000, size // 2])
    line = unit * (length // len(unit)) + chance.choice(["x", "}", '"', ""]) + "\n"
    start = chance.choice(STARTS)
    return (start + line) * (size // len(line)) if seed % 2 else start + line * (size // len(line))


@pytest.mark.parametrize("seed", range(40))
def test_any_guess_ends_and_takes_little_memory(saved, seed):
    path = saved(hostile_text(seed), ["t.txt", "t.csv", "t.log"][seed % 3])
    request = [{}, {"wants_edges": True}, {"mentioned": ["a"]}, {"mentioned": ["c1"]}][seed // 3 % 4]
    tracemalloc.start()
    try:
        with suppress(SqlStreamError):
            opened(path, **request)
        assert tracemalloc.get_traced_memory()[1] < 400 * SIZE
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(40, 56))
def test_a_guess_does_work_in_proportion_to_its_sample(saved, seed):
    """Calls are counted in place of time, which would vary with the machine."""

    def count_calls(size):
        path = saved(hostile_text(seed, size), "t.txt")
        with cProfile.Profile() as profile, suppress(SqlStreamError):
            opened(path, wants_edges=seed % 3 == 0)
        return sum(entry.callcount for entry in profile.getstats())

    assert count_calls(20_000) < 8 * count_calls(5000)


def test_integers_and_then_text(saved):
    assert len(table(saved("\t".join("abcdefghi") + "\n" + ("123456\t" * 8 + "x\n") * 1000, "t.tsv"))[1]) == 1000


@pytest.mark.parametrize("name", ["a.log", "a.txt"])
@pytest.mark.parametrize(
    "line",
    [
        "2024-09-28 04:30:{:02}, Info  step done",
        "20171223-22:15:{:02}:606|Step_LSC|30002312|onStandStepChanged 3579",
        "2024-09-28T04:30:{:02}Z;WARN;pool;no free connection",
        "2015-10-18 18:01:{:02},978 worker has started",
        "17/06/09 20:10:{:02},123 INFO executor: started",
    ],
)
def test_a_log_with_delimiters_is_lines(saved, name, line):
    text = "".join(line.format(number % 60) + "\n" for number in range(5000)) + line.format(0) + ", a|b;c\n"
    found, rows = table(saved(text, name))
    assert (found, len(rows)) == (["line"], 5001)
    assert names(opened(saved(text, name), ["c2"]))[1] == "c2"


@pytest.mark.parametrize("last", ["5", "Rome", "New York", '"New York"'])
def test_a_table_with_times_is_still_a_table(piped, last):
    assert names(opened(piped(f"2024-09-28 04:30:30,7,{last}\n" * 5))) == ["c1", "c2", "c3"]


def test_a_table_imports_no_other_reader_and_a_log_no_polars(saved):
    script = "import sys, sql_stream; sql_stream.query(sys.argv[1], stream=sys.argv[2]); print(*sys.modules)"

    def imported(column, text):
        command = [sys.executable, "-c", script, f"SELECT MAX({column}) FROM stream", saved(text, "t.txt")]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    modules = imported("a", "a,b\n1,2\n")
    assert not any(part in modules for part in ("text.logs", "text.json", "edge_lists", "other_graphs"))
    assert "polars" not in imported("time", "May  3 00:11:13 web cron[1]: x\n").split()
