"""How a call is written in errors, in help and in the manual."""

from collections.abc import Sequence

from sql_stream.plugin.inputs import Input
from sql_stream.plugin.method import Method
from sql_stream.plugin.parameters import REQUIRED, Parameter


def spell_call(function: str, method: type[Method]) -> str:
    return function.upper() + spell_arguments(method.inputs, method.all_parameters())


def spell_arguments(inputs: Sequence[Input], parameters: Sequence[Parameter] = ()) -> str:
    names = (f"[{each.name}]" if each.optional else each.name + ", …" * each.takes.variadic for each in inputs)
    return f"({', '.join([*names, *map(spell_parameter, parameters)])})"


def spell_parameter(parameter: Parameter) -> str:
    """With its default, if it has one."""
    has_default = parameter.default is not REQUIRED and parameter.default is not None
    return f"{parameter.name}={parameter.default!r}" if has_default else f"{parameter.name}=…"
