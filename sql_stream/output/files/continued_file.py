"""Go on with the file to which an earlier run of a query with a checkpoint wrote its closed windows."""

import os
import zlib
from collections.abc import Callable
from typing import Any

from sql_stream.atomic_file import explaining_failure
from sql_stream.output import BINARY_FORMATS
from sql_stream.output.files.destination import Destination, OutputError
from sql_stream.result import OutputProgress

_CHECKED_BYTES = 4096


def continue_file(
    destination: Destination, format_name: str, progress: OutputProgress, count_rows: Callable[[], int]
) -> int:
    """Gives the rows that the file keeps. What came after the checkpoint's last save goes, and is written again."""
    if format_name in BINARY_FORMATS:
        message = f"a checkpoint adds windows to its output, and {format_name} cannot be added to"
        raise OutputError(message, hint="write .csv or .jsonl")
    if not destination.withheld:
        return 0
    path, saved = os.path.realpath(destination.name), progress.saved

    def measure() -> dict[str, Any] | None:
        if destination.withheld or not (rows := count_rows()):
            return None
        with explaining_failure(destination.name, OutputError):
            # The checkpoint must not reach the disk before the windows that it no longer holds.
            os.fsync(destination.stream.fileno())
        size = destination.size
        return {"path": path, "format": format_name, "size": size, "rows": rows, "checksum": _check_end(path, size)}

    progress.measure = measure
    if not (saved and saved["path"] == path and os.path.exists(path) and os.path.getsize(path)):
        return 0
    hint = "move it away, and later windows go to a new file"
    if saved["format"] != format_name:
        raise OutputError(
            f"{destination.name} holds earlier windows as {saved['format']}, not {format_name}", hint=hint
        )
    if _check_end(path, saved["size"]) != saved["checksum"]:
        raise OutputError(f"{destination.name} has changed since the checkpoint's windows were written", hint=hint)
    destination.keep_old_start(saved["size"])
    return int(saved["rows"])


def _check_end(path: str, size: int) -> int | None:
    """A checksum of the last bytes before a place in a file, or None if they cannot be read."""
    try:
        with open(path, "rb") as file:
            start = file.seek(max(size - _CHECKED_BYTES, 0))
            return zlib.crc32(file.read(size - start))
    except OSError:
        return None
