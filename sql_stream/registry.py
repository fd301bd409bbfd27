"""Find methods by entry point, importing only those of the functions that a query calls."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from sql_stream.errors import PluginError
from sql_stream.plugin import API_VERSION, Method

GROUP = "sql_stream.sketches"
HOME_PACKAGE = "sql-stream"


@dataclass(frozen=True)
class Plugin:
    """One method of one function, perhaps not yet imported."""

    function: str
    method: str
    origin: EntryPoint | type[Method]

    @property
    def package(self) -> str:
        if isinstance(self.origin, EntryPoint):
            return _package_of(self.origin.dist) if self.origin.dist else self.origin.module
        return self.origin.__module__

    def load(self) -> type[Method]:
        try:
            loaded = self.origin.load() if isinstance(self.origin, EntryPoint) else self.origin
        except (Exception, SystemExit) as error:
            raise self.error(f"could not be imported: {type(error).__name__}: {error}") from error
        if not (isinstance(loaded, type) and issubclass(loaded, Method)):
            raise self.error("is not a subclass of sql_stream.plugin.Method")
        if loaded.api_version != API_VERSION:
            raise self.error(f"wants plugin API version {loaded.api_version}, and this is version {API_VERSION}")
        return loaded

    def error(self, cause: str) -> PluginError:
        return PluginError(f"the plugin {self.function}.{self.method} of the package {self.package} {cause}")


class Registry:
    """The installed plugins, and those registered directly."""

    def __init__(self) -> None:
        self._registered: dict[tuple[str, str], Plugin] = {}

    def register(self, name: str, method: type[Method]) -> None:
        """Offer a class as `function.method`. Registering a name again replaces it, as a notebook cell would."""
        plugin = Plugin(*_split(name), method)
        plugin.load()
        for other in _installed():
            if (other.function, other.method) == (plugin.function, plugin.method):
                raise plugin.error(f"has the same name as one of the package {other.package}")
        self._registered[plugin.function, plugin.method] = plugin

    def plugins(self, function: str | None = None) -> list[Plugin]:
        """The methods of one function, or of all, by name."""
        found = [each for each in (*_installed(), *self._registered.values()) if function in (None, each.function)]
        return sorted(found, key=lambda plugin: (plugin.function, plugin.method))

    def functions(self) -> list[str]:
        return sorted({plugin.function for plugin in self.plugins()})


def _split(name: str) -> tuple[str, str]:
    function, _, method = name.lower().partition(".")
    return function, method or "default"


@cache
def _package_of(distribution: object) -> str:
    return str(distribution.name)  # type: ignore[attr-defined]


@cache
def _installed() -> list[Plugin]:
    return [Plugin(*_split(point.name), point) for point in entry_points(group=GROUP)]
