"""Tell whether Polars can work in this process.

A forked child inherits Polars' thread pool without its threads, so work that it hands to the pool waits for ever.
"""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from sql_stream.errors import QueryError

SPAWN_HINT = "start processes with multiprocessing.get_context('spawn') or 'forkserver'"
_POOL_THREAD = re.compile(rb"polars-\d|tokio|async-executor")
_was_running_at_fork = _is_broken = False


def require_working_polars() -> None:
    if _is_broken:
        message = "this query needs Polars, which cannot run in a process that was forked after its parent used it"
        raise QueryError(message, hint=SPAWN_HINT)


def _has_started_pool() -> bool:
    """Only Linux lists a process's threads. Elsewhere, having been imported must count as having started."""
    if "polars" not in sys.modules:
        return False
    names = []
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            names.append(path.read_bytes())
    return not names or any(map(_POOL_THREAD.match, names))


def _look_before_fork() -> None:
    global _was_running_at_fork
    _was_running_at_fork = _has_started_pool()


def _remember_in_child() -> None:
    global _is_broken
    _is_broken |= _was_running_at_fork


os.register_at_fork(before=_look_before_fork, after_in_child=_remember_in_child)
