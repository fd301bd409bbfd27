import zlib
from contextlib import suppress

import pytest

import sql_stream
from benchmarks.web_server import WebServer
from sql_stream.repl.prompt import History
from sql_stream.secrets_in_text import hide_secrets, public_name
from tests.running import command, refusal, row


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("https://ann:p@ss@host:8443/a.csv?sig=1#top", "https://host:8443/a.csv"),
        ("https://token@host/a.csv", "https://host/a.csv"),
        ("http://host:80/ann@example.csv", "http://host:80/ann@example.csv"),
        ("http://[::1]:80/a@b", "http://[::1]:80/a@b"),
        ("s3://KEY:se/cr+et@bucket/a.csv", "s3://bucket/a.csv"),
        ("s3://bucket/day=?/a#?.csv", "s3://bucket/day=?/a#?.csv"),
        ("az://container/a.csv?sv=1&sig=2", "az://container/a.csv"),
    ],
)
def test_public_names(address, name):
    assert public_name(address) == name


@pytest.mark.parametrize(
    ("text", "hidden"),
    [
        ("FROM 'https://ann:pw@host/a?t=1' WHERE b = '@'", "FROM 'https://***@host/a?***' WHERE b = '@'"),
        ("read( 'http://host/a?t=1', header=true)", "read( 'http://host/a?***', header=true)"),
        (".open a.csv https://host/a?X-Amz-Signature=1", ".open a.csv https://host/a?***"),
        ("read_csv(['a.csv', 'http://host/a?t=1'])", "read_csv(['a.csv', 'http://host/a?***'])"),
        ("WHERE referer = 'https://shop/a?page=2'", None),
        ("FROM 's3://bucket/202?/*.csv'", None),
    ],
)
def test_hiding(text, hidden):
    assert hide_secrets(text) == (hidden or text)
    assert len(hide_secrets(text, keep_length=True)) == len(text)


def test_nothing_shown_or_saved_has_the_secrets(tmp_path):
    with WebServer() as web:
        name = web.put("t.csv", "x\n1\nmany\n")
        address = name.replace("//", "//ann:hunter2@") + "?t=hunter2"
        statements = [
            f"SELECT filename FROM '{address}'",
            "EXPLAIN SELECT DISTINCT(x) FROM stream",
            f"EXPLAIN SELECT COUNT(*) FROM (SELECT x FROM READ('{address}') UNION ALL SELECT x FROM '{address}')",
            f"SAVE SKETCH '{tmp_path}/a.sketch' AS SELECT DISTINCT(x) FROM '{address}'",
            f"DESCRIBE '{tmp_path}/a.sketch'",
            f"SELECT absent FROM '{address}'",
            f"SELECT SUM(x) FROM '{address}'",
            f"SELECT x FROM stream AS s '{address}'",
            f"SELECT x FROM '{address.replace('t.csv', 'absent')}'",
            f"SAVE SKETCH '{address}' AS SELECT COUNT(*) FROM stream",
        ]
        done = command("--keep-going", "--debug", "-c", ";\n".join(statements), address)
    shown = done.stdout + done.stderr
    assert name in done.stdout and done.stderr.count("\nerror: ") == 5
    assert "hunter2" not in shown and "ann:" not in shown
    assert "hunter2" not in repr([sql_stream.Address(address)])


def test_a_checkpoint_has_no_secrets_and_outlives_a_signature(tmp_path):
    with WebServer() as web:
        for signature, text, total in [("hunter2", "x\n1\n2\n", 3), ("hunter3", "x\n1\n2\n4\n", 7)]:
            address = web.put("t.csv", text).replace("//", "//ann:hunter2@") + f"?t={signature}"
            assert row(f"SELECT SUM(x) AS s FROM '{address}'", checkpoint=tmp_path / "mark") == {"s": total}
    saved = (tmp_path / "mark").read_bytes()
    # Every compressed stream starts with this byte.
    for start in (place for place, byte in enumerate(saved) if byte == 0x78):
        with suppress(zlib.error):
            saved += zlib.decompressobj().decompress(saved[start:])
    assert b"/t.csv" in saved and b"hunter" not in saved


def test_a_store_takes_no_credentials_in_its_address():
    message = refusal("SELECT * FROM 's3://KEY:hunter/2@bucket/t.csv'")
    assert "s3://bucket/t.csv cannot carry credentials" in message and "hunter" not in message


def test_an_unknown_scheme_is_refused_without_its_password():
    assert "no such file: ftp://host/t.csv (addresses start" in refusal("SELECT * FROM 'ftp://ann:hunter2@host/t.csv'")


def test_history(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    History().store_string("SELECT * FROM 'https://ann:hunter2@host/t.csv?sig=hunter2';")
    assert list(History().load_history_strings()) == ["SELECT * FROM 'https://***@host/t.csv?***';"]
