"""Ask a store for many new objects together, since one at a time would be mostly waiting."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.growing.seen_file import SeenFile
from sql_stream.sources.remote.fetching import Fetch
from sql_stream.sources.remote.read_ahead import LARGEST_BLOCK, start_early


def fetch_heads(files: Sequence[SeenFile]) -> None:
    """Fill in each one's `text`, which holds the bytes that it is recognised by."""
    fetches = [(each, Fetch(partial(FileText, each.input, each.options))) for each in files if each.input]
    for file, fetch in fetches:
        file.text = fetch.result()


def fetch_early(unread: Sequence[tuple[Bookmark, SeenFile]]) -> Iterator[tuple[Bookmark, SeenFile]]:
    """The files are copies, so that the fetched bytes go once each has been read."""

    def start(pair: tuple[Bookmark, SeenFile]) -> tuple[Bookmark, SeenFile]:
        bookmark, file = pair
        if not file.input or bookmark.offset:
            return pair
        return bookmark, replace(file, input=file.input.opening(to_scan=True))

    return start_early(unread, start, lambda pair: min(pair[1].size, LARGEST_BLOCK))
