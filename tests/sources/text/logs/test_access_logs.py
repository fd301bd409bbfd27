import json
import random

import pytest

from sql_stream.errors import DataError, QueryError
from tests.running import refusal
from tests.sources.reading import names, opened, records, select, table

TAIL = '[03/May/2024:00:11:13 -0500] "GET /a HTTP/1.1" 200 23 "-" "curl/8"'
LINE = f"192.0.2.1 - - {TAIL}"
COMBINED = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"'
)
STANDARD = ["ip", "user", "time", "method", "path", "protocol", "status", "bytes", "referrer", "agent"]
CLIENTS = {
    "192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "2001:db8::1 - John Doe": ("2001:db8::1", "John Doe", None, None),
    "client.example frank ann": ("client.example", "ann", None, None),
    "unix: - -": ("unix:", "-", None, None),
    "shop.example:443 192.0.2.1 - ann": ("192.0.2.1", "ann", "shop.example:443", None),
    "shop.example ::1 - -": ("::1", "-", "shop.example", None),
    "198.51.100.7:80 client.example - -": ("client.example", "-", "198.51.100.7:80", None),
    "192.0.2.1 shop.example -": ("192.0.2.1", "-", "shop.example", None),
    "192.0.2.1, 10.0.0.1, 10.0.0.2 - -": ("192.0.2.1", "-", None, "192.0.2.1, 10.0.0.1, 10.0.0.2"),
    "192.0.2.1,10.0.0.1 - -": ("192.0.2.1", "-", None, "192.0.2.1,10.0.0.1"),
    "shop 192.0.2.1, 10.0.0.1 - -": ("192.0.2.1", "-", "shop", "192.0.2.1, 10.0.0.1"),
    '"192.0.2.1, 10.0.0.1" - -': ("192.0.2.1", "-", None, "192.0.2.1, 10.0.0.1"),
    'shop "192.0.2.1" - -': ("192.0.2.1", "-", "shop", None),
    "web_1  | 192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "[pod/web-1/nginx] 192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "May  3 00:11:13 web1 nginx: 192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "2024-05-03T00:11:13.1Z 192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "2024-05-03T00:11:13.1Z 2001:db8::1 - ann": ("2001:db8::1", "ann", None, None),
    "2024-05-03T00:11:13.1Z shop:80 192.0.2.1 - -": ("192.0.2.1", "-", "shop:80", None),
    "2024-05-03T00:11:13.1Z stdout F 192.0.2.1 - -": ("192.0.2.1", "-", None, None),
    "<190>May  3 00:11:13 10.0.0.9 httpd[12]: shop:80 192.0.2.1 - -": ("192.0.2.1", "-", "shop:80", None),
    '<190>1 2024-05-03T00:11:13Z web1 nginx - - [a b="c"] 192.0.2.1 - -': ("192.0.2.1", "-", None, None),
}


@pytest.mark.parametrize("start", CLIENTS)
@pytest.mark.parametrize("late", [False, True])
def test_the_client_is_found_whatever_stands_before_it(saved, start, late):
    path = saved(f"{LINE}\n" * 2000 * late + f"{start} {TAIL}\n", "a.log")
    assert select(path, "ip", "user", "host", "forwarded_for")[-1] == CLIENTS[start]
    assert names(opened(path)) == STANDARD


@pytest.mark.parametrize(
    "start",
    ["10.0.0.1 192.0.2.1 - -", "10.0.0.1 (192.0.2.1) - -", "10.0.0.1 | 192.0.2.1 - -", "a.log:192.0.2.1 - -"],
)
def test_an_unclear_client_is_refused_but_the_rest_is_read(saved, start):
    path = saved(f"{start} {TAIL}\n", "a.log")
    with pytest.raises(DataError, match=r"line 1: it is unclear.*log_format="):
        select(path, "ip")
    assert select(path, "status") == [("200",)]


@pytest.mark.parametrize("options", [{}, {"log_format": COMBINED}])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_any_requests_read_back(saved, options, newline):
    chance = random.Random(0)

    def text():
        return "".join(chance.choices(["a", "bcdefghij", " ", '\\"', "\\\\", "[", "] ", "é"], k=chance.randint(1, 12)))

    def request():
        client = chance.choice(["192.0.2.1", "::1", "a.example"]), chance.choice(["-", "ann"])
        numbers = str(chance.randint(100, 599)), chance.choice(["-", str(chance.getrandbits(40))])
        return *client, "03/May/2024:00:11:13 -0500", "GET", f"/{text()}x", "HTTP/1.1", *numbers, text(), text()

    rows = [request() for _ in range(1000)]
    lines = ['{} - {} [{}] "{} {} {}" {} {} "{}" "{}"'.format(*row) for row in rows]
    assert table(saved(newline.join(lines), "a.log"), piece_size=3000, **options) == (STANDARD, rows)


def test_a_virtual_host_may_be_an_address(saved):
    path = saved(f"shop {LINE}\n" * 2 + f"198.51.100.7 {LINE}\n", "a.log")
    assert select(path, "host", "ip")[-1] == ("198.51.100.7", "192.0.2.1")


def test_the_rest_and_the_whole_line(saved):
    lines = [f'{LINE} "10.0.0.1" 0.25 ', LINE, LINE.removesuffix(' "-" "curl/8"') + " 17"]
    path = saved("\r\n".join(lines), "a.log")
    assert select(path, "rest", "line") == list(zip(['"10.0.0.1" 0.25', None, "17"], lines, strict=True))
    assert [path for path, _ in opened(path).unlisted_fields()] == [("rest",)]


def test_a_line_that_does_not_fit_names_both_ways_out(saved):
    with pytest.raises(DataError, match=r"line 3: 'oops'.*log_format=.*--on-error skip"):
        table(saved(f"{LINE}\n{LINE}\noops\n", "a.log"))


@pytest.mark.parametrize(
    "log_format",
    [
        "combined",
        COMBINED,
        f"log_format  main  '{COMBINED[:43]}'  # who and when\n    '{COMBINED[43:]}';",
        f"'{COMBINED[:43]}' '{COMBINED[43:]}'",
        "log_format main " + json.dumps(COMBINED) + ";",
        '%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-agent}i"',
        r"%h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\"",
        r'LogFormat "%a %l %u %t \"%r\" %>s %b ' + "\\\n" + r'\"%{Referer}i\" \"%{User-Agent}i\"" combined',
        r'"%h %l %u [%{%d/%b/%Y:%T}t %{%z}t] \"%m %U%q %H\" %s %B \"%400,501{Referer}i\" \"%{User-Agent}i\""',
    ],
)
def test_the_combined_format_in_every_notation(saved, log_format):
    path = saved(LINE + "\n\n" + LINE.replace("curl/8", r"a \"b\" c") + "\n", "a.log")
    assert table(path, log_format=log_format) == table(path)


@pytest.mark.parametrize(
    ("log_format", "line", "expected"),
    [
        (
            "$remote_addr:$remote_port $time_local $http_x_forwarded_for $upstream_response_time rt=$request_time",
            "2001:db8::1:443 03/May/2024:00:11:13 -0500 10.0.0.1, 10.0.0.2 0.1, 0.2 : 0.3 rt=0.6",
            {"ip": "2001:db8::1", "remote_addr": "2001:db8::1", "remote_port": "443", "request_time": "0.6"}
            | {"http_x_forwarded_for": "10.0.0.1, 10.0.0.2", "upstream_response_time": "0.1, 0.2 : 0.3"},
        ),
        (
            r"$scheme://$host$request_uri\t${status}\t$http_user_agent",
            "https://shop/a?b=c\t404\tMozilla 5",
            {"host": "shop", "path": "/a?b=c", "status": "404", "agent": "Mozilla 5"},
        ),
        (
            """log_format j escape=json '{"r":"$request",' """
            """'"ua":"$http_user_agent","n":$bytes_sent,"u":"$remote_user"}';""",
            r'{"r":"GET /\"quoted\"/and/long HTTP/2.0","ua":"a \"b\", \\ \u00e9","n":5,"u":""}',
            {"path": '/"quoted"/and/long', "agent": 'a "b", \\ é', "bytes_sent": "5", "user": None},
        ),
        ('"$request" "$status"', '"-" "400"', {"method": None, "status": "400"}),
        (
            r'LogFormat "%v:%p %{X-Forwarded-For}i %t %D %{ms}T 100%% %{SSL_CIPHER}x %{id}C" mine',
            "shop:443 10.0.0.1, 10.0.0.2 [03/May/2024:00:11:13 -0500] 1500 1 100% AES -",
            {"host": "shop", "server_port": "443", "x_forwarded_for": "10.0.0.1, 10.0.0.2", "cookie_id": "-"}
            | {"request_time_us": "1500", "D": "1500", "request_time_ms": "1", "ssl_cipher": "AES"},
        ),
        ("%{%Y-%m-%d %T}t.%{msec_frac}t %h", "2024-05-03 00:11:13.250 ::1", {"time": "2024-05-03 00:11:13.250"}),
    ],
)
def test_a_servers_own_format(saved, log_format, line, expected):
    rows = select(saved(line + "\n", "a.log"), *expected, "line", log_format=log_format)
    assert rows == [(*expected.values(), line)]


@pytest.mark.parametrize("line", [f"shop {LINE}", f"{LINE} 0.25", LINE[:-1], LINE.replace("200", "OK")])
def test_a_line_in_another_format_is_an_error(saved, line):
    path = saved(f"{LINE}\n{line}\n", "a.log")
    with pytest.raises(DataError, match=r"line 2: .* does not fit the log_format"):
        table(path, log_format=COMBINED)
    assert len(records(opened(path, log_format=COMBINED, on_error="skip"))) == 1


@pytest.mark.parametrize("log_format", ["main", "%h %j", r"$a\n$b", "log_format a '$a'; log_format b '$b';", " "])
def test_a_format_that_cannot_be_used(saved, log_format):
    with pytest.raises(QueryError, match="log_format"):
        opened(saved(LINE, "a.log"), log_format=log_format)


def test_a_log_that_is_not_recognised_points_to_log_format(saved):
    path = saved(LINE.replace('] "GET', '] shop.example "GET') + "\n", "a.log")
    assert "log_format=" in refusal("SELECT ip FROM stream", path)
