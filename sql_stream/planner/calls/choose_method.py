"""Choose the method for a call from what the methods declare, or say why none will do."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Refusal
from sql_stream.plan.query_plan import Sketch
from sql_stream.planner.calls.candidates import Candidate, candidates
from sql_stream.planner.environment import Environment
from sql_stream.plugin import Context, Method, Plan, Rewrite
from sql_stream.settings import format_size
from sql_stream.value_class import value_class

_UNLIMITED_MEMORY = 1 << 62
_EMPTY_COUNTS_BYTES = 1024


@value_class
class Demands:
    """What a query asks of every method, beside what a call's own parameters do."""

    weighted: bool = False
    deletions: bool = False
    saving: bool = False
    # What forbids further passes, if anything does, as in "EMIT".
    pass_limit_cause: str = "--passes"
    # Whether states are kept for each pane of LAST, and merged for every answer.
    panes: bool = False
    # Whether groups are merged for ROLLUP. That is done after the first pass, so further passes are still possible.
    subtotals: bool = False

    @property
    def merging(self) -> bool:
        return self.saving or self.panes


@value_class
class _Refused:
    candidate: Candidate
    refusal: Refusal
    # The call as it would have run, if only memory or passes were lacking.
    starved: Method | None = None


def choose(
    function: str,
    given: Mapping[str, Any],
    chosen: Candidate | None,
    context_for: Callable[[type[Method]], Context],
    demands: Demands,
    env: Environment,
    strict: bool,
) -> Sketch | Rewrite:
    """`context_for` binds the call's inputs as a method would take them, or refuses.

    If `strict`, a method that lacks only memory or passes does not give way to the next.
    """
    refused: list[_Refused] = []
    for candidate in [chosen] if chosen else _in_order(function, given, demands, env):
        context = None
        try:
            _check_abilities(candidate.method, demands)
            context = context_for(candidate.method)
            method, plan = planned(candidate, given, context, demands)
        except Refusal as refusal:
            starved = _if_unlimited(candidate, given, context, demands) if context else None
            if starved and strict:
                raise
            refused.append(_Refused(candidate, refusal, starved))
            continue
        if isinstance(plan, Rewrite):
            return plan
        for earlier in refused:
            if earlier.starved and _promises_less(method, earlier.starved):
                if counting := _by_counts_alone(refused, given, context_for, demands):
                    return counting
                nearest = f"method='{candidate.plugin.method}' would fit: {plan.guarantee}"
                raise QueryError(f"{_name(earlier.candidate)}: {earlier.refusal.message}", hint=nearest)
        if chosen:
            return Sketch(candidate.plugin, method, replace(plan, exact_start=None), "it was named")
        return Sketch(candidate.plugin, method, plan, _why(refused))
    if counting := _by_counts_alone(refused, given, context_for, demands):
        return counting
    error = _nothing_fits(function, given, refused, demands)
    cause = demands.pass_limit_cause
    if cause != Demands.pass_limit_cause and " passes" in error.message and cause not in error.message:
        error.message += f", and {cause} allows one pass"
    if chosen and not error.hint:
        error.hint = _name_other_method(function, given, context_for, demands, env)
    raise error


def planned(
    candidate: Candidate, given: Mapping[str, Any], context: Context, demands: Demands
) -> tuple[Method, Plan | Rewrite]:
    """Plan a call with one method, within the context's limits."""
    method, plan = _plan(candidate, given, context)
    if isinstance(plan, Rewrite):
        return method, plan
    if not context.allows(plan.passes):
        raise Refusal(f"it needs {plan.passes} passes, and {demands.pass_limit_cause} allows {context.passes}")
    if demands.saving and not plan.state.can_be_saved():
        raise Refusal("its state cannot be saved")
    if plan.bytes > context.memory:
        needs = f"it needs {format_size(plan.bytes)} of memory, and the limit is {format_size(context.memory)}"
        raise Refusal(needs, hint=_what_would_fit(candidate, method))
    return method, plan


def _by_counts_alone(
    refused: list[_Refused], given: Mapping[str, Any], context_for: Callable[[type[Method]], Context], demands: Demands
) -> Sketch | None:
    """A default whose sketch does not fit, but whose exact counts may. A saved one must be able to grow by merging."""
    candidate = next((each.candidate for each in refused if each.starved), None)
    if candidate is None or demands.merging or (context := context_for(candidate.method)).by_name:
        return None
    with suppress(Refusal):
        method, plan = _plan(candidate, given, context)
        if isinstance(plan, Plan) and plan.exact_start and context.allows(plan.passes):
            why = f"only exact counts can fit, as its sketch needs {format_size(plan.bytes)}"
            start = replace(plan.exact_start, most_bytes=_UNLIMITED_MEMORY)
            plan = replace(plan, bytes=_EMPTY_COUNTS_BYTES, grows=True, single_copy=True, passes=1, exact_start=start)
            return Sketch(candidate.plugin, method, plan, why)
    return None


def _in_order(function: str, given: Mapping[str, Any], demands: Demands, env: Environment) -> Iterator[Candidate]:
    tiers = candidates(function, env, demands.deletions)
    if demands.merging or demands.subtotals:
        tiers = (sorted(tier, key=lambda candidate: not candidate.method.merges) for tier in tiers)
    needs = {"deletions": demands.deletions, "saving": demands.merging}
    return (candidate for tier in tiers for candidate in tier if candidate.method.is_default(given, **needs))


def _name_other_method(
    function: str,
    given: Mapping[str, Any],
    context_for: Callable[[type[Method]], Context],
    demands: Demands,
    env: Environment,
) -> str | None:
    """A hint for a named method that refused. The method that it names has planned the very same call."""
    for candidate in _in_order(function, given, demands, env):
        with suppress(Refusal):
            _check_abilities(candidate.method, demands)
            if isinstance(planned(candidate, given, context_for(candidate.method), demands)[1], Plan):
                return f"method='{candidate.plugin.method}' can serve this call"
    return None


def _asks_for_none(given: Mapping[str, Any], name: str) -> bool:
    """Whether the call says eps=0, or delta=0."""
    return given.get(name) == 0 and not isinstance(given[name], bool)


def _check_abilities(method: type[Method], demands: Demands) -> None:
    if demands.deletions and not method.deletions:
        raise Refusal("it does not survive deletions")
    if demands.weighted and not method.weights:
        raise Refusal("it does not take weights")
    if demands.subtotals and not method.merges:
        hint = "a query for each level, joined by UNION ALL, needs no merging"
        raise Refusal("it cannot merge, and ROLLUP, CUBE and GROUPING SETS merge the states of groups", hint=hint)
    if demands.panes and not method.merges:
        raise Refusal("it cannot merge, and LAST merges a state for each stretch of time")


def _check_certainty(method: Method, given: Mapping[str, Any]) -> None:
    if _asks_for_none(given, "eps") and not method.exact:
        raise Refusal("it is not exact, as eps=0 asks", hint="allow an eps above 0")
    if _asks_for_none(given, "delta") and not method.deterministic:
        raise Refusal("it is randomised, and delta=0 asks for a deterministic method", hint="allow a delta above 0")


def _plan(candidate: Candidate, given: Mapping[str, Any], context: Context) -> tuple[Method, Plan | Rewrite]:
    own = {
        name: value for name, value in given.items() if not (name in ("eps", "delta") and _asks_for_none(given, name))
    }
    with candidate.plugin.blamed():
        method = candidate.method(own, context)
        plan = method.plan()
        if not isinstance(plan, Plan | Rewrite):
            raise TypeError(f"plan gave a {type(plan).__name__}, not a Plan")
        if not (isinstance(plan, Plan) and plan.exact):
            _check_certainty(method, given)
        if _asks_for_none(given, "eps") and context.passes is not None:
            unhurried = candidate.method(own, replace(context, passes=None)).plan()
            if isinstance(unhurried, Plan) and not context.allows(unhurried.passes):
                raise Refusal(f"an exact answer, as eps=0 asks, takes {unhurried.passes} passes", hint="leave eps out")
    return method, plan


def _if_unlimited(candidate: Candidate, given: Mapping[str, Any], context: Context, demands: Demands) -> Method | None:
    """The call as it would run with more memory and passes. Where one pass was asked for, a one-pass form is meant."""
    roomy = replace(context, memory=_UNLIMITED_MEMORY, passes=1 if context.passes == 1 else None)
    try:
        return planned(candidate, given, roomy, demands)[0]
    except Refusal:
        return None


def _promises_less(method: Method, wanted: Method) -> bool:
    if wanted.exact and not method.exact and wanted.context.passes != 1:
        return True
    eps = wanted.args.get("eps")
    return eps is not None and not method.exact and (method.args.get("eps") or 1) > eps


def _what_would_fit(candidate: Candidate, method: Method) -> str:
    eps = method.args.get("eps")
    while eps and (eps := float(f"{2 * eps:.1g}")) < 1:
        try:
            plan = _plan(candidate, {**method.given, "eps": eps}, method.context)[1]
        except Refusal:
            continue
        if isinstance(plan, Plan) and plan.bytes <= method.context.memory:
            return f"eps={eps:g} would fit; or raise --memory"
    return "raise --memory"


def _name(candidate: Candidate) -> str:
    return f"{candidate.plugin.function.upper()} by {candidate.plugin.method}"


def _reasons(refused: list[_Refused]) -> str:
    methods: dict[str, list[str]] = {}
    for each in refused:
        methods.setdefault(each.refusal.message, []).append(each.candidate.plugin.method)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in methods.items())


def _why(refused: list[_Refused]) -> str:
    return f"the first that fits ({_reasons(refused)})" if refused else "the default"


def _nothing_fits(function: str, given: Mapping[str, Any], refused: list[_Refused], demands: Demands) -> QueryError:
    name, methods = function.upper(), [each.candidate.method for each in refused]
    if not methods:
        return QueryError(f"{name} has no default method", hint="name one with method='…'")
    impossible = (_asks_for_none(given, "eps") and not any(method.exact for method in methods)) or (
        _asks_for_none(given, "delta") and not any(method.deterministic for method in methods)
    )
    if impossible and (bound := next((method.lower_bound for method in methods if method.lower_bound), None)):
        return QueryError(f"{name}: {bound}")
    if demands.deletions and len(refused) > 1 and not any(method.deletions for method in methods):
        hint: str | None = "if no weight is negative, leave out WITH DELETIONS"
        return QueryError(f"{name} has no method that survives deletions", hint=hint)
    refused = [each for each in refused if each.starved][:1] or refused
    hint = next((each.refusal.hint for each in refused if each.refusal.hint), None)
    if len(refused) == 1:
        return QueryError(f"{_name(refused[0].candidate)}: {refused[0].refusal.message}", hint=hint)
    if len({each.refusal.message for each in refused}) == 1:
        return QueryError(f"{name}: {refused[0].refusal.message}", hint=hint)
    return QueryError(f"no method of {name} fits ({_reasons(refused)})", hint=hint)
