"""A Kafka topic as a source."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import partial
from threading import Event

import numpy as np

from sql_stream.columns import Column, Frame
from sql_stream.errors import DataError, QueryError
from sql_stream.schema import Field, Type
from sql_stream.sources.file_reader import FieldPath, Selection, Wanted
from sql_stream.sources.kafka.client_config import ClientConfig
from sql_stream.sources.kafka.kafka_client import EARLIEST, LATEST, Client
from sql_stream.sources.kafka.message_batches import MESSAGE_COLUMNS, PARTITION, Messages
from sql_stream.sources.kafka.partition_reading import Batching, Delivery, find_time, read_as_they_come, read_by_turns
from sql_stream.sources.kafka.topic_sample import sample_newest, sample_ranges, wait_for_sample
from sql_stream.sources.kafka.value_reader import ValueReader, count_without_reading, refuse_file_options
from sql_stream.sources.named_fields import NamedFields, columns_without_sample, watch_late_fields
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Mark, Piece, Position, Rows, Scan, Source
from sql_stream.sources.transport import _transport

_START_AFRESH = "remove the checkpoint to start again from what the topic has now"


class Topic(Source):
    """Its ends are fixed when it is opened, so that every pass sees the same rows. A followed one has no ends."""

    # For each partition, the offset at which a scan starts, and the one that the last scan has come to.
    _starts: dict[int, int]
    _reached: dict[int, int]

    def __init__(self, address: str, request: Request, shared_ends: dict[str, dict[int, int]] | None = None) -> None:
        """`shared_ends` are those of the topics that the statement has opened, so that all its parts see one state."""
        self._config = ClientConfig.of(address, request.kafka_config, request.follow)
        self._request, self._options, self._notes = request, Options.of(request.options), Notes()
        refuse_file_options(self._options)
        self.name, self.rereadable = self._config.name, not request.follow
        self.skips_errors = self._options.on_error == "skip"
        with Client(self._config) as client:
            partitions, self._cluster_id = client.list_partitions(), client.cluster_id
            earliest = client.find_offsets(partitions, EARLIEST)
            self._ends = client.find_offsets(partitions, LATEST)
            if shared_ends is not None and self.rereadable:
                self._ends = shared_ends.setdefault(self.name, self._ends)
            self._earliest = {each: min(earliest.get(each, 0), end) for each, end in self._ends.items()}
            self._start_at(self._find_starts(client))
            self._reader = self._guess_format(client)
        reader = self._reader
        self.columns = (
            list(map(Field, reader.names, reader.types())) if reader else columns_without_sample(request, self._options)
        )
        self._fields = NamedFields(self.columns, reader)
        own_names = {column.name.lower() for column in self.columns}
        self._message_columns = {name: type_ for name, type_ in MESSAGE_COLUMNS.items() if name not in own_names}
        # What the first pass found in each batch, by its partition and the offset that it was read from.
        self._checksums: dict[tuple[int, int], int] = {}
        self._reads_nothing = request.start == "latest" and not request.follow

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        extras = [name for name in scan.columns if name in self._message_columns]
        wanted = [Wanted(name, self._fields.paths[name]) for name in scan.columns if name not in extras]
        if self._reader:
            self._reader.note_header(Selection(wanted))
        starts = self._starts if self._request.follow else self._select_partitions(scan)
        self._require_retained(starts)
        self._reached = reached = dict(self._starts)
        with closing(self._read(starts, extras, scan.stop)) as deliveries:
            for delivery in deliveries:
                partition = delivery.messages.partition
                start = reached.get(partition, 0)
                reached |= delivery.next_offsets
                if self.rereadable:
                    self._require_unchanged(delivery.messages, start)
                mark = Mark(str(partition), delivery.awaited, self.end_position(), delivery.caught_up)
                yield partial(self._decode, delivery.messages, wanted, extras, reached[partition] - start, mark)

    def resume(self, position: Position | None) -> None:
        self._reads_nothing = False
        if position is None:
            return
        if position.get("topic") != self._config.topic or position.get("cluster") != self._cluster_id:
            raise QueryError(f"the checkpoint was made from another source than {self.name}")
        offsets = {int(partition): offset for partition, offset in position["offsets"].items()}
        for partition, offset in offsets.items():
            if offset > self._ends.get(partition, -1):
                message = f"{self.name}: partition {partition} does not reach offset {offset}, where the checkpoint is"
                raise DataError(message, hint=f"was the topic deleted and made again? If so, {_START_AFRESH}")
        # A partition that has been added since is read from its very start.
        self._start_at(dict.fromkeys(self._ends, 0) | offsets)

    def end_position(self) -> Position:
        offsets = {str(partition): offset for partition, offset in self._reached.items()}
        return {"cluster": self._cluster_id, "topic": self._config.topic, "offsets": offsets}

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        if len(path) == 1 and (name := path[0].lower()) in self._message_columns:
            return Field(name, self._message_columns[name])
        return self._fields.find(path)

    def unlisted_fields(self) -> list[tuple[FieldPath, Type]]:
        own = self._reader.unlisted_fields() if self._reader else []
        return own + [((name,), type_) for name, type_ in self._message_columns.items()]

    def guesses(self) -> dict[str, str]:
        return self._reader.guesses() if self._reader else {}

    def notes(self) -> list[str]:
        if self._reads_nothing:
            return [f"start='latest' passes over all that {self.name} has; --follow waits for new messages"]
        return self._notes.all() + self._fields.describe_empty(self._notes, self.columns)

    def _find_starts(self, client: Client) -> dict[int, int]:
        start = self._request.start
        if isinstance(start, datetime):
            return find_time(client, self._earliest, self._ends, max(round(start.timestamp() * 1000), 0))
        return self._ends if start == "latest" else self._earliest

    def _start_at(self, starts: dict[int, int]) -> None:
        self._starts = self._reached = starts
        if self.rereadable:
            self.size = self.estimated_rows = sum(end - starts[partition] for partition, end in self._ends.items())

    def _guess_format(self, client: Client) -> ValueReader | None:
        """None if there is no value to go by."""
        request, options = self._request, self._options
        values, complete = sample_ranges(client, self._starts, self._ends, options)
        if not values and self._starts != self._earliest:
            values, complete = sample_newest(client, self._earliest, self._ends, options), False
        if not values and request.follow:
            values = wait_for_sample(client, self._ends, options)
        if not values:
            return None
        request = replace(request, mentioned=request.mentioned.difference(MESSAGE_COLUMNS))
        return ValueReader(self.name, values, complete and not request.follow, request, options, self._notes)

    def _select_partitions(self, scan: Scan) -> dict[int, int]:
        """The starts of those that the filter may want."""
        if not (scan.filter and PARTITION in scan.filter.columns and PARTITION in self._message_columns):
            return self._starts
        numbers = Column.of(np.array(list(self._starts), np.int64))
        wanted = scan.filter.may_match_values(Frame({PARTITION: numbers}, len(numbers)))
        return {partition: self._starts[partition] for partition in numbers.values[wanted].tolist()}

    def _require_retained(self, starts: dict[int, int]) -> None:
        for partition, start in starts.items():
            if start < (first := self._earliest[partition]):
                lost = f"offsets {start} to {first - 1} of partition {partition}"
                raise DataError(f"{self.name}: {lost} expired before they were read", hint=_START_AFRESH)

    def _read(self, starts: dict[int, int], extras: list[str], stop: Event) -> Generator[Delivery, None, None]:
        with Client(self._config, stop) as client:
            if self._request.follow:
                yield from read_as_they_come(client, starts, extras)
            else:
                batching = Batching(extras, max(self._request.batch_rows // 4, 1), self._request.piece_size)
                with Client(self._config, stop) as spare:
                    yield from read_by_turns(client, spare, starts, self._ends, batching)

    def _require_unchanged(self, messages: Messages, start: int) -> None:
        """Compaction removes messages in silence. A partition's last batch is empty, so a lost tail shows too."""
        checksum = _transport.checksum(messages.offsets.tobytes() + messages.lengths.tobytes())
        if self._checksums.setdefault((messages.partition, start), checksum) != checksum:
            raise DataError(
                f"{self.name}: partition {messages.partition} changed between passes, at or after offset {start}",
                hint="compaction may have removed messages; run the query again, or allow one pass with --passes 1",
            )

    def _decode(
        self, messages: Messages, wanted: list[Wanted], extras: list[str], size: int, mark: Mark
    ) -> Iterator[Rows]:
        if self._reader:
            rows = self._reader.decode(messages, wanted, extras)
        else:
            rows = count_without_reading(self.name, messages, self._options, wanted, extras)
        yield replace(watch_late_fields(self._notes, rows) if self._fields.unseen else rows, size=size, mark=mark)
