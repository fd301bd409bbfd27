"""Follow an Arrow stream file, whose batches are read as a pipe's are, since a bookmark cannot stand among them."""

import os
import time

from sql_stream.errors import DataError
from sql_stream.sources.growing.file_watcher import FileWatcher
from sql_stream.sources.text.first_lines import has_enough_to_sample
from sql_stream.sources.transport.pipe import MOMENT, Pipe

_STREAM_START = b"\xff\xff\xff\xff"


def names_arrow_stream(watcher: FileWatcher) -> bool:
    """Whether the input is one named file, and that is an Arrow stream. It waits until the file has begun."""
    if [each.name for each in watcher.at_start if each.status] != watcher.paths[:1] or watcher.paths[1:]:
        return False
    while not has_enough_to_sample(watcher, MOMENT):
        pass
    try:
        with open(watcher.paths[0], "rb") as file:
            return file.read(len(_STREAM_START)) == _STREAM_START
    except OSError:
        return False


class FollowedArrow(Pipe):
    def as_file(self) -> None:
        return None

    def _receive(self, view: memoryview, wait: float) -> int | None:
        if count := os.preadv(self._fd, [view], self._received):
            return count
        if os.fstat(self._fd).st_size < self._received or not self.is_at(self.name):
            raise DataError(f"{self.name} was truncated or replaced, which an Arrow stream cannot be followed through")
        time.sleep(wait)
        return None
