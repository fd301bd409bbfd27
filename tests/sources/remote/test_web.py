import base64
import gzip
import io
import sys

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pytest

import sql_stream
from benchmarks.web_server import WebServer
from sql_stream.sources.remote import retry_policy
from tests.running import command, json_lines, refusal, row, rows, tuples
from tests.sources.remote.remote_data import ROWS, TOTAL, large_csv, large_table, parquet_bytes, zip_bytes

TWO_PASSES = "SELECT MEDIAN(x, method='munro_paterson') AS m FROM '{}'"


def arrow_bytes():
    file = io.BytesIO()
    pa.feather.write_feather(pa.table({"x": [1, 2]}), file)
    return file.getvalue()


def workbook_bytes():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in (["x"], [1], [2]):
        book.active.append(cells)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("lacks", [set(), {"ranges", "length"}])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("t.csv", lambda: b"x\n1\n2\n"),
        ("t.jsonl.gz", lambda: gzip.compress(b'{"x": 1}\n{"x": 2}\n')),
        ("download", lambda: parquet_bytes(pa.table({"x": [1, 2]}))),
        ("t.arrow", arrow_bytes),
        ("t.xlsx", workbook_bytes),
        ("t.zip", lambda: zip_bytes({"a.csv": "x\n1\n", "b.csv": "x\n2\n"})),
    ],
)
def test_every_format(web, name, make, lacks):
    web.lacks = lacks
    assert row(f"SELECT SUM(x) AS s FROM '{web.put(name, make())}?a=*'") == {"s": 3}
    assert [request[:2] for request in web.requests] == [("GET", f"/{name}?a=*")]


@pytest.mark.parametrize(
    "lacks", [set(), {"ranges"}, {"ranges", "length"}, {"length"}, {"total"}, {"etag", "modified"}]
)
def test_servers_that_lack_features(web, lacks):
    web.lacks = lacks
    assert tuples(TWO_PASSES.format(web.put("t.csv", large_csv()))) == [((ROWS - 1) / 2,)]


def test_a_server_that_sends_short_ranges(web):
    web.longest_range = 200_000
    assert row(f"SELECT SUM(x) AS s FROM '{web.put('t.csv', large_csv())}'") == {"s": TOTAL}
    assert web.sent == len(large_csv())


def test_a_download_can_be_read_twice_in_one_query(web):
    web.lacks = {"ranges", "length"}
    part = "SELECT x FROM '{}'".format(web.put("t.csv", "x\n1\n2\n"))
    assert row(f"SELECT SUM(x) AS s FROM ({part} UNION ALL {part})") == {"s": 6}


def test_an_empty_file(web):
    assert row(f"SELECT COUNT(*) AS n FROM '{web.put('t.csv', '')}'") == {"n": 0}


def test_one_member_of_an_archive_is_read_without_the_rest(web):
    address = web.put("t.zip", zip_bytes({"large.bin": bytes(20 << 20), "in/t.csv": large_csv()}))
    expected = {"s": TOTAL, "f": f"{address}/in/t.csv"}
    assert row(f"SELECT SUM(x) AS s, MIN(filename) AS f FROM '{address}/in/*.csv?sig=1'") == expected
    assert web.sent < 12 << 20


def test_syslog_takes_its_year_from_the_server(web):
    address = web.put("syslog", "Feb  3 10:00:00 host cron[1]: started\n" * 3)
    assert {each["time"][:4] for each in rows(f"SELECT time FROM '{address}'")} == {"2019"}


@pytest.mark.parametrize("lacks", [set(), {"etag", "modified"}])
@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_change_between_passes_is_an_error(web, name, lacks):
    data = large_csv() if name == "t.csv" else parquet_bytes(large_table(), compression="none", use_dictionary=False)
    old, new = (b"150000,", b"150001,") if name == "t.csv" else ((150_000).to_bytes(8, "little"), bytes(8))
    seen = set()

    def change_at_a_repeat(request):
        if request.headers["Range"] in seen:
            web.put(name, data.replace(old, new))
        seen.add(request.headers["Range"])

    web.lacks, web.intercept = lacks, change_at_a_repeat
    assert f"{name} changed while it was being read" in refusal(TWO_PASSES.format(web.put(name, data)))


@pytest.mark.parametrize("fault", [(503, {"Retry-After": "1"}, b""), (429, {}, b""), "cut"])
def test_passing_faults_are_retried(web, fault):
    web.intercept = lambda request: fault if len(web.requests) in (1, 2, 4) else None
    assert row(f"SELECT SUM(x) AS s FROM '{web.put('t.csv', large_csv())}'") == {"s": TOTAL}


@pytest.mark.parametrize(
    ("status", "message", "requests"),
    [(404, "no such file", 1), (403, "403 Forbidden", 1), (401, "user:password", 1), (500, "in 5 attempts", 5)],
)
def test_refusals(web, status, message, requests):
    web.intercept = lambda request: (status, {}, b"")
    assert message in refusal(f"SELECT * FROM '{web.address}/t.csv'")
    assert len(web.requests) == requests


def test_no_server_and_a_silent_one(web, refusing_address, monkeypatch):
    assert "no connection could be made" in refusal(f"SELECT * FROM '{refusing_address}/t.csv'")
    monkeypatch.setattr(retry_policy, "SILENCE_SECONDS", 0.01)
    web.latency = 0.3
    assert "did not answer in time" in refusal(f"SELECT * FROM '{web.address}/t.csv'")


def test_a_download_that_is_cut_short_is_an_error(web):
    web.lacks, web.intercept = {"ranges"}, lambda request: "cut"
    assert "the connection broke off" in refusal(f"SELECT COUNT(*) FROM '{web.put('t.csv', large_csv())}'")


def test_a_password_is_sent_but_does_not_follow_a_redirect(web):
    with WebServer() as other:
        target = other.put("t.csv", large_csv())
        web.intercept = lambda request: (302, {"Location": target}, b"")
        address = web.address.replace("//", "//ann:p%40ss@")
        assert row(f"SELECT SUM(x) AS s FROM '{address}/t.csv'") == {"s": TOTAL}
        assert web.requests[0][2]["authorization"] == "Basic " + base64.b64encode(b"ann:p@ss").decode()
        assert not any("authorization" in headers for _, _, headers in other.requests)


def test_a_circle_of_redirects(web):
    web.intercept = lambda request: (302, {"Location": "/t.csv"}, b"")
    assert "redirected more than 10 times" in refusal(f"SELECT * FROM '{web.address}/t.csv'")


def test_a_proxy(web, refusing_address, monkeypatch):
    monkeypatch.setenv("http_proxy", web.address)
    web.intercept = lambda request: (200, {}, b"x\n7\n")
    address = refusing_address.replace("127.0.0.1", "localhost") + "/t.csv"
    assert rows(f"SELECT x FROM '{address}'") == [{"x": 7}]
    assert web.requests[0][1] == address


def test_addresses_as_the_stream(web, tmp_path):
    first, second, local = web.put("a.csv", "x\n1\n"), web.put("b.csv", "x\n2\n"), tmp_path / "c.csv"
    local.write_text("x\n4\n")
    total = "SELECT SUM(x) AS s FROM stream"
    assert row(total, first) == {"s": 1}
    assert row(total, [sql_stream.Address(first), local, sql_stream.Address(second)]) == {"s": 7}
    assert row(f"SELECT SUM(x) AS s FROM read_csv(['{first}', '{second}', '{local}'])") == {"s": 7}
    assert json_lines(command("--format", "jsonl", "-c", total, first, second, local).stdout) == [{"s": 7}]


def test_a_list_of_texts_is_data_and_is_not_fetched(web):
    assert row("SELECT COUNT(*) AS n FROM stream", [f"{web.address}/a", f"{web.address}/b"]) == {"n": 2}
    assert not web.requests


def test_a_missing_extra_gives_the_command(web, monkeypatch):
    for module in ("web", "bucket"):
        monkeypatch.delitem(sys.modules, f"sql_stream.sources.remote.{module}", raising=False)
    for library in ("urllib3", "obstore"):
        monkeypatch.setitem(sys.modules, library, None)
    for address in (web.address, "s3://bucket"):
        assert "cloud extra (pip install obstore" in refusal(f"SELECT * FROM '{address}/t.csv'")


def test_names_made_from_a_statement_have_no_secrets(web):
    address = web.put("t.csv", "x\n1\n").replace("://", "://me:hunter2@") + "?s=a/hunter2"
    calls = f"(SELECT MAX(x) FROM '{address}'), COUNT(*) FILTER (WHERE x IN (SELECT x FROM \"{address}\"))"
    assert tuples(f"SELECT {calls} FROM '{address}'") == [(1, 1)]
    for start in ("SELECT", "EXPLAIN SELECT"):
        result = sql_stream.query(f"{start} {calls} FROM '{address}'")
        assert "hunter2" not in str((result.rows(), result.notes))
    assert tuples(f"SELECT t.x FROM '{address}'") == [(1,)]
    note = command("-c", "SELECT 1", address).stderr
    assert "was not read" in note and "hunter2" not in note


def test_a_gateway_that_fails_once(web):
    web.intercept = lambda request: (522, {}, b"") if len(web.requests) == 1 else None
    assert tuples("SELECT x FROM stream", web.put("t.csv", "x\n1\n")) == [(1,)]


@pytest.mark.parametrize("texts", [("http://h/?token=a", "http://h/?token=bb"), ("a b", "a  b")])
def test_subqueries_that_are_shown_alike_stay_apart(texts):
    a, b = (f"(SELECT length('{text}'))" for text in texts)
    for form in ("SUM({}), SUM({})", "SUM({}) OVER (), SUM({}) OVER ()"):
        assert tuples(f"SELECT {form.format(a, b)} FROM RANGE(1)") == [tuple(map(len, texts))]
    assert tuples(f"SELECT {a}, {b}, COUNT(*) FROM RANGE(1) GROUP BY 1, 2") == [(*map(len, texts), 1)]
