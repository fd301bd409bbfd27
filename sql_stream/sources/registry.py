"""Choose the reader for a file: by its first bytes, by what READ says, or by its name."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module

from sql_stream.errors import DataError
from sql_stream.input_formats import BUILT_IN_FORMATS, TEXT_READER, Format, all_formats, format_with_suffix
from sql_stream.sources.file_reader import FileReader
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.transport.contents import Contents, has_compressed_suffix, suffix_of
from sql_stream.sources.transport.file_signatures import refuse_foreign, wide_encoding

Opener = Callable[[Contents, Request, Options, Notes], FileReader | None]
_WORKBOOK_STARTS = (b"PK", b"\xd0\xcf\x11\xe0")


def options_for(name: str, request: Request) -> Options:
    """READ's options, checked. Those for another package's format are for that package to check."""
    named = str(request.options.get("format") or "").lower()
    expected = all_formats().get(named) if named else format_with_suffix(suffix_of(name))
    if expected and expected.plugin:
        return Options.of({"format": expected.name, "on_error": request.options.get("on_error")})
    return Options.of(request.options)


def open_reader(input: ByteInput, request: Request, options: Options, notes: Notes) -> FileReader | None:
    """None if there is nothing in the file."""
    contents, head = Contents.of(input, request.live)
    chosen = _choose_format(contents, head, options)
    if chosen is None or chosen.reader == TEXT_READER:
        options.refuse(chosen.name if chosen else "text", "sheet")
        refuse_foreign(head, input.name)
        contents = replace(contents, encoding=options.encoding or wide_encoding(head, input.name))
    elif request.options:
        options.refuse(
            chosen.name,
            *(name for name in vars(options) if name not in ("format", "on_error", "start", *chosen.options)),
        )
    return _import_opener(chosen.reader if chosen else TEXT_READER)(contents, request, options, notes)


def holds_text(input: ByteInput, head: bytes, options: Options) -> bool:
    """Whether an input with these first bytes, decompressed, is records of text from start to end."""
    chosen = _choose_format(Contents(input), head, options)
    return (chosen is None or chosen.reader == TEXT_READER) and not options.records


@cache
def _import_opener(name: str) -> Opener:
    module, _, function = name.partition(":")
    opener: Opener = getattr(import_module(module), function)
    return opener


def is_cut_to_nothing(input: ByteInput) -> bool:
    """Whether a file has no bytes although its name, such as .parquet or .gz, says that it must have some."""
    if input.size != 0:
        return False
    known = format_with_suffix(suffix_of(input.name))
    binary = known and known.reader != TEXT_READER and not known.plugin
    return bool(binary) or has_compressed_suffix(input.name) or input.name.lower().endswith(".zip")


def _choose_format(contents: Contents, head: bytes, options: Options) -> Format | None:
    """None means that the file is text, whose format is to be guessed from a sample."""
    named = all_formats()[options.format] if options.format else None
    if named and named.plugin:
        return named
    for known in BUILT_IN_FORMATS.values():
        if known.signature and re.match(known.signature, head, re.DOTALL):
            if named not in (None, known):
                raise DataError(f"{contents.name} is {known.name.title()}, not {options.format}")
            return known
    is_file = contents.input.size or (contents.input.is_remote and head)
    suggested = format_with_suffix(contents.suffix) if is_file else None
    # Many programs give tab-separated text the ending .xls.
    if suggested and suggested.name == "xlsx" and not head.startswith(_WORKBOOK_STARTS):
        suggested = None
    return named or (suggested if suggested and not suggested.plugin else None)
