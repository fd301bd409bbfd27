"""Answer calls from saved states. A call inherits the method and parameters that its state was made with."""

from dataclasses import replace
from typing import Any

from sql_stream.errors import DataError, QueryError, Refusal, without_secrets
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.language import syntax
from sql_stream.plan.aggregation import ExactSlot, SketchSlot, Slot
from sql_stream.plan.query_plan import Call, Sketch
from sql_stream.planner.calls.call_arguments import Arguments
from sql_stream.planner.calls.candidates import Candidate, named_candidate
from sql_stream.planner.calls.choose_method import Demands, planned
from sql_stream.planner.calls.slots import Calls, answer_type, sketch_record, sketch_slot
from sql_stream.planner.saved.saved_files import SavedFiles, same_rows
from sql_stream.planner.scope import Scope
from sql_stream.plugin import REQUIRED, Context, Plan
from sql_stream.saved.header import SavedCall

_LIMITS = ("eps", "delta")
# How far a saved size may be from the one planned today. TOP may have been saved for a far longer list.
_SIZE_FACTOR, _ANY_SIZE_UP_TO = 64, 1 << 22


class SavedCalls(Calls):
    def __init__(self, scope: Scope, files: SavedFiles) -> None:
        super().__init__(scope)
        self._files = files
        # For each slot, its place in each file.
        self.places: list[list[int]] = []
        # One saved slot may be loaded both by its own method and by one that it extends.
        self._loaded: dict[tuple[object, ...], int] = {}

    def _plan_exact(self, call: syntax.Call, function: str, inputs: tuple[syntax.Expression, ...]) -> None:
        saved = next((each for each in self._on_same_rows(call, function, inputs) if each.function == function), None)
        if saved is None:
            raise self._not_held()
        first, last = (saved.types[0], saved.types[-1]) if saved.types else (None, None)
        if AGGREGATES[function].keeps_values:
            self._files.require_one_spelling(saved)
        if AGGREGATES[function].takes == "ordered":
            self._files.require_one_order(saved)
        slot = self._slot_for(saved, ExactSlot(function, (), None, last))
        self.calls.append(Call(function, without_secrets(call.span.text), slot, AGGREGATES[function].type_for(first)))
        self.records.append(replace(saved, slot=slot))

    def _plan_sketch(self, call: syntax.Call, arguments: Arguments) -> None:
        refusals = []
        sketched = [each for each in self._on_same_rows(call, arguments.function, arguments.inputs) if each.plugin]
        sketched.sort(key=lambda each: (each.function != arguments.function, each.given != arguments.given))
        for saved in (self._in_common_form(each, arguments) for each in sketched):
            try:
                sketch = self._inherit(saved, arguments)
            except Refusal as refusal:
                refusals.append(refusal)
                continue
            if sketch:
                slot = self._slot_for(saved, sketch_slot(sketch, saved.shape or {}, (), None))
                self.calls.append(
                    Call(arguments.function, without_secrets(call.span.text), slot, answer_type(sketch), sketch)
                )
                record = sketch_record(replace(saved, function=arguments.function, slot=slot), arguments.given, sketch)
                self.records.append(replace(record, shape=saved.shape))
                return
        raise refusals[0] if refusals else self._not_held()

    def _on_same_rows(self, call: syntax.Call, function: str, inputs: tuple[syntax.Expression, ...]) -> list[SavedCall]:
        wanted = self._record(call, function, inputs)
        return [saved for saved in self._files.first.calls if same_rows(wanted, saved)]

    def _slot_for(self, saved: SavedCall, slot: Slot) -> int:
        extensions = [name for name, base in self._find_extended(saved).items() if base == saved.plugin]
        places = self._files.places(saved, extensions)
        if extensions and not any(self._files.all_hold(saved, name) for name in (saved.plugin, *extensions)):
            method = str(saved.plugin).partition(".")[2]
            self.scope.env.note(f"some files hold {saved.label} only as {method}, so all are read that way")
        key = (slot.state if isinstance(slot, SketchSlot) else None, *places)
        if key not in self._loaded:
            self._loaded[key] = len(self.slots)
            self.places.append(places)
            self.slots.append(slot)
        return self._loaded[key]

    def _find_extended(self, saved: SavedCall) -> dict[str, str]:
        """For each plugin of this function that some file uses, the plugin that it extends, if any."""
        function = str(saved.plugin).partition(".")[0]
        used = {call.plugin for header in self._files.headers.values() for call in header.calls}
        methods = {str(each): each.load() for each in self.scope.env.registry.plugins(function) if str(each) in used}
        return {name: f"{function}.{method.extends}" for name, method in methods.items() if method.extends}

    def _in_common_form(self, saved: SavedCall, arguments: Arguments) -> SavedCall:
        """The call as the method that it extends, if that one is named or some file has no more."""
        base = self._find_extended(saved).get(str(saved.plugin))
        is_named = arguments.chosen and arguments.chosen.plugin.method == str(base).partition(".")[2]
        if base is None or (self._files.all_hold(saved, saved.plugin) and not is_named):
            return saved
        return replace(saved, plugin=base, state=None)

    def _inherit(self, saved: SavedCall, arguments: Arguments) -> Sketch | None:
        """The call on a saved state, or None if that is another algorithm's."""
        env, header = self.scope.env, self._files.first
        function, _, method_name = str(saved.plugin).partition(".")
        repeated = (saved.function, saved.given) == (arguments.function, arguments.given)
        wanted = function if repeated else arguments.function
        if not any(plugin.method == method_name for plugin in env.registry.plugins(wanted)):
            if wanted == function:
                raise Refusal(f"it was saved by the plugin {saved.plugin}, which is not installed")
            return None
        if arguments.chosen and arguments.chosen.plugin.method != method_name:
            raise Refusal(f"it was saved with method='{method_name}', and cannot be asked with another")
        candidate = named_candidate(wanted, method_name, env)
        given = dict(saved.plugin_given or {}) if repeated else _inherited(candidate, saved, arguments.given)
        context = Context(
            tuple(saved.types),
            tuple(saved.input_names or ()),
            header.seed,
            header.weighted,
            header.deletions,
            1,
            env.settings.memory,
            by_name=arguments.chosen is not None,
        )
        try:
            method, plan = planned(candidate, given, context, Demands(pass_limit_cause="a saved sketch"))
        except Refusal as refusal:
            # The parameter that is refused may be one that the file gave.
            raise Refusal(f"asking {self._files.first_path}: {refusal.message}", hint=refusal.hint) from None
        if not isinstance(plan, Plan) or saved.state not in (None, plan.state.__name__):
            return None
        changed = [name for name, value in (saved.settled or {}).items() if method.args.get(name, value) != value]
        # With nothing changed the saved shape holds, even if a later release would size the state differently.
        if (changed or wanted != function) and dict(plan.shape) != saved.shape:
            held = ", ".join(f"{name}={value}" for name, value in (saved.settled or {}).items() if value is not None)
            raise Refusal(
                f"this needs a state of another size than {function.upper()} has in {self._files.first_path} ({held})",
                hint="save a sketch for it",
            )
        if candidate.plugin.built_in and not _is_plausible(saved.shape, dict(plan.shape)):
            raise DataError(f"{self._files.first_path} is damaged: {saved.plugin} cannot have the size {saved.shape}")
        return Sketch(candidate.plugin, method, plan, f"it is what {self._files.first_path} holds")

    def _not_held(self) -> QueryError:
        held = (each.label for each in self._files.first.calls)
        return QueryError(
            f"{self._files.first_path} holds no sketch for this call", hint="it holds " + ", ".join(dict.fromkeys(held))
        )


def _is_plausible(saved: Any, planned: Any) -> bool:
    """Whether a shape from a file is safe to make a state of. Compiled loops take its sizes on trust."""
    if saved == planned:
        return True
    if type(saved) is not type(planned):
        return False
    if isinstance(planned, dict):
        return all(name in planned and _is_plausible(value, planned[name]) for name, value in saved.items())
    if isinstance(planned, tuple):
        return len(saved) == len(planned) and all(map(_is_plausible, saved, planned))
    if type(planned) is int:
        return bool(0 < saved <= max(_SIZE_FACTOR * planned, _ANY_SIZE_UP_TO))
    return type(planned) is float and bool(planned / _SIZE_FACTOR <= saved <= planned * _SIZE_FACTOR)


def _inherited(candidate: Candidate, saved: SavedCall, asked: dict[str, Any]) -> dict[str, Any]:
    """The saved parameters, with those that are asked anew."""
    settled, before = saved.settled or {}, saved.plugin_given or {}
    given = {}
    for parameter in candidate.method.all_parameters():
        name = parameter.name
        if name in before and (not parameter.read_time or parameter.default is REQUIRED):
            given[name] = before[name]
        elif name in _LIMITS and settled.get(name) not in (None, parameter.default):
            given[name] = settled[name]
    for name, value in asked.items():
        held = settled.get(name)
        if name not in _LIMITS or not (isinstance(held, int | float) and isinstance(value, int | float)):
            given[name] = value
        elif value < held and not (name == "delta" and candidate.method.deterministic):
            raise Refusal(
                f"{name}={value} asks for more than the saved sketch holds", hint=f"it was saved with {name}={held}"
            )
    return given
