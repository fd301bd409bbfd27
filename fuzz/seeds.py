"""Small valid files, from which the fuzzer makes damaged ones."""

import datetime as dt
import io
import uuid
from collections.abc import Iterator
from decimal import Decimal

from fuzz.parquet_bytes import split_footer
from sql_stream.sources.columnar.parquet._parquet import read_thrift

SERVER_FORMAT = (
    "escape=json $remote_addr:$remote_port $time_local $http_x_forwarded_for $host$request_uri "
    '"$request" $status $body_bytes_sent "$http_user_agent" rt=$request_time'
)


def parquet_seeds() -> Iterator[bytes]:
    """Most are not compressed, so that a changed byte reaches our decoders and not the codec's."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def column(value, kind=None):
        return pa.array([None if row % 7 == 3 and row < 40 else value(row) for row in range(70)], kind)

    def write(values, **options):
        out = io.BytesIO()
        defaults = {"compression": "none", "store_schema": False, "write_page_index": True, "row_group_size": 50}
        pq.write_table(pa.table({"a": values}), out, data_page_size=1, write_batch_size=20, **defaults | options)
        return out.getvalue()

    text = column(lambda row: "né" * (row % 9) + str(row % 5))
    times = column(lambda row: dt.datetime(2024, 1, 1 + row % 20))
    encodings = [
        (text, ["PLAIN", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"]),
        (column(lambda row: row * row - 99, pa.int32()), ["DELTA_BINARY_PACKED"]),
        (column(lambda row: (-7) ** (row % 22)), ["PLAIN", "DELTA_BINARY_PACKED"]),
        (column(lambda row: row / 3), ["BYTE_STREAM_SPLIT"]),
        (column(lambda row: row % 3 == 0), ["PLAIN", "RLE"]),
        (column(lambda row: Decimal(-3) ** row / 100, pa.decimal128(38, 2)), ["PLAIN", "DELTA_BYTE_ARRAY"]),
    ]
    for values, names in encodings:
        for name in names:
            for version in ("1.0", "2.0"):
                yield write(values, use_dictionary=False, column_encoding=name, data_page_version=version)
    for codec in ("none", "snappy", "gzip", "zstd", "lz4", "brotli"):
        yield write(text, compression=codec, dictionary_pagesize_limit=200)
    yield write(times, use_deprecated_int96_timestamps=True)
    yield write(times, write_page_checksum=True)
    yield write(column(lambda row: {"b": row % 4 or None, "c": {"d": "x"}}))
    yield write(column(lambda row: uuid.UUID(int=row % 5).bytes, pa.uuid()))
    yield write(column(lambda row: ["x"] * (row % 3)), store_schema=True)
    for kind in (pa.duration("s"), pa.time32("ms"), pa.uint8(), pa.date64(), pa.float16()):
        yield write(column(lambda row: row % 6, kind), store_schema=True)


def parquet_page_seeds() -> Iterator[bytes]:
    """The first page of those files, in the form that `wrap_page` takes."""
    for data in parquet_seeds():
        _, footer = split_footer(data)
        chunk = footer[4][0][1][0]
        location = read_thrift(data[chunk[4] :])[1][0]
        page = data[location[1] : location[1] + location[2]]
        header = read_thrift(page)
        if 5 in header and not chunk[3][4] and len(footer[2]) == 2:
            yield bytes([chunk[3][1], 1, header[5][2], header[5][1]]) + page[-header[3] :]


def csv_seeds() -> Iterator[bytes]:
    yield b"id,name,price,at\n" + b'1,"Smith, ""J""",1.5e3,2024-01-02 03:04:05.678+01:00\n2,,-0.25,2024-01-03\n' * 4
    yield '\ufeffa;b;c\r\n"x\r\ny";1.234,5;02.01.2024\r\n\r\né;7;03.01.2024\r\n'.encode()
    yield b"# note\nu\tv\n" + b"12345678901234567890\ttrue\n\\N\tfalse\n" * 12
    yield b"a,b,c\r\n" + b"12,some plain text that is longer,-3.5\r\n" * 9 + b'"x\r\n,",caf\xe9,\r\n\r\n'
    yield b"a|b\r 'q' | caf\xe9\r1|2|3\r"
    yield "a,b\n1,2\n".encode("utf-16")
    yield b'# note\na,b\n"say \\"x, y\\"",c\\,d\n#1,2\n# end\n'


def json_seeds() -> Iterator[bytes]:
    yield b'{"a": 1, "b": {"c": "x\\n\\u00e9\\ud83d\\ude00", "d": [1, {"e": null}]}, "t": "2024-01-02T03:04:05Z"}\n' * 4
    yield b'[\n  {"a": -1.5e-3, "b": true},\n  {"b": false, "A\\"": "\xc3\xa9"}\n]\n'
    yield b'{\n "a": {\n  "b": 123456789012345678901234567890\n }\n}\n{"a": {}}'
    yield b'1\n"two"\n[3]\nnull\nNaN\n'


def wrapped_json_seeds() -> Iterator[bytes]:
    yield b'{"x": ["]", {"b": [1]}], "a": {"\\u0062": [{"a": 1}, {"b": {"c": "\\"]"}}], "c": null}}\n' * 2
    yield b'[{"a.b": []}, {"a": {"b": [1, "two"]}}]'


def access_log_seeds() -> Iterator[bytes]:
    tail = b' [03/May/2024:00:11:13 -0500] "GET /a HTTP/1.1" 200 23 "-" "curl \\"8\\"" 0.25\r\n'
    yield b"192.0.2.1 - -" + tail + b'::1 - Ann Lee [03/May/2024:00:11:13 -0500] "-" 408 -\n'
    yield b"shop:443 192.0.2.1, 10.0.0.1 - -" + tail
    yield b"<190>May  3 00:11:13 web nginx[7]: 192.0.2.1 - -" + tail
    yield b"2024-05-03T00:11:13Z stdout F 192.0.2.1 - -" + tail


def server_format_seeds() -> Iterator[bytes]:
    start = b"::1:443 03/May/2024:00:11:13 -0500 10.0.0.1, 10.0.0.2 shop/a?b "
    yield (start + b'"GET /\\u00e9\\" HTTP/2.0" 200 - "a \\"b\\" \\ud83d\\ude00" rt=0.5\n') * 2


def syslog_seeds() -> Iterator[bytes]:
    yield b"Feb 29 00:11:13 web sshd[12]: a: b\nMay  3 2019 00:11:13.5 mac Some App[7]: x\n-- Boot 1f --\n"
    yield b'<165>1 2024-05-03T00:11:13.1+02:00 web app 8 ID47 [a b="c\\"]"][d] \xef\xbb\xbfx\n18 <0>1 - - - - - -\n'


def logfmt_seeds() -> Iterator[bytes]:
    yield b'level=info msg="a \\"b\\" \\u00e9" ms=4 cached\r\nprefix: "x y=1" ms=6 Level= a.b=c\n' * 2


def w3c_seeds() -> Iterator[bytes]:
    yield b'#Version: 1.0\n#Fields: date a b\n2024-05-03 "x y" -\n#Fields: b c\n1 2\n'
    yield b"#separator \\x09\n#unset_field\t-\n#fields\tts\ta.b\n1.5\t-\n#close\tx\n"
