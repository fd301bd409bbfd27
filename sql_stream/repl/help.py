"""The text of `.help`. Strangers' plugins write some of it, so all of it is escaped."""

import inspect
import re
from collections.abc import Iterable, Sequence

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.output.terminal import Ink, Style, printable, wrap
from sql_stream.planner.function_hints import advise_on_function
from sql_stream.plugin import Method
from sql_stream.plugin.signatures import spell_parameter
from sql_stream.repl.catalog import Catalog
from sql_stream.repl.function_details import Function, parameters_of
from sql_stream.repl.topics import TOPICS, Topic, find_topic

_STATEMENTS = """\
SELECT … FROM … [WEIGHT BY w [WITH DELETIONS]] [WHERE …] [GROUP BY …]
  [HAVING …] [ORDER BY …] [LIMIT n] [LAST n MINUTES [BY ts]]
  [EMIT EVERY n ROWS|SECONDS | EMIT FINAL];
EXPLAIN [ANALYZE | TRACE] SELECT …;    DESCRIBE 'x.csv';    SUMMARIZE 'x.csv';
CREATE STREAM name AS SELECT …;    SAVE SKETCH 'x.sketch' AS SELECT …;
SET seed = 7;    SHOW SKETCHES;    COPY (SELECT …) TO 'x.parquet';"""
_KEYS = (
    ("Enter", "run a statement that ends with ; (Alt+Enter runs it without)"),
    ("Tab", "complete a keyword, function, parameter, column or path"),
    ("Ctrl-R", "search the history; → accepts the grey suggestion"),
    ("Ctrl-C", "stop a query and show its answer so far"),
    ("Ctrl-X Ctrl-E", "edit the statement in $EDITOR"),
)
_ABILITIES = {"merges": "merges", "weights": "takes weights", "deletions": "survives deletions"}


def overview(commands: Iterable[tuple[str, Sequence[str], str]], style: Style) -> str:
    """`commands` are the usage, other names and help of each."""
    rows = [(f"{usage:<19}{others[0] if others else '':<8}", text) for usage, others, text in commands]
    sections = {
        "Commands": _align_terms(rows, style),
        "Statements": [f"  {line}" for line in _STATEMENTS.splitlines()],
        "Topics (.help emit)": _wrap_prose(", ".join(topic.names[0] for topic in TOPICS), style),
        "Keys": _align_terms(_KEYS, style),
    }
    return _join_sections([style.paint(title, Ink.BOLD), *lines] for title, lines in sections.items())


def command_help(usage: str, text: str, style: Style) -> str:
    return _join_sections([[style.paint(usage, Ink.BOLD), *_wrap_prose(text, style)]])


def topic_help(topic: str, catalog: Catalog, style: Style) -> str:
    """All that goes by this name: a clause or a statement, a function, and a method of one or more functions."""
    words = " ".join(topic.lower().strip("'\"").removeprefix("--").split())
    method, methods = re.sub("[ -]", "_", words), catalog.methods()
    found = [_describe_clause(clause, style)] if (clause := find_topic(words)) else []
    if catalog.function(words):
        found.append(function_help(words, catalog, style))
    elif functions := methods.get(method):
        # Of several, the one that the method serves by default.
        functions.sort(key=lambda name: not (each := catalog.function(name)) or next(iter(each.methods)) != method)
        found.append(function_help(f"{functions[0]}.{method}", catalog, style))
        if others := ", ".join(f".help {name}.{method}" for name in functions[1:]):
            found.append(
                _join_sections([[style.paint("It serves other functions too", Ink.BOLD), *_wrap_prose(others, style)]])
            )
    if found:
        return "\n".join(found)
    name = words.removesuffix("()").partition(".")[0]
    if catalog.function(name) or catalog.session.registry.plugins(name):
        return function_help(words, catalog, style)
    known = [*methods, *(each for one in TOPICS for each in one.names)]
    hint = advise_on_function(name, catalog.session.registry) or did_you_mean(name, known)
    hint = hint or ".help lists the topics, and .sketches the functions and methods"
    raise QueryError(f"there is no function, method or topic {topic}", hint=hint)


def _describe_clause(topic: Topic, style: Style) -> str:
    example = [style.paint("Example", Ink.BOLD), *_wrap_prose(topic.example, style)]
    return _join_sections([_heading(topic.usage, style) + _wrap_prose(topic.text, style), example])


def function_help(topic: str, catalog: Catalog, style: Style) -> str:
    """The topic is a function, or one method of it as `distinct.theta`."""
    name, _, method = topic.lower().removesuffix("()").partition(".")
    function = catalog.function(name)
    if function is None:
        for plugin in catalog.session.registry.plugins(name):
            plugin.load()
        raise QueryError(f"there is no function {topic}")
    if method and method not in function.methods:
        raise QueryError(f"{name.upper()} has no method {method}", hint=did_you_mean(method, function.methods))
    about = f"{function.summary}. {function.purpose}" if function.purpose else function.summary
    sections = [_heading(function.signature, style) + _wrap_prose(about, style)]
    if function.methods:
        sections += _sketch_sections(function, method or next(iter(function.methods)), style)
    elif function.options:
        sections.append(_align_terms([(f"{option.name}=", option.help) for option in function.options.values()], style))
    return _join_sections(sections)


def _sketch_sections(function: Function, name: str, style: Style) -> list[list[str]]:
    method = function.methods[name]
    parameters = [
        (spell_parameter(each), f"{each.help} ({each.domain})") for each in parameters_of({name: method}).values()
    ]
    others = [(other, _list_abilities(each)) for other, each in function.methods.items() if other != name]
    sections = {
        "Parameters": _align_terms(parameters, style),
        f"Method {name}: {_list_abilities(method)}": _wrap_prose(inspect.getdoc(method) or "", style),
        "Example": _wrap_prose(method.example.rstrip("; ") + ";", style) if method.example else [],
        f"Other methods (.help {function.name}.{others[0][0]})" if others else "": _align_terms(others, style),
    }
    return [_heading(title, style) + lines for title, lines in sections.items() if lines]


def _heading(text: str, style: Style) -> list[str]:
    return [style.paint(part, Ink.BOLD) for line in text.split("\n") for part in wrap(printable(line), style.width)]


def _list_abilities(method: type[Method]) -> str:
    return ", ".join(words for ability, words in _ABILITIES.items() if getattr(method, ability)) or "one stream only"


def _wrap_prose(text: str, style: Style) -> list[str]:
    paragraphs = [
        wrap(printable(" ".join(part.split())), style.width and style.width - 2) for part in text.split("\n\n")
    ]
    return [f"  {line}".rstrip() for paragraph in paragraphs for line in [*paragraph, ""]][:-1]


def _align_terms(terms: Sequence[tuple[str, str]], style: Style) -> list[str]:
    margin = max((len(term) for term, _ in terms), default=0)
    lines = []
    for term, meaning in terms:
        for at, line in enumerate(wrap(printable(meaning), style.width and max(style.width - margin - 4, 20))):
            lines.append(f"  {style.paint(printable('' if at else term).ljust(margin), Ink.CYAN)}  {line}")
    return lines


def _join_sections(sections: Iterable[list[str]]) -> str:
    return "\n".join("\n".join(lines) + "\n" for lines in sections)
