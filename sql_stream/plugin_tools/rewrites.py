"""Find the method that serves a call which another method has rewritten."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sql_stream.errors import Refusal
from sql_stream.language import parse_script, syntax
from sql_stream.planner.calls.choose_method import Demands, choose
from sql_stream.plugin import Context, Method, Rewrite
from sql_stream.plugin.trial import Rewritten
from sql_stream.session import Session

_MOST_REWRITES = 4


def follow_rewrite(rewritten: Rewritten) -> tuple[type[Method], Mapping[str, Any]]:
    """The method that the planner chooses for a rewritten call, and its arguments."""
    context, (statement,) = rewritten.context, parse_script("SHOW SKETCHES")
    assert isinstance(statement, syntax.Statement)
    env, demands = Session().environment(statement), Demands(context.weighted, context.deletions)

    def context_for(method: type[Method]) -> Context:
        return replace(context, inputs=tuple(each.name for each in method.inputs[: len(context.inputs)]))

    rewrite = rewritten.rewrite
    for _ in range(_MOST_REWRITES):
        function = env.registry.function_named(rewrite.function.lower())
        if function is None:
            raise Refusal(f"the call is rewritten as {rewrite.function}, which is not installed")
        choice = choose(function, rewrite.arguments, None, context_for, demands, env, strict=False)
        if not isinstance(choice, Rewrite):
            return type(choice.method), choice.method.given
        rewrite = choice
    raise Refusal("the call is rewritten without end")
