"""Syslog, as RFC 3164 and RFC 5424 lay it out and as rsyslog and journalctl write it."""

import time

from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import buffer_of
from sql_stream.sources.text.logs.log_layout import UniformLog
from sql_stream.value_class import keyword_class

# In the kernel's order.
SYSLOG_NAMES = ["time", "host", "program", "pid", "message", "facility", "severity", "msgid", "structured_data"]
_MONTHS = ("Jan ", "Feb ", "Mar ", "Apr ", "May ", "Jun ", "Jul ", "Aug ", "Sep ", "Oct ", "Nov ", "Dec ")
_DAY = 86_400


@keyword_class
class Syslog(UniformLog):
    # Times with no year fall in the twelve months from this one on. It is counted from the year 0.
    first_month: int
    year_note: str | None = None

    title = "syslog"

    def split_fields(self, cells: _text.Cells, wanted: dict[str, int]) -> None:
        _text.split_syslog(cells, [wanted.get(name, -1) for name in SYSLOG_NAMES], self.first_month, self.newline)

    def note_for(self, columns: list[str]) -> str | None:
        return self.year_note if self.guessed_format is None and self.names[0] in columns else None


def count_syslog_lines(lines: list[str]) -> int:
    """Those that name a program or a priority, because any log may start with a time and a word."""
    cells = _text.Cells(buffer_of("\n".join(lines).encode()), 2, len(lines) + 1, skips_errors=True)
    _text.split_syslog(cells, [{"program": 0, "severity": 1}.get(name, -1) for name in SYSLOG_NAMES], 0, ord("\n"))
    return max(cells.rows if (valid := cells.take(column)[1]) is None else sum(bytes(valid)) for column in (0, 1))


def infer_first_month(lines: list[str], name: str, written_at: float) -> tuple[int, str | None]:
    """Where times have no year, the first is taken to be in the year before the log was last written.

    The twelve months start one before that time's, since lines from several hosts are not quite in order. Also gives
    a note that says so.
    """
    # A day's margin allows for the log's time zone.
    latest = time.gmtime(written_at + _DAY)
    for line in lines:
        stamp = line.partition(">")[2] if "<" in line[:8] else line
        day, _, clock = stamp[4:20].lstrip().partition(" ")
        if stamp.startswith(_MONTHS) and day.isdecimal() and clock[2:3] == ":":
            month = _MONTHS.index(stamp[:4]) + 1
            year = latest.tm_year - ((month, int(day)) > (latest.tm_mon, latest.tm_mday))
            return 12 * year + month - 2, f"{name}: its times have no year, so the first was taken to be in {year}"
    return 12 * latest.tm_year + latest.tm_mon - 12, None
