import signal
import subprocess
from collections import Counter
from itertools import count

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.executor.groups import sketches
from sql_stream.plugin import HASH, Answer, Method, Plan, State, eps
from tests.running import COMMAND, command, json_lines, refusal, row, rows, tuples, write_csv


@pytest.fixture(scope="module")
def skewed_groups():
    """A few groups that outgrow the shared buffer, among many that do not."""
    rng = np.random.default_rng(2)
    size = 60_000
    items = pl.Series(rng.zipf(1.3, size) % 5000).cast(pl.String) + " is a rather long item"
    return pl.DataFrame({"g": rng.zipf(1.4, size) % 1500, "x": items, "v": rng.normal(0, 1, size)})


@pytest.mark.parametrize("threads", [1, 3])
def test_small_and_large_groups_get_the_same_true_answers(skewed_groups, threads, monkeypatch):
    monkeypatch.setattr(sketches, "_ROWS_BETWEEN_FLUSHES", 5000)
    sql = "SELECT g, HEAVY(x, k=5) AS h, MEDIAN(v) AS m, DISTINCT(x, eps=0.05, delta=1e-9) AS d FROM stream GROUP BY g"
    got = rows(sql, skewed_groups, threads=threads, piece_size="64KB")
    truth = skewed_groups.group_by("g").agg("x", "v").sort("g")
    assert [each["g"] for each in got] == truth["g"].to_list()
    for each, (_, items, values) in zip(got, truth.iter_rows(), strict=True):
        heavy = {item: n for item, n in Counter(items).items() if 5 * n > len(items)}
        assert {entry["item"]: entry["count"] for entry in each["h"].value} == heavy
        assert each["m"].exact and each["m"].value == pytest.approx(np.median(values))
        assert each["d"].lower <= len(set(items)) <= each["d"].upper


def test_a_group_with_no_value_for_a_call_gets_the_empty_answer():
    table = pl.DataFrame({"g": [1, 2, None], "x": [None, 5.0, float("nan")]})
    assert tuples("SELECT g, MEDIAN(x), DISTINCT(x) FILTER (WHERE g = 2) FROM stream GROUP BY g", table) == [
        (1, None, 0),
        (2, 5, 1),
        (None, None, 0),
    ]


def test_a_method_that_cannot_merge_gets_the_rows_in_order():
    class Order(State):
        def __init__(self):
            self.seen = []

        def update(self, batch):
            self.seen += batch.items(slice(None))

    class InOrder(Method):
        def plan(self):
            return Plan(Order, bytes=0, grows=True, guarantee="exact")

        def answer(self, state):
            return Answer(state.seen == sorted(state.seen) and len(state.seen))

    with sql_stream.Session(np.arange(30_000), threads=3, piece_size="8KB") as session:
        session.register("in_order.basic", InOrder)
        groups = session.query("SELECT IN_ORDER(item) AS n FROM stream GROUP BY item % 2").rows()
    assert [each["n"].value for each in groups] == [15_000, 15_000]


def run_plugin(state, declared=()):
    class Faulty(Method):
        inputs, parameters = HASH, declared

        def plan(self):
            return Plan(state, bytes=0, guarantee="none")

        def answer(self, state):
            return Answer(0)

    with sql_stream.Session([1, 2]) as session:
        session.register("faulty.basic", Faulty)
        session.query("SELECT FAULTY(), DISTINCT() FROM stream")


def test_a_plugin_that_raises_is_named():
    class Raiser(State):
        def update(self, batch):
            raise KeyError("lost")

    with pytest.raises(sql_stream.PluginError, match=rf"faulty\.basic of the package {__name__} failed: KeyError"):
        run_plugin(Raiser)


def test_a_plugin_cannot_spoil_the_rows_of_another_call():
    class Scribbler(State):
        def update(self, batch):
            batch.hashes[:] = 0

    with pytest.raises(sql_stream.PluginError, match="read-only"):
        run_plugin(Scribbler)


def test_a_plugin_with_malformed_parameters_is_named():
    with pytest.raises(sql_stream.PluginError, match=r"faulty\.basic .* needs a comma"):
        run_plugin(State, declared=eps())


def test_an_exact_first_pass_asks_for_no_second():
    assert sql_stream.query("SELECT HEAVY(k=2), MEDIAN() FROM stream", [1, 1, 2]).statistics.passes == 1


def test_an_iterator_is_spooled_for_a_second_pass():
    items = [*range(100_000), *[1] * 20_000, *range(100_000)]
    result = sql_stream.query("SELECT HEAVY(k=20) AS h FROM stream", iter(items))
    assert result.rows()[0]["h"].value[0]["count"] == items.count(1) and result.statistics.passes == 2


def test_a_limit_stops_an_endless_input():
    assert tuples("SELECT item FROM stream WHERE item % 2 = 1 LIMIT 2", count()) == [(1,), (3,)]


def test_runs_repeat():
    sql = "SELECT item % 3 AS g, QUANTILE(item, 0.3, 0.05), SAMPLE(item, 3) FROM RANGE(200000) GROUP BY g"
    first, again, reseeded = (rows(sql, threads=3, piece_size="64KB", seed=seed) for seed in (1, 1, 2))
    assert first == again != reseeded


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT SUM(n) FROM stream",
        "SELECT MEDIAN(n) FILTER (WHERE k > 0) FROM stream WHERE k <> 2",
        "SELECT COUNT(*) FROM stream WEIGHT BY n WHERE k = 1",
        "SELECT k, SUM(m) FROM (SELECT k, n AS m FROM stream WHERE k < 2) WHERE k > 0 GROUP BY k",
        "SELECT n + 1 FROM stream WHERE k = 1",
        "SELECT SUM(n) FROM stream EMIT EVERY 777 ROWS",
    ],
)
def test_the_first_bad_value_is_named_by_its_line(tmp_path, sql):
    records = [(line % 3, "oops" if line in (2902, 3901) else 1) for line in range(2, 4000)]
    message = refusal(sql, write_csv(tmp_path / "t.csv", "k,n", records), threads=3, piece_size="2KB")
    assert "t.csv, line 2902" in message and "oops" in message


def test_a_bad_value_in_a_row_that_is_filtered_out_does_no_harm(tmp_path):
    path = write_csv(tmp_path / "t.csv", "kind,n", [("num", 1), ("text", "one"), ("num", 2)])
    assert tuples("SELECT SUM(n) FILTER (WHERE kind = 'num'), COUNT(n) FROM stream", path) == [(3, 3)]


def test_skipped_rows_are_left_out_of_every_call_and_counted(tmp_path):
    path = write_csv(tmp_path / "t.csv", "k,n", [("a", 1), ("b", "oops"), ("a", 2), ("c", "?")])
    result = sql_stream.query(f"SELECT COUNT(*) AS m, SUM(n) AS s FROM READ('{path}', header=true, on_error='skip')")
    assert result.rows() == [{"m": 2, "s": 3}] and "skipped rows with an unusable value: 2" in result.notes


def test_text_among_numbers_sorts_after_them(tmp_path):
    path = write_csv(tmp_path / "t.csv", "k,n", [(10, 0), (9, 0)] * 100_000 + [("abc", 0)])
    assert tuples("SELECT k FROM stream GROUP BY k ORDER BY k", path) == [(9,), (10,), ("abc",)]


@pytest.mark.parametrize(
    ("sql", "advice"),
    [
        ("SELECT COUNT(DISTINCT item) FROM RANGE(1000000)", "DISTINCT(x) estimates"),
        ("SELECT item, DISTINCT(item) FROM RANGE(1000000) GROUP BY item", "group by less"),
        ("SELECT item FROM RANGE(1000000) ORDER BY item", "add a LIMIT"),
    ],
)
def test_the_memory_limit_gives_advice(sql, advice):
    message = refusal(sql, memory="2MB")
    assert "memory limit of 2 MB" in message and advice in message


def test_a_sort_with_a_limit_holds_little():
    assert row("SELECT item FROM RANGE(1000000) ORDER BY item DESC LIMIT 1", memory="2MB") == {"item": 999_999}


def test_a_pipe_that_was_not_kept_is_never_taken_for_empty():
    done = command("--passes", 1, "--format", "jsonl", "-c", "SELECT COUNT(*) FROM stream;" * 2, stdin="a\n" * 10**6)
    assert done.returncode == 1 and json_lines(done.stdout) == [{"count": 10**6}]


def test_standard_input_is_one_pipe_under_either_name():
    done = command(
        "--format", "jsonl", "-c", "SELECT COUNT(*) FROM '/dev/stdin'; SELECT COUNT(*) FROM stream", stdin="a\nb\n"
    )
    assert json_lines(done.stdout) == [{"count": 2}] * 2


def test_ctrl_c_stops_a_long_query():
    script = "SELECT 1 AS started; SELECT COUNT(*) AS n FROM RANGE(1000000000000000)"
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "--format", "jsonl", "-c", script], text=True, **pipes) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130 and "Traceback" not in child.stderr.read()
