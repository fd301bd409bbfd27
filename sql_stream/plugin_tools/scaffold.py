"""Write a new plugin package."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template

from sql_stream.errors import PluginError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import FUNCTIONS
from sql_stream.language import KEYWORDS
from sql_stream.planner.environment import HOP
from sql_stream.plugin import API_VERSION
from sql_stream.sketch_registry import Registry

_PREFIX = "sql_stream_"
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "module.py": "$module.py",
    "test.py": "test_$function.py",
}


def write_package(folder: Path) -> str:
    """Make the folder, and give the name of the function, which follows from the folder's."""
    function = folder.name.lower().replace("-", "_").removeprefix(_PREFIX)
    _check_name(function)
    names = {
        "function": function,
        "FUNCTION": function.upper(),
        "Method": function.title().replace("_", "") + "Basic",
        "module": _PREFIX + function,
        "package": (_PREFIX + function).replace("_", "-"),
        "api_version": API_VERSION,
    }
    try:
        folder.mkdir(parents=True)
        for template, name in _FILES.items():
            text = (files("sql_stream.plugin_tools.templates") / f"{template}.template").read_text(encoding="utf-8")
            (folder / Template(name).substitute(names)).write_text(Template(text).substitute(names), encoding="utf-8")
    except OSError as error:
        raise PluginError(f"cannot write {folder}: {error.strerror}") from error
    return function


def _check_name(function: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", function):
        raise PluginError(
            f"{function!r} cannot name a function", hint="use letters, digits and _, starting with a letter"
        )
    if function in (*FUNCTIONS, *AGGREGATES, HOP, "plugins") or function.upper() in KEYWORDS:
        raise PluginError(f"the name {function.upper()} is taken by the language")
    if any(plugin.built_in for plugin in Registry().plugins(function)):
        hint = f"to add a method to it, start under another name and change the entry point to {function}.yours"
        raise PluginError(f"there is a function {function.upper()} already", hint=hint)
