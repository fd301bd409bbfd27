"""With real worker processes, on loopback."""

import importlib.metadata
import os
import socket
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from distributed import Client, LocalCluster

import sql_stream
from benchmarks.web_server import WebServer
from sql_stream.plugin import NUMBER, Answer, Method, Number, Plan, State
from sql_stream.sources import file_reader
from sql_stream.sources.remote.web import WebLocation
from tests.running import refusal, rows, tuples

FILES, ROWS = 9, 20_000


class Tally(State):
    """Counts rows, and kills its process on meeting a chosen value if the fuse file is still there."""

    def __init__(self, fatal):
        self.fatal, self.rows = fatal, 0

    def update(self, batch):
        fuse = Path(os.environ["SQL_STREAM_TEST_FUSE"])
        if self.fatal in batch.values and fuse.exists():
            fuse.unlink()
            os._exit(9)
        self.rows += len(batch)

    def merge(self, other):
        self.rows += other.rows


class DyingCount(Method):
    inputs, merges, parameters = NUMBER, True, (Number("fatal", "the value to die on"),)

    def plan(self):
        return Plan(Tally, {"fatal": self.args["fatal"]}, bytes=8, guarantee="exact")

    def answer(self, state):
        return Answer.exactly(state.rows)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("days"), np.random.default_rng(3)
    for day in range(FILES):
        table = {"id": day * ROWS + np.arange(ROWS), "user": rng.zipf(1.1, ROWS) % 10**6, "ms": rng.random(ROWS)}
        pl.DataFrame(table).write_csv(folder / f"day{day}.csv")
    return folder


@pytest.fixture(scope="module")
def address(folder):
    environment = {"SQL_STREAM_TEST_FUSE": str(folder / "fuse")}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", env=environment
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize(
    "select",
    [
        "HEAVY(user, k=50), MEDIAN(ms), DISTINCT(user), COUNT(DISTINCT user), MAX(ms) FROM stream",
        "id % 2 AS g, HEAVY(user, k=20), SUM(id) FROM (SELECT * FROM stream WHERE ms > 0.1) GROUP BY g",
        "MATCHING(user, id) FROM stream",
        "item, MEDIAN(ms) FROM RANGE(3) JOIN stream ON user = item WHERE id IN (FROM RANGE(99999)) GROUP BY item",
        "SUM(id - (SELECT MAX(user) FROM stream)) FROM stream",
        "ARG_MAX(id, ms), MODE(user), SUM(DISTINCT user), BOOL_OR(ms > 2), ROUND(CORR(id, ms), 9) FROM stream",
        "QUANTILE_CONT(ms, 0.3), MAX(STRING_SPLIT(ms, '.')[2]), COUNT_IF(LIST_CONTAINS([1, 2], user)) FROM stream",
    ],
)
def test_the_answers_are_those_of_one_machine(folder, address, select):
    assert tuples(f"SELECT {select}", folder / "*.csv", cluster=address) == tuples(f"SELECT {select}", folder / "*.csv")


def test_workers_read_their_own_ranges_of_a_remote_file(folder, address, monkeypatch):
    table = pl.read_csv(folder / "day0.csv")
    with WebServer() as web:
        remote = web.put("t.csv", pl.concat([table] * (1 + 400_000 // ROWS)).write_csv())
        monkeypatch.setattr(file_reader, "SPLIT_SIZE", len(web.files["/t.csv"][0]) // 3)
        fetched_here, fetch = [], WebLocation.fetch
        monkeypatch.setattr(WebLocation, "fetch", lambda *given: fetched_here.append(given[1]) or fetch(*given))
        total = table["id"].sum() * (1 + 400_000 // ROWS)
        assert tuples("SELECT SUM(id) FROM stream", remote, cluster=address) == [(total,)]
        assert sum(map(len, fetched_here)) < web.sent / 3


def test_a_killed_worker_loses_nothing_and_counts_nothing_twice(folder, address):
    (folder / "fuse").touch()
    with sql_stream.Session(folder / "*.csv", cluster=address) as session:
        session.register("dying_count.basic", DyingCount)
        (got,) = session.query(f"SELECT DYING_COUNT(id, fatal={7 * ROWS}) AS n, SUM(id) AS s FROM stream").rows()
    assert not (folder / "fuse").exists()
    assert (got["n"].value, got["s"]) == (FILES * ROWS, sum(range(FILES * ROWS)))


def test_a_plugin_missing_on_a_worker_is_named(folder, address, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text(
        "from tests.executor.test_cluster import *\n"
        "class Local(Tally): pass\n"
        "class Count(DyingCount):\n"
        "    def plan(self): return Plan(Local, {'fatal': -1}, bytes=8, guarantee='exact')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with sql_stream.Session(folder / "*.csv", cluster=address) as session:
        session.register("local_count.basic", __import__("only_here").Count)
        with pytest.raises(
            sql_stream.PluginError, match=r"on the worker .* local_count\.basic of the package only_here is missing"
        ):
            session.query("SELECT LOCAL_COUNT(id, fatal=0) FROM stream")


def test_a_bad_value_on_a_worker_is_named_by_file_and_line(tmp_path, address):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3,oops\n")
    assert "t.csv, line 3" in refusal("SELECT SUM(b) FROM stream", tmp_path / "t.csv", cluster=address)


def test_an_unreachable_scheduler_is_a_clear_error(folder, monkeypatch):
    monkeypatch.setattr("sql_stream.executor.scan.cluster.connection._CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refusal(
            "SELECT COUNT(*) FROM stream", folder / "*.csv", cluster=address
        )


def test_local_starts_a_cluster(folder):
    assert rows("SELECT COUNT(*) AS n FROM stream", folder / "*.csv", cluster="local", threads=1) == [
        {"n": FILES * ROWS}
    ]


def on_workers(address, function, *arguments):
    with Client(address, set_as_default=False) as client:
        client.run(function, *arguments)


def pretend_version(version):
    from sql_stream.executor.scan.cluster import code_version

    code_version.version = (lambda name: version) if version else importlib.metadata.version
    code_version.describe_version.cache_clear()


def test_a_worker_of_another_version_is_refused(folder, address):
    on_workers(address, pretend_version, "9.9")
    try:
        message = refusal("SELECT COUNT(*) FROM stream", folder / "*.csv", cluster=address)
    finally:
        on_workers(address, pretend_version, None)
    assert "the worker tcp://127.0.0.1" in message and "has sql-stream 9.9" in message


@pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="needs one path that is another file in each process")
def test_a_copy_is_known_by_its_bytes_and_not_its_time(tmp_path, address, monkeypatch):
    text, sql = "x\n" + "5\n" * 20_000, "SELECT SUM(x) FROM '/proc/self/cwd/t.csv'"
    for age, machine in enumerate(("here", "there")):
        (tmp_path / machine).mkdir()
        (tmp_path / machine / "t.csv").write_text(text)
        os.utime(tmp_path / machine / "t.csv", (age, age))
    on_workers(address, os.chdir, tmp_path / "there")
    home = os.getcwd()
    monkeypatch.chdir(tmp_path / "here")
    try:
        assert tuples(sql, cluster=address) == [(100_000,)]
        (tmp_path / "there" / "t.csv").write_text(text[:20_000] + "6" + text[20_001:])
        assert "has another /proc/self/cwd/t.csv" in refusal(sql, cluster=address)
    finally:
        on_workers(address, os.chdir, home)


@pytest.mark.parametrize("call", ["COUNT(late)", "MATCHING(a, never)"])
def test_the_notes_are_those_of_one_machine(tmp_path, address, call):
    (tmp_path / "1.jsonl").write_bytes(b'{"a": "x"}\n' * 10)
    (tmp_path / "2.jsonl").write_bytes(b'{"a": "x"}\n{"a": "caf\xe9", "late": 1}\n')
    sql = f"SELECT {call}, COUNT(a), COUNT(never) FROM '{tmp_path}/*.jsonl'"
    notes = sql_stream.query(sql, cluster=address).notes
    assert len(notes) == 2 and notes == sql_stream.query(sql).notes


def test_a_note_says_that_the_cluster_was_not_used_only_if_it_was_not(folder, address):
    def notes(inner, *data):
        return sql_stream.query(f"SELECT SUM(n) FROM ({inner}) WHERE n > 0", *data, cluster=address).notes

    grouped = "SELECT id % 2, COUNT(*) AS n FROM {} GROUP BY 1"
    assert notes(grouped.format(f"'{folder}/day0.csv'")) == []
    for (note,) in (
        notes(grouped.format("stream"), {"id": [1, 2]}),
        notes(f"SELECT id AS n FROM '{folder}/day0.csv' LIMIT 5"),
    ):
        assert "the cluster was not used" in note
