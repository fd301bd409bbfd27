"""Read an input that is needed whole before the query's own rows can stream."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable
from threading import Event

from sql_stream.columns import Frame
from sql_stream.errors import LimitError
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.memory_guard import over_the_limit
from sql_stream.settings import Settings, format_size
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class


@value_class
class SideReader:
    settings: Settings
    # Adds a note to the statement's result.
    note: Callable[[str], None]
    # For each holder in the statement.
    held_bytes: dict[object, int]

    def reserve(self, holder: object, size: int) -> bool:
        """Set a holder's size, if all that is held then fits the memory limit. If not, it holds nothing."""
        self.held_bytes[holder] = size
        if not (fits := sum(list(self.held_bytes.values())) <= self.settings.memory):
            del self.held_bytes[holder]
        return fits

    def explain_limit(self, work: str, advice: str) -> LimitError:
        if others := sum(list(self.held_bytes.values())):
            advice = f"the query's other joins and subqueries hold {format_size(others)}; {advice}"
        return over_the_limit(work, advice, self.settings.memory)

    def read_frames(self, source: Source, columns: Iterable[str], stop: Event) -> Generator[Frame, None, None]:
        """The batches that have rows, in order. Raises InterruptedError if it is stopped."""
        names, skipped = sorted(columns), Counter[str]()
        try:
            with decoding_lanes(source, names, self.settings.count_lanes(source.measure_pieces(names))) as lanes:
                for rows in lanes.wait_for_each(stop):
                    skipped += rows.skipped
                    if rows.frame.height:
                        yield Frame({name: rows.frame[name] for name in names}, rows.frame.height)
        finally:
            for note in [*(f"skipped {what} in {source.name}: {n:,}" for what, n in skipped.items()), *source.notes()]:
                self.note(note)
