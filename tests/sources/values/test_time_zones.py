"""Named time zones, and numbers where a time is needed."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import pytest

from tests.running import refusal, tuples, write_csv


def column(folder, *values):
    return write_csv(folder / "t.csv", "n,t", ((place, f'"{value}"') for place, value in enumerate(values)))


@pytest.mark.parametrize("place", ["America/New_York", "Europe/Berlin", "Australia/Sydney", "America/St_Johns"])
@pytest.mark.parametrize("abbreviated", [False, True])
def test_a_year_of_local_times(tmp_path, place, abbreviated):
    instants = [dt.datetime(2024, 1, 1, tzinfo=dt.UTC) + dt.timedelta(minutes=97 * step) for step in range(5400)]
    local = [each.astimezone(ZoneInfo(place)) for each in instants]
    # A place alone cannot tell the first of two equal clock times from the second.
    local = [each for each in local if abbreviated or each.utcoffset() == each.replace(fold=1).utcoffset()]
    path = column(tmp_path, *(f"{each:%Y-%m-%d %H:%M:%S} {each.tzname() if abbreviated else place}" for each in local))
    expected = [(each.astimezone(dt.UTC).replace(tzinfo=None),) for each in local]
    assert tuples("SELECT t::TIMESTAMP FROM stream", path) == expected
    assert tuples("SELECT STRPTIME(t, '%Y-%m-%d %H:%M:%S %Z') FROM stream", path) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Mon, 01 Jan 2024 04:00:00 EST",
        "2024-01-01T10:00:00+01:00[Europe/Paris]",
        "2024-01-01 17:00:00 +0800 CST",
        "2024-01-01 11:00:00 GMT+2",
        "2024-01-01 09:00:00 UTC",
    ],
)
def test_spellings_of_a_zone(tmp_path, text):
    assert tuples("SELECT MAX(t) FROM stream", column(tmp_path, text)) == [(dt.datetime(2024, 1, 1, 9),)]


@pytest.mark.parametrize("zone", ["CST", "IST", "XYZ", "Mars/Olympus"])
def test_an_unclear_zone_is_refused_and_never_skipped(tmp_path, zone):
    path = column(tmp_path, "2024-01-01 10:00:00 EST", f"2024-01-01 10:00:00 {zone}")
    source = f"READ('{path}', date_format='%Y-%m-%d %H:%M:%S %Z', on_error='skip')"
    message = refusal(f"SELECT MAX(t) FROM {source}")
    assert "line 3, column t" in message and f"the time zone {zone}" in message
    mended = re.search(r"as in (.*TIMESTAMP)", message)[1].replace("(x,", "(t,")
    assert tuples(f"SELECT MAX({mended}) FROM stream", path) == [(dt.datetime(2024, 1, 1, 16),)]


def test_a_zone_before_the_clock(tmp_path):
    path = column(tmp_path, "EST 2024-01-01 10:00:00.5", "EST 2024-01-01 10:00:01.25")
    seconds = "EPOCH(STRPTIME(t, '%Z %Y-%m-%d %H:%M:%S.%f')) % 86400"
    assert tuples(f"SELECT {seconds} FROM stream", path) == [(54000.5,), (54001.25,)]


def test_a_word_after_a_time_is_no_zone(tmp_path):
    assert tuples("SELECT MAX(t) FROM stream", column(tmp_path, "2024-01-01 10:00:00 POST")) == [
        ("2024-01-01 10:00:00 POST",)
    ]


@pytest.mark.parametrize("number", [1704067200, 1704067200 * 10**3, 1704067200 * 10**6, 1704067200 * 10**9, 20240101])
@pytest.mark.parametrize("use", ["YEAR(t)", "t > '2023-01-01'", "t + INTERVAL 1 DAY", "DATE_TRUNC('day', t)"])
def test_the_hint_for_an_epoch_reads_it(tmp_path, number, use):
    path = column(tmp_path, number)
    hinted = re.search(r"\((\w+\(.*\)) reads", refusal(f"SELECT {use} FROM stream", path))[1]
    assert tuples(f"SELECT {hinted} FROM stream", path) == [(dt.datetime(2024, 1, 1),)]


def test_a_time_in_an_unknown_layout_points_to_date_format(tmp_path):
    (path := tmp_path / "t.csv").write_text("n,t\n1,Mon Jan  1 10:00:00 EST 2024\n")
    assert "date_format=" in refusal("SELECT HOUR(t) FROM stream", path)
    source = f"READ('{path}', date_format='%a %b %e %H:%M:%S %Z %Y')"
    assert tuples(f"SELECT HOUR(t) FROM {source}") == [(15,)]


def test_only_seconds_that_overflow_suggest_milliseconds(tmp_path):
    assert "EPOCH_MS(x)" in refusal("SELECT TO_TIMESTAMP(t) FROM stream", column(tmp_path, 1704103200000))
    assert "EPOCH_MS" not in refusal("SELECT t + INTERVAL 2 DAY FROM stream", column(tmp_path, "9999-12-31 00:00:00"))
