"""The settings that flags and SET change. Light to import, because `--help` needs it."""

import os
import re
from dataclasses import field, replace
from datetime import UTC, datetime
from typing import Any

from sql_stream.cpu_quota import cpu_quotas
from sql_stream.errors import QueryError, did_you_mean
from sql_stream.input_formats import BUILT_IN_FORMATS, all_formats
from sql_stream.value_class import value_class

MAX_THREADS = 1024
# About what the process holds before it reads, and what the batches of each thread add.
_PROCESS_BYTES, _LANE_BYTES = 64 << 20, 28 << 20
# Where a stream is first read: "earliest", "latest", or a time with its zone.
Start = str | datetime
START_CHOICES = "'earliest', 'latest' or a time such as '2024-03-01 10:00:00'"
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


def _cores() -> int:
    """The cores that this process may run on, or fewer if a container's quota could not keep them all busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *cpu_quotas()])


@value_class
class Settings:
    seed: int = 0
    threads: int = field(default_factory=_cores)
    # Bytes for sketch states, groups and sorted rows. `promised_peak` allows for the rest.
    memory: int = 1 << 30
    passes: int | None = None
    cluster: str | None = None
    # The most bytes of a pipe that are kept on disk; half the free disk if that is less.
    spool: int = 16 << 30
    # How many seconds a live window stays open after the newest event time has passed its end.
    lateness: float = 10.0
    input_format: str | None = None
    on_error: str = "fail"
    follow: bool = False
    start: Start = "earliest"
    checkpoint: str | None = None
    # Whether CSV gets an apostrophe before text that a spreadsheet would run.
    escape_formulas: bool = False
    # The path of a file of librdkafka's settings.
    kafka_config: str | None = None
    # About how many bytes of input make a batch.
    piece_size: int = 4 << 20

    def count_lanes(self, piece_bytes: int = 0) -> int:
        """The threads that read at once: as many as leave room for the process and for half of the memory limit.

        `piece_bytes` is what each must hold beyond ordinary batches.
        """
        room = promised_peak(self.memory) - self.memory // 2 - _PROCESS_BYTES
        return max(min(self.threads, room // (_LANE_BYTES + piece_bytes)), 1)

    def changed(self, name: str, value: object) -> "Settings":
        """A copy with one setting as a user spelled it, such as memory='512MB'."""
        if name not in _PARSERS:
            hint = did_you_mean(name, _PARSERS) or "the settings are " + ", ".join(_PARSERS)
            raise QueryError(f"there is no setting {name}", hint=hint)
        parse, wanted = _PARSERS[name]
        try:
            return replace(self, **{name: parse(value)})
        except ValueError:
            raise QueryError(f"{name} must be {wanted}, not {value!r}") from None


def promised_peak(limit: int) -> int:
    """The most resident memory that the command may have under a memory limit."""
    return limit + limit // 4 + (200 << 20)


def format_size(size: float) -> str:
    for unit in ("bytes", "KB", "MB", "GB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if size >= 10 or size == int(size) else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TB"


def parse_start(value: object) -> Start:
    """A time without a zone is in UTC."""
    if str(value).lower() in ("earliest", "latest"):
        return str(value).lower()
    time = datetime.fromisoformat(str(value))
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def parse_truth(value: object) -> bool:
    return bool(["false", "true", "0", "1"].index(str(value).lower()) % 2)


def _whole(value: object, least: int, most: int) -> int:
    number = int(str(value))
    if not least <= number <= most:
        raise ValueError
    return number


def _size(value: object) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([kmgt]?)(?:i?b)?", str(value).strip().lower())
    if not match or not 1 <= (size := float(match[1]) * _UNITS[match[2]]) < 2**63:
        raise ValueError
    return int(size)


def _seconds(value: object) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *(s|second|m|minute|h|hour|d|day)?s?", str(value).strip().lower())
    if not match or match[0].endswith("ms"):
        raise ValueError
    return float(match[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[(match[2] or "s")[0]]


def _is_unset(value: object) -> bool:
    return str(value).lower() in ("none", "off", "default", "")


def _path(value: object) -> str:
    if not (isinstance(value, str | os.PathLike) and os.fspath(value)) or "\0" in os.fspath(value):
        raise ValueError
    return os.path.expanduser(value)


def _input_format(value: object) -> object:
    if value is not None and value not in all_formats():
        raise ValueError
    return value


def _on_error(value: object) -> str:
    if str(value).lower() not in ("fail", "skip"):
        raise ValueError
    return str(value).lower()


_PARSERS: dict[str, tuple[Any, str]] = {
    "seed": (lambda value: _whole(value, 0, 2**64 - 1), "a whole number from 0 to 2^64 - 1"),
    "threads": (lambda value: _whole(value, 1, MAX_THREADS), f"a whole number from 1 to {MAX_THREADS}"),
    "memory": (_size, "a size such as 512MB"),
    "passes": (lambda value: None if _is_unset(value) else _whole(value, 1, 2**31), "a whole number from 1, or NULL"),
    "cluster": (lambda value: None if _is_unset(value) else str(value), "'local', an address or NULL"),
    "spool": (_size, "a size such as 16GB"),
    "lateness": (_seconds, "a time such as '30 seconds'"),
    "input_format": (_input_format, "one of " + ", ".join(BUILT_IN_FORMATS)),
    "on_error": (_on_error, "'fail' or 'skip'"),
    "follow": (parse_truth, "true or false"),
    "checkpoint": (lambda value: None if value is None else _path(value), "a file's name, or NULL"),
    "start": (parse_start, START_CHOICES),
    "escape_formulas": (parse_truth, "true or false"),
    "kafka_config": (lambda value: None if _is_unset(value) else str(value), "a file's path or NULL"),
    "piece_size": (_size, "a size such as 4MB"),
}
