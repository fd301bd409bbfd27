import gzip
import pickle

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from sql_stream.errors import DataError
from sql_stream.sources.opening import list_input
from sql_stream.sources.remote.bucket import StoredFile
from tests.running import command, refusal, row, rows, tuples
from tests.sources.remote.remote_data import ROWS, large_csv, parquet_bytes, zip_bytes

TREE = [
    *("a.csv", "b1.csv", "b[1].csv", "README.md", "_SUCCESS", ".hidden.csv", "a.csv.crc", "odd %41+#&é.csv"),
    *("logs/a.csv", "logs/deep/er/c.csv", "logs/_tmp/d.csv", "logs-old/a.csv", "_day=1/e.csv", "old [x]/f.csv"),
]
PATTERNS = [
    *("", "logs", "logs/", "a.csv", "b[1].csv", "b[0-9].csv", "?.csv", "*", "*.csv", "**", "**/*.csv", "**/a.csv"),
    *("*/a.csv", "l*", "logs/**/c.csv", "*/deep/*/*", "**/_tmp/*", "_*", ".*", "old [x]/*.csv", "odd %41+#&é.csv"),
    *("**/er", "logs/_tmp", "log", "*.json"),
]


def test_patterns_find_what_they_find_on_disk(s3, tmp_path):
    for key in TREE:
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / key).write_text("x\n1\n")
        s3.put(key, "x\n1\n")
    s3.put("logs/", "")
    s3.put("logs/deep/", "")

    def find(root, pattern):
        try:
            return [name.removeprefix(f"{root}/") for name in list_input(f"{root}/{pattern}").files]
        except DataError:
            return None

    for pattern in PATTERNS:
        assert find(s3.address, pattern) == find(tmp_path, pattern), pattern
    assert row(f"SELECT COUNT(*) AS n FROM '{s3.address}'") == row(f"SELECT COUNT(*) AS n FROM '{tmp_path}'")


def test_partitions_are_columns_and_skip_objects(s3, monkeypatch):
    for day in (1, 2, 3):
        s3.put(f"t/day={day}/part.csv.gz", gzip.compress(f"x\n{day}0\n".encode()))
    fetched, fetch = [], StoredFile.fetch
    monkeypatch.setattr(StoredFile, "fetch", lambda file, *rest: fetched.append(file.key) or fetch(file, *rest))
    expected = [{"x": 30, "day": 3, "filename": f"{s3.address}/t/day=3/part.csv.gz"}]
    assert rows(f"SELECT *, filename FROM '{s3.address}/t' WHERE day = 3") == expected
    assert fetched == ["t/day=1/part.csv.gz", "t/day=3/part.csv.gz"]


@pytest.mark.parametrize(
    "where", ["day = 7", "t.day BETWEEN 7 AND 7 AND x > 0", "filename LIKE '%=7/%' AND x IN (SELECT 7.5)"]
)
def test_types_are_settled_by_the_partitions_that_are_read(s3, monkeypatch, where):
    for day in range(1, 10):
        s3.put(f"day={day}/a.parquet", parquet_bytes(pa.table({"x": [7.5 if day == 7 else day]})))
    fetched, fetch = set(), StoredFile.fetch
    monkeypatch.setattr(StoredFile, "fetch", lambda file, *rest: fetched.add(file.key) or fetch(file, *rest))
    assert rows(f"SELECT x FROM '{s3.address}' t WHERE {where}") == [{"x": 7.5}]
    assert fetched == {"day=1/a.parquet", "day=7/a.parquet"}


def test_an_empty_partition_is_no_file(s3):
    for key, data in {"t/day=0/": "", "t/day=1/": "", "t/day=1/a.csv": "x\n1\n"}.items():
        s3.put(key, data)
    assert list_input(f"{s3.address}/t").files == [f"{s3.address}/t/day=1/a.csv"]


def test_an_archived_object_is_no_matter_of_credentials(s3):
    address = s3.put("old.csv", "x\n1\n", StorageClass="GLACIER")
    assert "the object is archived" in refusal(f"SELECT * FROM '{address}'")


def test_a_listing_that_breaks_off_is_asked_for_again(web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.put("bucket/t.csv", "x\n1\n")
    web.intercept = lambda request: "cut" if len(web.requests) < 3 else None
    assert rows("SELECT x FROM 's3://bucket/'") == [{"x": 1}]
    web.requests, web.intercept = [], lambda request: "cut"
    assert "cannot list" in refusal("SELECT x FROM 's3://bucket/'")
    assert len(web.requests) == 5


def test_answers_are_written_to_a_store_whole_or_not_at_all(s3):
    sql_stream.query(f"COPY (SELECT 1 AS x) TO '{s3.address}/a.parquet'")
    assert pq.read_table(pa.BufferReader(s3.get("a.parquet"))).to_pylist() == [{"x": 1}]
    address = f"{s3.address}/a.csv.gz"
    assert command("-o", address, "-c", "SELECT 2 AS x").returncode == 0
    assert "oops" in refusal(f"COPY (SELECT SUM(x) FROM stream) TO '{address}'", [{"x": "1"}] * 9 + [{"x": "oops"}])
    assert (
        "cannot be added to" in command("-o", address, "-c", "SELECT COUNT(*) FROM RANGE(9) EMIT EVERY 2 ROWS").stderr
    )
    assert gzip.decompress(s3.get("a.csv.gz")) == b"x\n2\n"
    assert "there is no bucket absent" in refusal("COPY (SELECT 1) TO 's3://absent/a.csv'")


def test_parquet_files_and_archives(s3):
    s3.put("a.parquet", parquet_bytes(pa.table({"x": [1]})))
    s3.put("b.parquet", parquet_bytes(pa.table({"x": [2.5]})))
    s3.put("c.zip", zip_bytes({"one.csv": "x\n4\n", "two.csv": "x\n8\n"}))
    for pattern, total in {"*.parquet": 3.5, "*.zip": 12, "c.zip/two.csv": 8}.items():
        assert row("SELECT SUM(x) AS s FROM stream", f"{s3.address}/{pattern}") == {"s": total}


def test_what_is_missing_is_named(s3):
    s3.put("t/_delta_log/0.json", "{}")
    s3.put("hidden/_SUCCESS", "")
    for address, message in {
        f"{s3.address}/a.csv": f"there is no such file or folder: {s3.address}/a.csv",
        f"{s3.address}/*.csv": "no file matches",
        f"{s3.address}/t": "is a Delta Lake table",
        f"{s3.address}/hidden": "has no data files",
        "s3://absent/a.csv": "there is no bucket absent",
        "s3:///a.csv": "does not start with a bucket's name",
    }.items():
        assert message in refusal(f"SELECT * FROM '{address}'")


@pytest.mark.parametrize("change", ["replace", "delete"])
def test_a_change_between_passes_is_an_error(s3, monkeypatch, change):
    address, seen, fetch = s3.put("t.csv", large_csv()), set(), StoredFile.fetch
    sql = f"SELECT MEDIAN(x, method='munro_paterson') FROM '{address}'"
    assert tuples(sql) == [((ROWS - 1) / 2,)]

    def change_at_a_repeat(file, stretch, version):
        if stretch in seen and change == "replace":
            s3.put("t.csv", large_csv().replace(b"150000,", b"150001,"))
        elif stretch in seen:
            s3.client.delete_object(Bucket=s3.bucket, Key="t.csv")
        seen.add(stretch)
        return fetch(file, stretch, version)

    monkeypatch.setattr(StoredFile, "fetch", change_at_a_repeat)
    assert f"{address} changed while it was being read" in refusal(sql)


def test_a_change_while_a_body_is_resumed_is_named(web, monkeypatch):
    def cut_and_change(request):
        if len(web.requests) == 3:
            web.put("bucket/t.csv", "x\n" + "2\n" * 1000)
        return "cut" if len(web.requests) == 2 else None

    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.put("bucket/t.csv", "x\n" + "1\n" * 1000)
    web.intercept = cut_and_change
    assert "changed while it was being read" in refusal("SELECT SUM(x) FROM 's3://bucket/t.csv'")


def test_a_public_object_is_read_unsigned(web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    monkeypatch.setenv("AWS_SKIP_SIGNATURE", "true")
    web.put("bucket/t.csv", "x\n1\n")
    assert rows("SELECT x FROM 's3://bucket/t.csv'") == [{"x": 1}]
    assert not any(name.lower() == "authorization" for _, _, headers in web.requests for name in headers)


def test_a_bucket_in_another_region_is_found(web, monkeypatch):
    def redirect(request):
        if "/eu-west-2/" not in request.headers.get("Authorization", ""):
            return 301, {"x-amz-bucket-region": "eu-west-2"}, b""
        return None

    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.put("bucket/t.csv", "x\n1\n")
    web.intercept = redirect
    assert rows("SELECT x FROM 's3://bucket/t.csv'") == [{"x": 1}]


def test_retries_are_bounded(web, refusing_address, monkeypatch):
    assert "no connection to the store" in refusal("SELECT * FROM 's3://bucket/t.csv'")
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.put("bucket/t.csv", "x\n1\n")
    web.intercept = lambda request: {1: (503, {}, b""), 3: "cut"}.get(len(web.requests))
    assert rows("SELECT x FROM 's3://bucket/t.csv'") == [{"x": 1}]
    web.requests, web.intercept = [], lambda request: (503, {}, b"")
    assert "the store answered 503" in refusal("SELECT * FROM 's3://bucket/t.csv'")
    assert len(web.requests) == 5


def test_a_request_that_s3_timed_out_is_made_again(web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.put("bucket/t.csv", "x\n1\n")
    timed_out = 400, {}, b"<Error><Code>RequestTimeout</Code></Error>"
    web.intercept = lambda request: timed_out if len(web.requests) in (1, 3) else None
    assert rows("SELECT x FROM 's3://bucket/'") == [{"x": 1}]
    web.requests, web.intercept = [], lambda request: timed_out
    assert "the store answered 400 RequestTimeout" in refusal("SELECT x FROM 's3://bucket/'")
    assert len(web.requests) == 5


def test_a_denial_does_not_quote_the_answer(web, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    answer = b"<Error><Code>InvalidAccessKeyId</Code><AWSAccessKeyId>DUMMYKEYID</AWSAccessKeyId></Error>"
    web.intercept = lambda request: (403, {}, answer)
    message = refusal("SELECT * FROM 's3://bucket/t.csv'")
    assert "access is denied (403 InvalidAccessKeyId)" in message and "DUMMYKEYID" not in message


def test_sketches_are_saved_to_a_store_and_merged_from_it(s3, web):
    for name, items in {"a.sketch": [1, 2], "b.sketch": [2, 3], "plain": [4]}.items():
        sql_stream.query(f"SAVE SKETCH '{s3.address}/days/{name}' AS SELECT DISTINCT(item) AS d FROM stream", items)
    assert tuples(f"SELECT d FROM '{s3.address}/days/*.sketch'") == [(3,)]
    assert tuples("SELECT d FROM stream", f"{s3.address}/days/plain") == [(1,)]
    sql_stream.query(f"SAVE SKETCH '{s3.address}/days/all.sketch' AS SELECT d FROM '{s3.address}/days'")
    result = sql_stream.query(f"SELECT d FROM '{s3.address}/days'")
    assert result.rows()[0]["d"].value == 4 and f"{s3.address}/days/all.sketch was passed over" in result.notes[0]

    web.intercept = lambda request: (200, {}, s3.get(f"days/{request.path[-1]}.sketch"))
    addresses = [sql_stream.Address(f"{web.address}/export?day={day}") for day in "ab"]
    assert tuples("SELECT d FROM stream", addresses) == [(3,)]


def test_a_sketch_replaces_no_data(s3, web):
    save = "SAVE SKETCH '{}' AS SELECT COUNT(*) FROM RANGE(3)"
    assert "is not replaced" in refusal(save.format(s3.put("t.csv", "x\n1\n")))
    assert s3.get("t.csv") == b"x\n1\n"
    assert "it is a folder" in refusal(save.format(f"{s3.address}/days/"))
    assert "only files and s3" in refusal(save.format(f"{web.address}/a.sketch"))
    assert "there is no bucket absent" in refusal(save.format("s3://absent/a.sketch"))
    assert f"{s3.address}/b.sketch is not a saved sketch" in refusal(f"DESCRIBE '{s3.put('b.sketch', 'text')}'")


def test_what_a_worker_is_sent_has_no_keys_and_no_bytes(s3):
    (found,) = list_input(s3.put("t.csv", large_csv())).open(0)
    assert found.input.read(0, 6) == b"x,text"
    sent = pickle.dumps(found.input)
    assert len(sent) < 1000 and b"dummy-secret" not in sent and b"DUMMYKEYID" not in sent
    assert pickle.loads(sent).read(7, 2) == b"0,"


def test_a_checkpoint_reads_only_new_objects(s3, tmp_path):
    def ask():
        result = sql_stream.query(f"SELECT SUM(x) AS x FROM '{s3.address}/logs/*'", checkpoint=tmp_path / "mark")
        return result.rows()[0]["x"], result.statistics.rows_read

    s3.put("logs/a.csv", b"x\n1\n2")
    assert [ask(), ask()] == [(3, 2), (3, 0)]
    s3.put("logs/b.csv.gz", gzip.compress(b"x\n10\n"))
    assert ask() == (13, 1)
    s3.client.delete_object(Bucket=s3.bucket, Key="logs/a.csv")
    pq.write_table(pa.table({"x": [100]}), tmp_path / "c.parquet")
    s3.put("logs/c.parquet", (tmp_path / "c.parquet").read_bytes())
    assert [ask(), ask()] == [(113, 1), (113, 0)]


def test_a_checkpoint_fetches_new_objects_together(web, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    sql, mark = "SELECT COUNT(*) AS n, SUM(x) AS s FROM 's3://bucket/logs/**'", tmp_path / "mark"
    web.latency = 0.02
    for count in (20, 40):
        web.requests, web.most_in_flight = [], 0
        for number in range(count - 20, count):
            web.put(f"bucket/logs/{number:02}.csv.gz", gzip.compress(f"x\n{number}\n{number}\n".encode()))
        assert row(sql, checkpoint=mark) == {"n": 2 * count, "s": count * (count - 1)}
        assert web.most_in_flight > 4
    assert not any("/10.csv" in path for _, path, _ in web.requests)
    web.put("bucket/logs/more.parquet", parquet_bytes(pa.table({"x": [1]})))
    assert row(sql, checkpoint=mark) == row(sql) == {"n": 81, "s": 1561}


def test_a_checkpoint_needs_ranges(web, tmp_path):
    web.lacks = {"ranges", "length"}
    sql = "SELECT COUNT(*) FROM '{}'".format(web.put("t.csv", "x\n1\n"))
    assert "its server sends no ranges" in refusal(sql, checkpoint=tmp_path / "mark")
