"""READ's records=: the array at a path inside a JSON document, streamed as if it were the whole file."""

from sql_stream.errors import DataError, LimitError
from sql_stream.sources.text import _text
from sql_stream.sources.text.first_lines import SAMPLE_SIZE
from sql_stream.sources.text.json.json_guess import find_wrapper
from sql_stream.sources.transport.byte_input import Fill, SeekableInput
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.decompress import Chunks, chunks_of, fill_from
from sql_stream.value_class import value_class


def select_records(contents: Contents, path: str) -> Contents:
    return _SelectedRecords(contents.input, contents.compression, contents.encoding, path=path.removeprefix("$."))


@value_class
class _SelectedRecords(Contents):
    path: str = ""

    @property
    def plain_file(self) -> SeekableInput | None:
        return None

    def unwrap(self, fill: Fill) -> Fill:
        return fill_from(self._select(chunks_of(super().unwrap(fill))))

    def _select(self, document: Chunks) -> Chunks:
        selector = _text.ArrayFilter(self.path.encode())
        # The document's start, for an error to suggest another path from.
        head = bytearray()
        for chunk in document:
            if chunk is None:
                yield None
                continue
            head.extend(chunk[: SAMPLE_SIZE - len(head)])
            view = memoryview(bytearray(chunk))
            kept = selector.filter(view)
            self._check_fault(selector.fault, head)
            yield bytes(view[:kept])
        self._check_ending(selector, head)
        if selector.found:
            yield b"]"

    def _check_fault(self, fault: _text.Fault, head: bytearray) -> None:
        if fault == _text.Fault.NOT_AN_ARRAY:
            raise DataError(f"{self.name}: the value at {self.path!r} is not an array", hint=_suggest_path(head))
        if fault == _text.Fault.DEEP_JSON:
            raise LimitError(f"{self.name}: JSON is nested deeper than the limit of {_text.MAX_JSON_DEPTH} levels")
        if fault:
            raise DataError(f"{self.name}: the JSON is malformed: it closes a bracket that is not open")

    def _check_ending(self, selector: _text.ArrayFilter, head: bytearray) -> None:
        if selector.unfinished:
            raise DataError(f"{self.name}: the JSON is cut short: a bracket or a quote is not closed")
        if not selector.found and head.strip():
            raise DataError(f"{self.name} has no array at {self.path!r}", hint=_suggest_path(head))


def _suggest_path(head: bytearray) -> str | None:
    wrapper = find_wrapper(head.decode("utf-8-sig", "replace"))
    return wrapper.hint if wrapper else None
