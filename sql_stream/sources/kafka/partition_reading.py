"""The orders in which partitions are read: by turns up to fixed ends, or as their messages come."""

import time
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from sql_stream.sources.activity import Activity
from sql_stream.sources.kafka.kafka_client import EARLIEST, LATEST, Client
from sql_stream.sources.kafka.message_batches import TIMESTAMP, Messages
from sql_stream.value_class import value_class

# At the end of a turn, what the client has fetched ahead is thrown away. So turns are long.
_BATCHES_IN_A_TURN = 16
_MESSAGES_IN_A_SEARCH = 4096
_SECONDS_BETWEEN_CHECKS = 2.0


class Delivery(NamedTuple):
    """A batch, which may be empty, and how the reading stands after it."""

    messages: Messages
    next_offsets: dict[int, int]
    awaited: frozenset[str]
    caught_up: frozenset[str] = frozenset()


@value_class
class Batching:
    columns: Collection[str]
    most_messages: int
    most_bytes: int


def read_range(client: Client, partition: int, start: int, end: int, batching: Batching) -> Iterator[Messages]:
    """Batches whose cuts depend on the messages alone, and not on how they arrived."""
    held: list[Messages] = []
    count = size = 0
    for messages in _receive_range(client, partition, start, end, batching.columns, batching.most_messages):
        held.append(messages)
        count, size = count + len(messages), size + len(messages.text) + 1
        while count >= batching.most_messages or size >= batching.most_bytes:
            joined = Messages.join(held)
            cut = min(int(np.searchsorted(joined.starts, batching.most_bytes)), batching.most_messages, count)
            yield joined.cut(0, cut)
            held = [joined.cut(cut, count)]
            count, size = count - cut, int(held[0].starts[-1])
    if count:
        yield Messages.join(held)


def _receive_range(
    client: Client, partition: int, start: int, end: int, columns: Collection[str], batch_length: int
) -> Iterator[Messages]:
    """Compaction and transactions leave gaps, so there may be no message just before the end."""
    count = 0
    if start < end:
        client.assign({partition: start})
    while start < end:
        deadline = time.monotonic() + client.config.timeout_seconds
        # What ends where a batch does need not be cut, which would copy it.
        most = min(end - start, batch_length - count % batch_length)
        while not (received := client.receive(columns, partition, most)).batches:
            if received.ends.get(partition, start) >= end:
                return
            if time.monotonic() > deadline:
                raise client.timeout_error(f"partition {partition} was read up to offset {start} of {end}")
        (messages,) = received.batches
        start, count = max(messages.next_offset, received.ends.get(partition, 0)), count + len(messages)
        if messages.offsets[0] < end:
            yield messages if start <= end else messages.cut(0, int(np.searchsorted(messages.offsets, end)))


def read_by_turns(
    client: Client, spare: Client, starts: Mapping[int, int], ends: Mapping[int, int], batching: Batching
) -> Iterator[Delivery]:
    """The same order on every run. Taking turns keeps the partitions abreast, so that windows can close.

    While one client is read from, the other fetches the start of the next turn.
    """
    offsets = dict(starts)
    turns = deque(partition for partition in starts if starts[partition] < ends[partition])
    while turns:
        partition, count = turns.popleft(), 0
        others = frozenset(map(str, turns))
        client.assign({partition: offsets[partition]})
        if turns:
            spare.assign({turns[0]: offsets[turns[0]]})
        batches = read_range(client, partition, offsets[partition], ends[partition], batching)
        for messages in islice(batches, _BATCHES_IN_A_TURN if turns else None):
            offsets[partition], count = messages.next_offset, count + 1
            yield Delivery(messages, dict(offsets), others | {str(partition)})
        if turns and count == _BATCHES_IN_A_TURN and offsets[partition] < ends[partition]:
            turns.append(partition)
        else:
            offsets[partition] = ends[partition]
            yield Delivery(Messages.none(partition, batching.columns), dict(offsets), others)
        client, spare = spare, client


def read_as_they_come(client: Client, starts: Mapping[int, int], columns: Collection[str]) -> Iterator[Delivery]:
    """Read all partitions at once and without end, those that are added too."""
    offsets, activity = dict(starts), Activity()
    # A partition has unread messages until the broker says that it has no more.
    unread = set(offsets)
    awaited: frozenset[str] | None = None
    client.assign(offsets)
    check_due = time.monotonic() + _SECONDS_BETWEEN_CHECKS
    while True:
        if time.monotonic() >= check_due:
            added = client.find_offsets(set(client.list_partitions()) - offsets.keys(), EARLIEST)
            if added:
                client.assign(added, adding=True)
                offsets |= added
            # This also finds out a dead broker, whose partitions would otherwise just look idle.
            unread |= {each for each, end in client.find_offsets(offsets, LATEST).items() if offsets[each] < end}
            check_due = time.monotonic() + _SECONDS_BETWEEN_CHECKS
        batches, ends = client.receive(columns)
        arrived = {messages.partition for messages in batches}
        unread = (unread | arrived) - ends.keys()
        before, awaited = awaited, activity.awaited(map(str, unread), map(str, arrived))
        caught_up = awaited.difference(map(str, unread | arrived))
        for messages in batches:
            offsets[messages.partition] = messages.next_offset
            if messages.partition not in unread:
                caught_up |= {str(messages.partition)}
            yield Delivery(messages, dict(offsets), awaited, caught_up)
        offsets |= {partition: max(end, offsets[partition]) for partition, end in ends.items()}
        if (awaited != before or ends) and not batches:
            yield Delivery(Messages.none(min(offsets), columns), dict(offsets), awaited, caught_up)


def find_time(
    client: Client, earliest: Mapping[int, int], ends: Mapping[int, int], milliseconds: int
) -> dict[int, int]:
    """Each partition's first offset at or after a time, or else its end."""

    def search(partition: int, start: int) -> int:
        for messages in _receive_range(client, partition, start, ends[partition], [TIMESTAMP], _MESSAGES_IN_A_SEARCH):
            if len(found := messages.offsets[messages.extras[TIMESTAMP] >= milliseconds]):
                return int(found[0])
        return ends[partition]

    def confirm(partition: int, answer: int) -> int:
        """Some servers have no index of messages' times, and answer with either end. The message before shows that."""
        answer = ends[partition] if answer < 0 else min(answer, ends[partition])
        found = search(partition, max(answer - 1, earliest[partition]))
        return found if found >= answer else search(partition, earliest[partition])

    answers = client.find_offsets(ends, milliseconds)
    return {partition: confirm(partition, answers[partition]) for partition in ends}
