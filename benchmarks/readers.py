"""What each text format costs to read: `python -m benchmarks.readers`.

Every file holds the same requests. A query on one thread reads three of their fields. Times are processor time, the
least of several runs.
"""

import argparse
import json
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import sql_stream

RUNS = 15
NAMES = ["ip", "time", "method", "path", "status", "bytes", "agent"]
COMBINED = '{ip} - - [03/May/2024:00:11:13 +0000] "{method} {path} HTTP/1.1" {status} {bytes} "-" "{agent}"'
NGINX_FORMAT = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent" $request_time'
)


class Case(NamedTuple):
    name: str
    line: str
    head: str = ""
    options: str = ""
    columns: tuple[str, ...] = ("ip", "path", "status")


FIELDS = [f"{{{name}}}" for name in NAMES]
SYSLOG_COLUMNS = ("host", "program", "message")
CASES = [
    Case("`csv`", ",".join(FIELDS), ",".join(NAMES) + "\n"),
    Case("`csv`, every field quoted", ",".join(f'"{field}"' for field in FIELDS), ",".join(NAMES) + "\n"),
    Case("`jsonl`", "{" + json.dumps(dict(zip(NAMES, FIELDS, strict=True))) + "}"),
    Case("`access_log`", COMBINED),
    Case("`access_log` with a virtual host", "shop.example:443 " + COMBINED),
    Case("`log_format=`", COMBINED + " 0.25", options=f", log_format='{NGINX_FORMAT}'"),
    Case("`logfmt`", " ".join(f"{name}={{{name}}}" for name in NAMES[:-1]) + ' agent="{agent}"'),
    Case("`syslog`, RFC 3164", "May  3 00:11:13 {ip} web[{bytes}]: {method} {path} {agent}", columns=SYSLOG_COLUMNS),
    Case("`syslog`, RFC 5424", "<165>1 {time} {ip} web {bytes} - - {method} {path} {agent}", columns=SYSLOG_COLUMNS),
    Case("`w3c`", " ".join(FIELDS), f"#Version: 1.0\n#Fields: {' '.join(NAMES)}\n"),
]


def make_requests(count: int) -> Iterator[dict[str, object]]:
    chance = random.Random(0)
    for _ in range(count):
        yield {
            "ip": "10." + ".".join(str(chance.randrange(256)) for _ in range(3)),
            "time": "2024-05-03T00:11:13Z",
            "method": chance.choice(["GET", "GET", "POST"]),
            "path": f"/page/{int(chance.paretovariate(0.2)) % 10**7}",
            "status": chance.choice([200, 200, 200, 404]),
            "bytes": chance.randrange(10 ** chance.randint(2, 5)),
            "agent": chance.choice(["curl/8.5.0", "Mozilla/5.0+(X11;+Linux+x86_64)+Gecko/20100101+Firefox/125.0"]),
        }


def time_query(case: Case, path: Path, rows: int) -> float:
    counts = ", ".join(f"COUNT({column})" for column in case.columns)
    start = time.process_time()
    (row,) = sql_stream.query(f"SELECT {counts} FROM READ('{path}'{case.options})", threads=1).rows()
    seconds = time.process_time() - start
    if set(row.values()) != {rows}:
        raise SystemExit(f"{case.name} gave {row}, where each count should be {rows}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.readers", description=__doc__)
    parser.add_argument("--rows", type=int, default=2_000_000)
    requests = list(make_requests(20_000))
    repeats = max(parser.parse_args().rows // len(requests), 1)
    rows = repeats * len(requests)
    print("| Format | Bytes a row | Nanoseconds a row |\n| --- | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "requests")
        for case in CASES:
            lines = "".join(case.line.format_map(request) + "\n" for request in requests)
            with path.open("w") as file:
                file.writelines([case.head, *[lines] * repeats])
            seconds = min(time_query(case, path, rows) for _ in range(RUNS))
            print(f"| {case.name} | {len(lines) / len(requests):.0f} | {seconds / rows * 1e9:.0f} |", flush=True)


if __name__ == "__main__":
    main()
