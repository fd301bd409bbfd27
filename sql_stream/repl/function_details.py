"""What help and completion say of each function: its signature, its summary and its options."""

from dataclasses import dataclass, field

from sql_stream.errors import PluginError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import FUNCTIONS, find_function
from sql_stream.input_formats import BUILT_IN_FORMATS
from sql_stream.planner.aggregate_names import EXACT_KEYS, TRANSLATIONS
from sql_stream.planner.environment import HOP, WINDOW_FUNCTIONS
from sql_stream.plugin import Choice, Method, Parameter
from sql_stream.plugin.signatures import spell_call
from sql_stream.sketch_registry import Registry


@dataclass(frozen=True)
class Option:
    """Something that a call gives as name=value."""

    name: str
    help: str
    # The values on offer, as they are written in SQL.
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Function:
    name: str
    signature: str
    summary: str
    options: dict[str, Option] = field(default_factory=dict)
    # Of a sketch, with the default first.
    methods: dict[str, type[Method]] = field(default_factory=dict)
    purpose: str = ""


def _table_function(signature: str, summary: str, *options: Option) -> tuple[str, Function]:
    name = signature.partition("(")[0].lower()
    return name, Function(name, signature, summary, {option.name: option for option in options})


TABLE_FUNCTIONS = dict(
    [
        _table_function("RANGE(n)", "the whole numbers below n, in the column item"),
        _table_function("UNNEST(list)", "a row for each item of a list, or each entry of a sketch's list"),
        _table_function(
            "READ_CSV('path', delim=, header=, names=, …)",
            "READ for CSV, with DuckDB's options",
            Option("delim", "the character between fields"),
            Option("header", "whether the first record names the columns", ("true", "false")),
            Option("names", "a list of names for the columns"),
            Option("skip", "how many lines to pass over at the top"),
        ),
        _table_function("READ_PARQUET('path')", "READ for Parquet; a list of paths works too"),
        _table_function("READ_JSON('path')", "READ for JSON, as an array or with a value on each line"),
        _table_function(
            "ZIPF(rows=, universe=, s=)",
            "random items with a few very common ones, in the column item",
            Option("rows", "how many rows there are"),
            Option("universe", "how many items there are to draw from"),
            Option("s", "the skew: item i is drawn in proportion to 1 / i^s"),
        ),
        _table_function(
            "READ('path', format=, delimiter=, header=, skip=, columns=, …)",
            "a file, with any guess about it overridden",
            Option("format", "how the file is laid out", tuple(f"'{name}'" for name in BUILT_IN_FORMATS)),
            Option("delimiter", "the character between fields"),
            Option("quote", "the character around a quoted field"),
            Option("escape", "the character before a quote that is part of a field"),
            Option("comment", "what the lines to pass over start with"),
            Option("trim", "whether space around a field is dropped", ("true", "false")),
            Option("header", "whether the first record names the columns", ("true", "false")),
            Option("skip", "how many lines to pass over at the top"),
            Option("columns", "a list of names for the columns"),
            Option("encoding", "the text's encoding, such as 'cp1252'"),
            Option("decimal", "the decimal mark", ("'.'", "','")),
            Option("thousands", "the mark between groups of digits"),
            Option("date_format", "how times are spelled, such as '%d/%m/%Y'"),
            Option("nulls", "a list of the texts that mean NULL"),
            Option("pattern", "a regular expression whose named groups are the columns"),
            Option("log_format", "nginx's log_format or Apache's LogFormat, as the configuration has it"),
            Option("records", "the path of the array of records in a JSON document"),
            Option("sheet", "the name or the number of a workbook's sheet"),
            Option("on_error", "what a row that cannot be used does", ("'fail'", "'skip'")),
            Option("start", "where a followed file or a topic begins; or a time", ("'earliest'", "'latest'")),
        ),
    ]
)


def describe_function(name: str, registry: Registry) -> Function | None:
    return TABLE_FUNCTIONS.get(name) or _describe_sketch(name, registry) or _describe_built_in(name)


def _describe_sketch(name: str, registry: Registry) -> Function | None:
    if name in FUNCTIONS or name in AGGREGATES or name == HOP:
        return None
    loaded = []
    for plugin in registry.plugins(registry.function_named(name) or name):
        try:
            loaded.append((plugin, plugin.load()))
        except PluginError:
            # The error is for the query that calls it.
            continue
    if not loaded:
        return None
    loaded.sort(key=lambda pair: (not pair[0].built_in, -pair[1].priority))
    methods = {plugin.method: method for plugin, method in loaded}
    options = {name: _option(parameter) for name, parameter in parameters_of(methods).items()}
    options["method"] = Option("method", ", ".join(methods), tuple(f"'{method}'" for method in methods))
    default = loaded[0][1]
    return Function(name, spell_call(name, default), default.summary, options, methods, default.purpose)


def parameters_of(methods: dict[str, type[Method]]) -> dict[str, Parameter]:
    """Each as the first method that has it describes it."""
    parameters: dict[str, Parameter] = {}
    for method in methods.values():
        for parameter in method.all_parameters():
            parameters.setdefault(parameter.name, parameter)
    return parameters


def _option(parameter: Parameter) -> Option:
    choices = parameter.choices if isinstance(parameter, Choice) else ()
    return Option(parameter.name, parameter.help, tuple(f"'{choice}'" for choice in choices))


def _describe_built_in(name: str) -> Function | None:
    if name in EXACT_KEYS or (name in AGGREGATES and " " not in name):
        aggregate = AGGREGATES[EXACT_KEYS.get(name, name)]
        inputs = aggregate.help.partition("(")[2].partition(")")[0] if aggregate.takes_first else "x"
        return Function(name, f"{name.upper()}({inputs})", aggregate.help)
    if name in TRANSLATIONS:
        return Function(name, name.upper() + TRANSLATIONS[name].arguments, TRANSLATIONS[name].help)
    if name == HOP:
        return Function(name, "HOP(ts, size, slide)", "a GROUP BY key: the start of each window that holds the time")
    if name in WINDOW_FUNCTIONS:
        signature = f"{name.upper()}({WINDOW_FUNCTIONS[name]})"
        return Function(name, signature, "a window function: OVER (PARTITION BY … ORDER BY …) follows it")
    if scalar := find_function(name):
        return Function(name, scalar.signature, scalar.help)
    return None
