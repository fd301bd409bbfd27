"""Take the messages from which a topic's format is guessed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from sql_stream.sources.kafka.kafka_client import Client
from sql_stream.sources.kafka.message_batches import Messages
from sql_stream.sources.kafka.message_blocks import NOT_TEXT, decode_values
from sql_stream.sources.kafka.partition_reading import Batching, read_as_they_come, read_range
from sql_stream.sources.request import Options
from sql_stream.sources.text.first_lines import SAMPLE_SIZE

# Partitions may hold different kinds of record, so several give a share each.
_SHARE = Batching((), 256, SAMPLE_SIZE // 4)
_MOST_PARTITIONS = 8


class TopicSample(NamedTuple):
    values: list[bytes]
    # Whether these are all the values in the ranges.
    complete: bool


def sample_ranges(client: Client, starts: Mapping[int, int], ends: Mapping[int, int], options: Options) -> TopicSample:
    shares: list[list[bytes]] = []
    complete = True
    for partition in (each for each in starts if starts[each] < ends[each]):
        if len(shares) == _MOST_PARTITIONS or sum(len(value) for share in shares for value in share) >= SAMPLE_SIZE:
            complete = False
            break
        batches = read_range(client, partition, starts[partition], ends[partition], _SHARE)
        if share := _take_first_values(client, batches, options):
            shares.append(share)
            complete = complete and next(batches, None) is None
    return TopicSample([value for share in shares for value in share], complete)


def sample_newest(
    client: Client, earliest: Mapping[int, int], ends: Mapping[int, int], options: Options
) -> list[bytes]:
    starts = {partition: max(end - _SHARE.most_messages, earliest[partition]) for partition, end in ends.items()}
    return sample_ranges(client, starts, ends, options).values or sample_ranges(client, earliest, ends, options).values


def wait_for_sample(client: Client, starts: Mapping[int, int], options: Options) -> list[bytes]:
    return _take_first_values(client, (each.messages for each in read_as_they_come(client, starts, ())), options)


def _take_first_values(client: Client, batches: Iterator[Messages], options: Options) -> list[bytes]:
    """Those of the first batch that has any text. A stray binary value is left for the scan to report."""
    for messages in batches:
        texts, skipped = decode_values(client.config.name, messages, replace(options, on_error="skip"))
        if len(texts):
            return texts.split_values()[: _SHARE.most_messages]
        if skipped[NOT_TEXT]:
            decode_values(client.config.name, messages, options)
    return []
