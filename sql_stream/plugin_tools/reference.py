"""The reference pages of the built-in functions, made from their descriptions.

`python -m sql_stream.plugin_tools.reference docs/functions` writes them.
"""

import inspect
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from sql_stream.output.formats.writer import writer_for
from sql_stream.output.terminal import Style
from sql_stream.plugin import REQUIRED, Method, Parameter
from sql_stream.plugin.parameters import DELTA
from sql_stream.plugin.signatures import spell_call
from sql_stream.session import Session, parse_statements
from sql_stream.sketch_registry import Registry

Methods = dict[str, type[Method]]
_NOTICE = "<!-- Made from the plugins by `python -m sql_stream.plugin_tools.reference docs/functions`. -->"
_ON_METHODS = "[Choosing a method](README.md#methods-eps-and-delta) explains this table, `eps` and `delta`."
_ON_ERRORS = f"""\
A method is one algorithm for a function. A call takes the first of its function's methods that can serve it, unless
`method='…'` names one. `EXPLAIN` shows the choice, with its guarantee and memory.

`eps` is the error that you allow, and each method says in what unit. Most need twice or four times the memory to halve
it.

`delta` is the chance that the error is larger than promised: {DELTA.domain}. Every method takes it.
It is {DELTA.default} by default, so the truth lies between an answer's bounds at least 99 times in 100. A smaller
`delta` costs little memory, and changes nothing for a method that uses no randomness."""
_ENTRIES_SHOWN = 8
# By the method's attribute: a column's title and its meaning.
_ABILITIES = {
    "weights": ("WEIGHT BY", "can count a row more or less than once"),
    "deletions": ("WITH DELETIONS", "can take negative weights"),
    "merges": ("Merges", "can be shared among threads and machines, and its saved sketches added up"),
    "exact": ("eps=0", "can give an exact answer"),
    "deterministic": ("delta=0", "can give bounds that never fail"),
}


def pages() -> dict[str, str]:
    """By file name."""
    functions: dict[str, Methods] = {}
    built_in = [(plugin, plugin.load()) for plugin in Registry().plugins() if plugin.built_in]
    for plugin, method in sorted(built_in, key=lambda pair: (pair[0].function, -pair[1].priority)):
        functions.setdefault(plugin.function, {})[plugin.method] = method
    blocks = {f"{function}.md": _function_page(function, methods) for function, methods in functions.items()}
    blocks["README.md"] = _index(functions)
    return {name: "\n\n".join([_NOTICE, *page]) + "\n" for name, page in blocks.items()}


def _index(functions: dict[str, Methods]) -> list[str]:
    rows = [
        [
            f"[{function.upper()}]({function}.md)",
            _prose(next(iter(methods.values())).summary),
            ", ".join(methods),
            ", ".join(name for name, method in methods.items() if method.deletions),
        ]
        for function, methods in functions.items()
    ]
    return [
        "# Sketch functions",
        _table(["Function", "Answers", "Methods", "With deletions"], rows),
        "## Methods, eps and delta",
        _ON_ERRORS,
        _table(["Column on a function's page", "Says whether the method"], _ABILITIES.values()),
    ]


def _function_page(function: str, methods: Methods) -> list[str]:
    abilities = [
        [f"[{name}](#{name})", *("yes" if getattr(method, ability) else "no" for ability in _ABILITIES)]
        for name, method in methods.items()
    ]
    default = next(iter(methods.values()))
    blocks = [f"# {function.upper()}", _prose(f"{default.summary}. {default.purpose}"), *_example(default)]
    blocks += ["## Methods", _ON_METHODS, _table(["Method", *(title for title, _ in _ABILITIES.values())], abilities)]
    for name, method in methods.items():
        parameters = [_parameter_row(each) for each in method.all_parameters() if each is not DELTA]
        blocks += [
            f"### {name}",
            *([] if method is default else _example(method)),
            f"`{spell_call(function, method)}`",
            _prose(inspect.getdoc(method) or ""),
            *([_table(["Parameter", "Meaning", "Values", "Default"], parameters)] if parameters else []),
        ]
    return blocks


def _example(method: type[Method]) -> list[str]:
    """The query and what it prints. Sampling methods answer by how the rows are shared among threads."""
    with Session(threads=1) as session:
        (statement,) = parse_statements(method.example, None)
        result = session.execute(statement)
        table = writer_for("table", result.columns, Style(fold=_ENTRIES_SHOWN)).whole(list(result.blocks)).decode()
    lines = [line.rstrip() for line in table.splitlines()] + [f"note: {note}" for note in result.notes]
    return [f"```sql\n{method.example};\n```", "\n".join(["```text", *lines, "```"])]


def _parameter_row(parameter: Parameter) -> list[str]:
    meaning = parameter.help + "; may be changed when querying a saved sketch" * parameter.read_time
    default = (
        "required"
        if parameter.default is REQUIRED
        else "none"
        if parameter.default is None
        else repr(parameter.default)
    )
    return [f"`{parameter.name}`", _prose(meaning), parameter.domain + "; or a list" * parameter.many, default]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _prose(text: str) -> str:
    """Outside code spans, * and < are mathematics and not markup."""
    return re.sub(r"`[^`]*`|([*<])", lambda match: f"\\{match[1]}" if match[1] else match[0], text)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for file_name, page in pages().items():
        (folder / file_name).write_text(page, encoding="utf-8")
