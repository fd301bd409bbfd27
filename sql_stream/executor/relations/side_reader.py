"""Read an input that is needed whole before the query's own rows can stream."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable
from threading import Event

from sql_stream.columns import Frame
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.settings import Settings
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class


@value_class
class SideReader:
    settings: Settings
    # Adds a note to the statement's result.
    note: Callable[[str], None]

    def read_frames(self, source: Source, columns: Iterable[str], stop: Event) -> Generator[Frame, None, None]:
        """The batches that have rows, in order. Raises InterruptedError if it is stopped."""
        names, skipped = sorted(columns), Counter[str]()
        try:
            with decoding_lanes(source, names, self.settings.count_lanes(source.measure_pieces(names))) as lanes:
                while not lanes.finished:
                    if stop.is_set():
                        raise InterruptedError
                    if rows := lanes.poll():
                        skipped += rows.skipped
                        if rows.frame.height:
                            yield Frame({name: rows.frame[name] for name in names}, rows.frame.height)
        finally:
            for note in [*(f"skipped {what} in {source.name}: {n:,}" for what, n in skipped.items()), *source.notes()]:
                self.note(note)
