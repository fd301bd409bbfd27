"""A session's inputs. Those that can be read only once are remembered, and kept on disk if they are wanted again."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING

from sql_stream.columns.forking import SPAWN_HINT
from sql_stream.errors import DataError, QueryError
from sql_stream.saved.signature import is_sketch_file
from sql_stream.settings import Settings
from sql_stream.sources.opening import (
    is_topic,
    list_input,
    names_files,
    open_source,
    require_kafka_extra,
    scheme_plugin,
)
from sql_stream.sources.python.iterators import OneShot, is_one_shot
from sql_stream.sources.request import PathList, Request, TableName
from sql_stream.sources.source import Source
from sql_stream.sources.text.first_lines import SlowInput
from sql_stream.sources.transport.open_file import OpenFile, is_open_file
from sql_stream.sources.transport.paths import Address, Listing, NoFiles, as_path
from sql_stream.sources.transport.pipe import Pipe, is_pipe

if TYPE_CHECKING:
    from sql_stream.sources.growing.file_watcher import FileWatcher
    from sql_stream.sources.kafka.topic_watch import TopicWatch
    from sql_stream.sources.remote.remote_listing import RemoteListing


class Inputs:
    """Each is known by its path, glob or table name, or by None if it is `stream`."""

    def __init__(self, stream: object) -> None:
        self.stream = stream
        self.tables: Mapping[str, object] = {}
        self._pipes: dict[str, Pipe] = {}
        self.forget_listings()
        self._one_shots: list[tuple[object, OneShot | OpenFile]] = []
        # For each input that is read only once, by path or by object: its lock, and the process that first read it.
        self._claims: dict[str | int, tuple[RLock, int]] = {}
        self._held_locks: ExitStack | None = None

    @contextmanager
    def for_query(self, stream: object, tables: Mapping[str, object]) -> Iterator["Inputs"]:
        """A view that other threads' queries cannot change. They wait for any pipe or iterator that it has opened."""
        view = copy(self)
        if stream is not None:
            self.stream = view.stream = stream
        self.tables = view.tables = {**self.tables, **tables}
        with ExitStack() as held_locks:
            view.forget_listings()
            view._held_locks = held_locks
            yield view

    def forget_listings(self) -> None:
        """A folder or a glob is listed once for each statement, and a topic's ends are found once."""
        self._listings: dict[str, Listing | RemoteListing | NoFiles] = {}
        self._watchers: dict[str | None, FileWatcher] = {}
        self._topic_watches: dict[str | None, TopicWatch] = {}
        self._topic_ends: dict[str, dict[int, int]] = {}

    def open(self, pattern: str | None, request: Request, settings: Settings, keep: bool) -> Source:
        if files := self.sketch_files(pattern):
            raise QueryError(f"{files[0]} is a saved sketch", hint="select its calls FROM its path, or DESCRIBE it")
        if (request.follow or request.checkpoint) and (watcher := self._watcher(pattern, settings)):
            from sql_stream.sources.growing.followed_arrow import FollowedArrow, names_arrow_stream
            from sql_stream.sources.growing.growing_files import GrowingFiles

            if not request.checkpoint and request.start == "earliest" and names_arrow_stream(watcher):
                return open_source(FollowedArrow.open(watcher.paths[0], settings.spool), request, self._list, 0)
            return GrowingFiles(watcher, request)
        target = self._target(pattern, settings)
        if request.start != "earliest" and (self._paths(pattern) or isinstance(target, Pipe)):
            raise QueryError("start applies to a Kafka topic, and to files under --follow or --checkpoint")
        if request.checkpoint and isinstance(target, Pipe):
            raise QueryError(f"{target.name} cannot be read again, so it cannot have a checkpoint", hint="name a file")
        for part in target if self._paths(pattern) and isinstance(target, list) else [target]:
            if isinstance(part, Pipe | OneShot):
                part.keep = keep or (part.keep and not request.live)
        if request.start == "latest" and pattern in self._topic_watches and self._topic_watches[pattern].was_empty:
            # All that the topic has came after the query began.
            request = replace(request, options={**request.options, "start": "earliest"})
        source = open_source(target, request, self._list, settings.spool, self._topic_ends)
        if isinstance(pattern, TableName) and not self._paths(pattern):
            source.name = f"the table {pattern}"
        return source

    def sketch_files(self, pattern: str | None) -> list[str]:
        """The input's files, if it is saved sketches."""
        listings = [self._try_listing(path) for path in self._paths(pattern) if not is_pipe(path)]
        if not any(file.lower().endswith(".sketch") for listing in listings for file in listing.files):
            first = next((listing for listing in listings if listing.files), None)
            if not first or not (is_sketch_file(first.files[0]) if isinstance(first, Listing) else first.is_sketch()):
                return []
        return [file for each in listings for file in (each.files if isinstance(each, Listing) else each.sketch_copies)]

    def find_pipe(self, pattern: str | None, settings: Settings) -> SlowInput | None:
        """The pipe, the followed files or the followed topic that the input is, if it is any of them."""
        if settings.follow and (watcher := self._watcher(pattern, settings)):
            is_wrong = watcher.missing and not watcher.missing.may_come
            return None if is_wrong else watcher
        target = self._target(pattern, settings)
        if settings.follow and isinstance(target, str) and is_topic(target) and not scheme_plugin(target):
            require_kafka_extra()
            from sql_stream.sources.kafka.topic_watch import TopicWatch

            if pattern not in self._topic_watches:
                self._topic_watches[pattern] = TopicWatch(target, settings.kafka_config)
            return self._topic_watches[pattern]
        first = target[0] if self._paths(pattern) and isinstance(target, list) else target
        return first if isinstance(first, Pipe) else None

    def close(self) -> None:
        own: list[Pipe | OneShot] = [self.stream] if isinstance(self.stream, Pipe) else []
        claims = list(self._claims.values())
        # A forked child leaves its parent's inputs alone: their locks may belong to threads that it does not have.
        if any(process != os.getpid() for _, process in claims):
            return
        with ExitStack() as held_locks:
            for lock, _ in claims:
                held_locks.enter_context(lock)
            for resource in [*own, *self._pipes.values(), *(one_shot for _, one_shot in self._one_shots)]:
                resource.close()

    def _claim(self, key: str | int) -> None:
        lock, process = self._claims.setdefault(key, (RLock(), os.getpid()))
        if process != os.getpid():
            message = "this input can be read only once, and the process that this one was forked from has opened it"
            raise QueryError(message, hint=f"give the child an input of its own, or {SPAWN_HINT}")
        if self._held_locks is not None:
            self._held_locks.enter_context(lock)

    def _given(self, pattern: str | None) -> object:
        """A lone address is given as text, which is how a plugin for its scheme is found."""
        target = self.tables.get(pattern) if isinstance(pattern, TableName) else pattern
        target = self.stream if pattern is None else target
        lone = target[0] if isinstance(target, list | tuple) and len(target) == 1 else target
        return os.fspath(lone) if isinstance(lone, Address) else target

    def _paths(self, pattern: str | None) -> list[Path | Address]:
        if isinstance(pattern, PathList):
            return list(map(as_path, pattern.paths))
        target = self._given(pattern)
        if isinstance(target, str | os.PathLike):
            return [] if isinstance(target, str) and (scheme_plugin(target) or is_topic(target)) else [as_path(target)]
        if (
            isinstance(target, list | tuple)
            and names_files(target)
            and not any(isinstance(each, Pipe) for each in target)
        ):
            return list(map(as_path, target))
        return []

    def _target(self, pattern: str | None, settings: Settings) -> object:
        if paths := self._paths(pattern):
            return [self._pipe(Path(path), settings) if is_pipe(path) else path for path in paths]
        given = self._given(pattern)
        if pattern is None and given is None:
            raise QueryError(
                "no input was given for stream", hint="name a file, as in FROM 'data.csv', or try FROM RANGE(100)"
            )
        if isinstance(given, Pipe) or not (is_one_shot(given) or is_open_file(given)):
            return given
        self._claim(id(given))
        if not any(origin is given for origin, _ in self._one_shots):
            reader = OpenFile if is_open_file(given) else OneShot
            self._one_shots.append((given, reader(given, settings.spool)))
        return next(one_shot for origin, one_shot in self._one_shots if origin is given)

    def _pipe(self, path: Path, settings: Settings) -> Pipe:
        self._claim(str(path))
        for pipe in (self.stream, *self._pipes.values()):
            if isinstance(pipe, Pipe) and pipe.is_at(path):
                return pipe
        if str(path) not in self._pipes:
            self._pipes[str(path)] = Pipe.open(path, settings.spool)
        return self._pipes[str(path)]

    def _watcher(self, pattern: str | None, settings: Settings) -> "FileWatcher | None":
        """None unless the input is files. It is made once for a statement, as its first look is what 'latest' means."""
        paths = self._paths(pattern)
        if not paths or any(map(is_pipe, paths)):
            return None
        from sql_stream.sources.growing.file_watcher import FileWatcher

        if pattern not in self._watchers:
            self._watchers[pattern] = FileWatcher(paths, settings.checkpoint)
        return self._watchers[pattern]

    def _list(self, path: os.PathLike[str] | str) -> "Listing | RemoteListing":
        if (key := os.fspath(path)) not in self._listings:
            try:
                self._listings[key] = list_input(path)
            except NoFiles as error:
                self._listings[key] = error
        if isinstance(found := self._listings[key], NoFiles):
            raise found
        return found

    def _try_listing(self, path: Path | Address) -> "Listing | RemoteListing":
        """A missing file is left for whoever opens it to report. A server that has failed is not asked twice."""
        try:
            return self._list(path)
        except DataError as error:
            if isinstance(path, Address) and not isinstance(error, NoFiles):
                raise
            return Listing([])
