"""SHOW SKETCHES: every method that can be imported, with what it declares."""

from collections import Counter

from sql_stream.errors import PluginError
from sql_stream.language import syntax
from sql_stream.planner import Environment
from sql_stream.result import Result
from sql_stream.schema import Kind

_ABILITIES = ("merges", "weights", "deletions", "deterministic", "exact", "order_dependent")


def run(statement: syntax.ShowSketches, env: Environment) -> Result:
    rows, plugins = [], env.registry.plugins()
    names = Counter(map(str, plugins))
    for plugin in plugins:
        try:
            method = plugin.load()
        except PluginError as error:
            env.note(error.message)
            continue
        if names[str(plugin)] > 1 and not plugin.built_in:
            env.note(plugin.error("has the same name as another, and is not used").message)
        elif env.sketch_function(syntax.Call(plugin.function, (), span=statement.span)) is None:
            env.note(plugin.error("has the name of a function of the language, and is not used").message)
        else:
            abilities = (bool(getattr(method, ability)) for ability in _ABILITIES)
            rows.append(
                (not plugin.built_in, -method.priority, (plugin.function, plugin.method, plugin.package, *abilities))
            )
    rows.sort(key=lambda row: (row[2][0], row[0], row[1]))
    kinds = dict.fromkeys(("function", "method", "package"), Kind.TEXT) | dict.fromkeys(_ABILITIES, Kind.BOOLEAN)
    return Result.of(kinds, [row for *_, row in rows])
