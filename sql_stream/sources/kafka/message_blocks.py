"""Lay messages' values end to end as a block of text, in which each is exactly one line."""

from codecs import BOM_UTF8
from collections import Counter
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from sql_stream.errors import SKIP_HINT, DataError
from sql_stream.sources.kafka.message_batches import Messages, name_place
from sql_stream.sources.request import Options
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, Place, buffer_of
from sql_stream.value_class import value_class

# What may stand between values: a line feed, or else a rarer kind of white space if some value has several lines.
SEPARATORS = (b"\n", b"\v", b"\f")
NOT_TEXT = "values that are not text"


@value_class
class MessageBlock(Block):
    messages: Messages | None = None

    def find_messages(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Which message each place in the text belongs to."""
        assert self.messages is not None
        return np.searchsorted(self.messages.starts[1:-1], places, "right")

    def locate(self, offset: int) -> str:
        assert self.messages is not None
        (index,) = self.find_messages(np.array([offset]))
        return name_place(self.place.name, self.messages.partition, int(self.messages.offsets[index]))


def make_block(topic: str, messages: Messages, options: Options) -> tuple[MessageBlock, Counter[str]]:
    """Also counts the messages that were left out. Values are looked at one by one only if some are not UTF-8."""
    skipped: Counter[str] = Counter()
    messages = _drop_empty(messages, skipped)
    block, text = _as_block(topic, messages, b"\n"), messages.text
    is_utf8 = block.ascii or (_text.first_invalid(block.buffer) < 0 and BOM_UTF8 not in text)
    if not is_utf8 or 0 in text or options.encoding not in (None, "utf-8"):
        messages, more = decode_values(topic, messages, options)
        skipped += more
    elif _has_line_each(block):
        return block, +skipped
    stripped = list(map(bytes.rstrip, messages.split_values(), repeat(b"\r\n")))
    messages = _drop_empty(messages.with_values(stripped), skipped)
    for separator in SEPARATORS:
        block = _as_block(topic, messages, separator)
        if _has_line_each(block):
            return block, +skipped
    raise DataError(f"{block.locate(0)}: the value holds line feeds, vertical tabs and form feeds", hint=SKIP_HINT)


def decode_values(topic: str, messages: Messages, options: Options) -> tuple[Messages, Counter[str]]:
    """The messages whose values are text, as UTF-8, and a count of the others."""
    skipped: Counter[str] = Counter()
    messages = _drop_empty(messages, skipped)
    encoding, kept, values = options.encoding or "utf-8", [], []
    for index, value in enumerate(messages.split_values()):
        try:
            text = value.decode(encoding).removeprefix("\ufeff").rstrip("\r\n").encode()
        except UnicodeError:
            text = None
        if text is not None and 0 not in text:
            kept.append(index)
            values.append(text)
        elif options.on_error == "skip":
            skipped[NOT_TEXT] += 1
        else:
            raise _not_text_error(name_place(topic, messages.partition, messages.offsets[index]), value, encoding)
    return _drop_empty(messages.take(np.array(kept, np.int64)).with_values(values), skipped), +skipped


def _drop_empty(messages: Messages, skipped: Counter[str]) -> Messages:
    if (has_text := messages.lengths > 0).all():
        return messages
    skipped.update(
        {"tombstones": int((messages.lengths < 0).sum()), "empty values": int((messages.lengths == 0).sum())}
    )
    return messages.take(np.flatnonzero(has_text))


def _as_block(topic: str, messages: Messages, separator: bytes) -> MessageBlock:
    buffer = buffer_of(messages.text if separator == b"\n" else separator.join(messages.split_values()))
    line_ends, is_ascii = _text.survey(buffer, ord(separator))
    return MessageBlock(buffer, ord(separator), line_ends, is_ascii, False, Place(topic, lambda: 1), messages=messages)


def _has_line_each(block: MessageBlock) -> bool:
    return block.line_ends < max(len(block.messages or ()), 1)


def _not_text_error(place: str, value: bytes, encoding: str) -> DataError:
    if value.startswith((b"Obj\x01", b"\xc3\x01")) or (value.startswith(b"\0\0") and len(value) > 5):
        message = f"{place}: the value starts like Avro, or like a value with a schema registry's header"
        return DataError(message, hint="only text can be read, such as plain JSON, CSV and log lines")
    hint = f"Avro and Protobuf cannot be read; READ's encoding= names another encoding; {SKIP_HINT}"
    return DataError(f"{place}: the value is not {encoding.upper()} text: it starts with {value[:16]!r}", hint=hint)
