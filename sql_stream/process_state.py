"""Changes to the whole process that last only while some thread is inside Polars."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import Lock

_STANDARD_ERROR = 2
_copy_of_standard_error: int | None = None


def shared_between_threads(change: Callable[[], Iterator[None]]) -> Callable[[], AbstractContextManager[None]]:
    """As `contextmanager`, but the first thread to enter makes the change, and the last to leave undoes it."""
    lock, undoing, threads_inside = Lock(), ExitStack(), 0

    @contextmanager
    def enter() -> Iterator[None]:
        nonlocal threads_inside
        with lock:
            if not threads_inside:
                undoing.enter_context(contextmanager(change)())
            threads_inside += 1
        try:
            yield
        finally:
            with lock:
                threads_inside -= 1
                if not threads_inside:
                    undoing.close()

    return enter


def move_standard_error() -> None:
    """Give Python's messages a descriptor of their own. Only a program that owns its process may do this."""
    global _copy_of_standard_error
    if sys.__stderr__ and sys.stderr is sys.__stderr__:
        copy = _copy_of_standard_error = os.dup(_STANDARD_ERROR)
        sys.stderr = open(copy, "w", 1, sys.__stderr__.encoding, "backslashreplace", closefd=False)  # noqa: SIM115


@shared_between_threads
def hiding_panics() -> Iterator[None]:
    """Rust prints a panic before Python can catch it. That is hidden only after `move_standard_error`, because other
    threads' messages would otherwise be lost with it.
    """
    if _copy_of_standard_error is None:
        yield
        return
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), _STANDARD_ERROR)
    try:
        yield
    finally:
        os.dup2(_copy_of_standard_error, _STANDARD_ERROR)
