"""Keep the whole process within 1.25 × the memory limit + 200 MB.

The executor counts what a query keeps. The memory that work needs for a moment, as for a sort, an answer or a plugin's
solver, is too varied to count, so it is checked when it is allocated. That changes the allocators of the process,
which only the command may do. Without `guarding_memory`, the functions here refuse nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from sql_stream.errors import LimitError
from sql_stream.memory_guard import _allocators
from sql_stream.settings import format_size, promised_peak

# Left for what no allocator of ours sees: stacks, libraries as they load, and compiled code's scratch space.
_UNSEEN_BYTES = 16 << 20
_UNSEEN_SHARE = 0.02
# A process that is large already, as after many statements at the prompt, may still grow by the limit and this much.
_LEAST_WORKING_BYTES = 96 << 20
_MOST_BYTES = 1 << 62
_limit = 0


@contextmanager
def guarding_memory(limit: int) -> Iterator[None]:
    """Run a statement under the limit. Threads are guarded too if they copy this context."""
    global _limit
    if not _allocators.install(import_module("numpy._core._multiarray_umath")._ARRAY_API):
        yield
        return
    ceiling = promised_peak(limit) - _UNSEEN_BYTES - int(_UNSEEN_SHARE * limit)
    ceiling = max(ceiling, _allocators.measure_resident() + limit + _LEAST_WORKING_BYTES)
    _limit = limit
    _allocators.set_ceiling(min(ceiling, _MOST_BYTES))
    try:
        with needing_memory("the query", "ask for less at once, or use fewer --threads"):
            yield
            # Work that was cut short and then passed over may have left a state half changed.
            if _allocators.has_refused():
                raise MemoryError
    finally:
        _allocators.set_ceiling(0)


@contextmanager
def needing_memory(holder: str, advice: str) -> Iterator[None]:
    """If the guard refuses memory inside this block, the error blames `holder`, such as "the sort"."""
    try:
        yield
    except BaseException as error:
        if (explained := explain_refusal(error, holder, advice)) is error:
            raise
        raise explained from error


def explain_refusal(error: BaseException, holder: str, advice: str) -> BaseException:
    """A LimitError if the guard has refused memory, whatever error a library made of that. Otherwise the error."""
    if isinstance(error, LimitError | KeyboardInterrupt | GeneratorExit) or not _allocators.has_refused():
        return error
    return over_the_limit(holder, advice, _limit)


def require_memory(size: int) -> None:
    """Raise MemoryError unless so many more bytes fit. It is for memory that neither numpy nor Python allocates."""
    if not _allocators.has_room_for(min(size, _MOST_BYTES)):
        raise MemoryError


def over_the_limit(holder: str, advice: str, limit: int) -> LimitError:
    message = f"{holder} needs more than the memory limit of {format_size(limit)}"
    return LimitError(message, hint=f"{advice}; or raise --memory")
