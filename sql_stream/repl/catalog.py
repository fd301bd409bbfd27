"""What the prompt knows by name: functions, sources and columns."""

from collections import defaultdict

from sql_stream.errors import SqlStreamError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import list_functions
from sql_stream.planner.aggregate_names import EXACT_KEYS, TRANSLATIONS
from sql_stream.planner.environment import HOP, WINDOW_FUNCTIONS
from sql_stream.repl.function_details import TABLE_FUNCTIONS, Function, describe_function
from sql_stream.schema import Type
from sql_stream.session import Session
from sql_stream.sources.text.first_lines import has_enough_to_sample
from sql_stream.sources.transport.paths import is_remote
from sql_stream.sources.transport.pipe import Pipe, is_pipe


class Catalog:
    def __init__(self, session: Session, params: list[str]) -> None:
        self.session = session
        self.params = params
        self._functions: dict[str, Function | None] = {}
        self._fields: dict[str, list[tuple[tuple[str, ...], Type]]] = {}

    def names(self) -> list[str]:
        """Every function, sketches first."""
        return list(dict.fromkeys([*self.aggregates(), *list_functions(), *WINDOW_FUNCTIONS, HOP, *TABLE_FUNCTIONS]))

    def aggregates(self) -> list[str]:
        common = (name for name in AGGREGATES if " " not in name)
        return [*self.session.registry.functions(), *common, *EXACT_KEYS, *TRANSLATIONS]

    def function(self, name: str) -> Function | None:
        if name not in self._functions:
            self._functions[name] = describe_function(name, self.session.registry)
        return self._functions[name]

    def methods(self) -> dict[str, list[str]]:
        """For each method's name, the functions that have such a method. No plugin is loaded for it."""
        registry, functions = self.session.registry, defaultdict(list)
        for function in registry.functions():
            for plugin in registry.plugins(function):
                functions[plugin.method].append(function)
        return dict(functions)

    def sources(self) -> list[str]:
        return ["stream"] * (self.session.stream is not None) + list(self.session.streams)

    def stream_name(self) -> str | None:
        stream = self.session.stream
        if isinstance(stream, list):
            return ", ".join(map(str, stream))
        return stream.name if isinstance(stream, Pipe) else None

    def fields(self, source: str) -> list[tuple[tuple[str, ...], Type]]:
        """Columns and nested keys. It is empty if the source is wrong, or if reading it would block the prompt."""
        if source not in self._fields:
            if self._would_wait(source):
                return []
            try:
                self._fields[source] = self.session.fields(source)
            except SqlStreamError:
                self._fields[source] = []
        return self._fields[source]

    def is_saved(self, source: str) -> bool:
        name = self.stream_name() if source == "stream" else source.strip("'")
        return (name or "").lower().endswith(".sketch")

    def forget(self) -> None:
        """Files and streams may have changed."""
        self._fields.clear()

    def _would_wait(self, source: str) -> bool:
        if "'" in source:
            # An address that is still being typed must not be asked for.
            return is_remote(path := source.split("'")[1]) or is_pipe(path)
        stream = self.session.stream
        if isinstance(stream, Pipe):
            return "(" not in source and not has_enough_to_sample(stream, 0)
        return isinstance(stream, list) and any(map(is_pipe, stream))
