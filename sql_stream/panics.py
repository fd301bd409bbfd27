"""Keep the text of a panic in Polars off the screen. Rust prints it before Python can catch the panic."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_STANDARD_ERROR = 2
_lock = Lock()
_threads_inside = 0
_copy: int | None = None


def move_standard_error() -> None:
    """Give Python's messages a descriptor of their own. Only a program that owns its process may do this."""
    global _copy
    if sys.__stderr__ and sys.stderr is sys.__stderr__:
        _copy = os.dup(_STANDARD_ERROR)
        sys.stderr = open(_copy, "w", 1, sys.stderr.encoding, "backslashreplace", closefd=False)  # noqa: SIM115


@contextmanager
def hiding_panics() -> Iterator[None]:
    """It does nothing before `move_standard_error`, because other threads' messages would be lost too."""
    global _threads_inside
    if _copy is None:
        yield
        return
    with _lock:
        if not _threads_inside:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), _STANDARD_ERROR)
        _threads_inside += 1
    try:
        yield
    finally:
        with _lock:
            _threads_inside -= 1
            if not _threads_inside:
                os.dup2(_copy, _STANDARD_ERROR)
