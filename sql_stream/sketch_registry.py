"""Find methods by entry point, importing only those of the functions that a query calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from sql_stream.entry_points import EntryPoint, entry_points
from sql_stream.errors import LimitError, PluginError, SqlStreamError
from sql_stream.memory_guard import explain_refusal
from sql_stream.plugin import API_VERSION, Input, Method, Parameter
from sql_stream.value_class import value_class

GROUP = "sql_stream.sketches"
# Other names for a function, as `alias = "function"`.
ALIAS_GROUP = "sql_stream.aliases"


@value_class
class Plugin:
    """One method of one function, perhaps not yet imported."""

    function: str
    method: str
    origin: EntryPoint | type[Method]

    def __str__(self) -> str:
        return f"{self.function}.{self.method}"

    @property
    def built_in(self) -> bool:
        return not isinstance(self.origin, type) and self.origin.module.startswith("sql_stream_plugins.")

    @property
    def package(self) -> str:
        return self.origin.__module__ if isinstance(self.origin, type) else self.origin.package

    def load(self) -> type[Method]:
        try:
            loaded = self.origin if isinstance(self.origin, type) else self.origin.load()
        except (Exception, SystemExit) as error:
            raise self.error(f"could not be imported: {type(error).__name__}: {error}") from error
        if not (isinstance(loaded, type) and issubclass(loaded, Method)):
            raise self.error("is not a subclass of sql_stream.plugin.Method")
        if loaded.api_version != API_VERSION:
            raise self.error(f"wants plugin API version {loaded.api_version}, and this is version {API_VERSION}")
        for name, kind in (("inputs", Input), ("parameters", Parameter)):
            declared = getattr(loaded, name)
            if not (isinstance(declared, tuple | list) and all(isinstance(each, kind) for each in declared)):
                raise self.error(f"must have a tuple of {kind.__name__} as its {name}; a tuple of one needs a comma")
        if not loaded.inputs:
            raise self.error("must have at least one input")
        return loaded

    def error(self, cause: str) -> PluginError:
        return PluginError(f"the plugin {self} of the package {self.package} {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Run the plugin's code. A fault in it becomes an error that names it."""
        try:
            yield
        except SqlStreamError:
            raise
        except MemoryError as error:
            advice = "ask for less, or allow a larger eps if it takes one"
            if (explained := explain_refusal(error, self.function.upper(), advice)) is not error:
                raise explained from error
            raise LimitError(f"the machine has too little memory for {self}", hint="allow a larger eps") from error
        except (Exception, SystemExit) as error:
            raise self.error(f"failed: {type(error).__name__}: {error}") from error


class Registry:
    """The installed plugins, and those registered directly."""

    def __init__(self) -> None:
        self._registered: dict[tuple[str, str], Plugin] = {}

    def register(self, name: str, method: type[Method]) -> None:
        """Offer a class as `function.method`. Registering a name again replaces it, as a notebook cell would."""
        plugin = Plugin(*_split(name), method)
        plugin.load()
        for other in _installed(plugin.function):
            if other.method == plugin.method:
                raise plugin.error(f"has the same name as one of the package {other.package}")
        self._registered[plugin.function, plugin.method] = plugin

    def plugins(self, function: str | None = None) -> list[Plugin]:
        """The methods of one function, or of all, by name."""
        registered = _EVERYWHERE._registered | self._registered
        found = [*_installed(function), *(each for each in registered.values() if function in (None, each.function))]
        return sorted(found, key=lambda plugin: (plugin.function, plugin.method))

    def functions(self) -> list[str]:
        return sorted({plugin.function for plugin in self.plugins()})

    def function_named(self, name: str) -> str | None:
        """The sketch function that a lower-case name or alias stands for."""
        if self.plugins(name):
            return name
        return next((point.value for point in entry_points(ALIAS_GROUP) if point.name == name), None)


_EVERYWHERE = Registry()


def register(name: str, method: type[Method]) -> None:
    """Offer a class as `function.method` to every query in this process."""
    _EVERYWHERE.register(name, method)


def _split(name: str) -> tuple[str, str]:
    function, _, method = name.lower().partition(".")
    return function, method or "default"


@cache
def _installed(function: str | None) -> list[Plugin]:
    if function is not None:
        return [plugin for plugin in _installed(None) if plugin.function == function]
    return [Plugin(*_split(point.name), point) for point in entry_points(GROUP)]
