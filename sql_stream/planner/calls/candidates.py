"""The methods that a call might use."""

from collections.abc import Iterator
from itertools import groupby

from sql_stream.errors import PluginError, QueryError, did_you_mean
from sql_stream.planner.environment import Environment
from sql_stream.plugin import Method
from sql_stream.sketch_registry import Plugin
from sql_stream.value_class import value_class


@value_class
class Candidate:
    plugin: Plugin
    method: type[Method]


def candidates(function: str, env: Environment, deletions: bool = False) -> Iterator[list[Candidate]]:
    """The built-in methods, best first; then, only if asked for, those of other packages.

    So installing a package never changes a default, and a broken one does no harm to calls that do not need it.
    """
    plugins = _unclashed(env.registry.plugins(function), env)
    for tier in ([each for each in plugins if each.built_in], [each for each in plugins if not each.built_in]):
        loaded, failures = [], []
        for plugin in tier:
            try:
                loaded.append(_load(plugin, env))
            except PluginError as error:
                failures.append(error)
        if failures and len(failures) == len(plugins):
            raise failures[0]
        for failure in failures:
            env.note(failure.message)
        if loaded:
            yield sorted(loaded, key=lambda candidate: -_priority(candidate.method, deletions))


def named_candidate(function: str, method: object, env: Environment) -> Candidate:
    plugins = {plugin.method: plugin for plugin in _unclashed(env.registry.plugins(function), env)}
    name = str(method).lower()
    if name not in plugins:
        hint = did_you_mean(name, plugins) or "its methods are " + ", ".join(plugins)
        raise QueryError(f"{function.upper()} has no method {method!r}", hint=hint)
    return _load(plugins[name], env)


def _load(plugin: Plugin, env: Environment) -> Candidate:
    rivals = [other for other in env.registry.plugins(plugin.function) if other.method == plugin.method]
    if len(rivals) > 1 and not plugin.built_in:
        raise _clash(rivals[1], rivals[0])
    return Candidate(plugin, plugin.load())


def _unclashed(plugins: list[Plugin], env: Environment) -> list[Plugin]:
    """One plugin for each name. A built-in one keeps its name against any other."""
    chosen = []
    for _, rivals in groupby(plugins, key=lambda plugin: plugin.method):
        first, *others = sorted(rivals, key=lambda plugin: not plugin.built_in)
        chosen.append(first)
        for other in others if first.built_in else ():
            env.note(f"{_clash(other, first).message}, and is not used")
    return chosen


def _clash(plugin: Plugin, other: Plugin) -> PluginError:
    return plugin.error(f"has the same name as one of the package {other.package}")


def _priority(method: type[Method], deletions: bool) -> int:
    return (
        method.priority_with_deletions if deletions and method.priority_with_deletions is not None else method.priority
    )
