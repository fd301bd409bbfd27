"""What the samplers that allow deletions share. An item too long for their sketch is found in a second pass."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import (
    Answer,
    Batch,
    ExactCounts,
    FixedPoint,
    Item,
    KeyIndex,
    LimitError,
    Plan,
    Refusal,
    State,
    Survivor,
    as_weight,
    field_keys,
    size_of,
    units_as_floats,
    units_as_integers,
)
from sql_stream_plugins.sampling.sample_method import COLUMNS, Sample

# The memory for one draw of the answer. If the draws alone do not fit, exact counts are not tried.
_ENTRY_BYTES = 512


@dataclass
class Draws:
    survivors: list[Survivor]
    # Whether the sketch failed to give as many as were asked for.
    short: bool
    weights: FixedPoint

    @property
    def unnamed_keys(self) -> list[int]:
        return [survivor.key for survivor in self.survivors if survivor.item is None]


class Drawing(State):
    """A state from which draws can be read."""

    @abstractmethod
    def draws(self) -> Draws: ...

    def next_pass(self) -> State | None:
        draws = self.draws()
        return Naming(draws) if draws.unnamed_keys else None


class Naming(Drawing):
    """The second pass, which watches for the keys of the draws that have no item."""

    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self._wanted = KeyIndex()
        self._wanted.add(np.array(draws.unnamed_keys, np.uint64))
        self._items: dict[int, Item] = {}

    def update(self, batch: Batch) -> None:
        if len(self._items) < len(self._wanted):
            keys = field_keys(batch.hashes)
            rows = np.flatnonzero(self._wanted.find(keys) >= 0)
            found, firsts = np.unique(keys[rows], return_index=True)
            self._items = dict(zip(found.tolist(), batch.items(rows[firsts]), strict=True)) | self._items

    def merge(self, other: Self) -> None:
        self._items = other._items | self._items

    def draws(self) -> Draws:
        named = [
            each._replace(item=self._items.get(each.key)) if each.item is None else each
            for each in self._draws.survivors
        ]
        return Draws(named, self._draws.short, self._draws.weights)

    def next_pass(self) -> None:
        return None

    def size(self) -> int:
        return self._wanted.size() + size_of(self._items) + size_of(self._draws.survivors)


class LinearSample(Sample):
    """A sampler that survives deletions."""

    deletions = True
    # The words of `Items.packed` that the sketch carries.
    item_words: ClassVar[int]

    def linear_plan(self, state: type[Drawing], shape: dict[str, Any], size: int, promise: str) -> Plan:
        first, *others = self.context.types
        packs = not others and (first.written or first.kind.value in ("integer", "number", "text", "null"))
        if not (packs or self.context.allows(2)):
            hint = "allow one, or CAST the item to short text"
            raise Refusal("it needs a second pass to give back anything but a number or short text", hint=hint)
        n, delta = self.args["n"], self.args["delta"]
        plan = Plan(
            state,
            shape | {"n": n, "seed": self.context.seed},
            bytes=size,
            guarantee=f"{n:,} independent draws, {promise}, with probability {1 - delta:.15g}",
            # Any item, even a wide number, may be too long for the sketch. The second pass runs only if one was.
            passes=2 if self.context.allows(2) else 1,
            columns=COLUMNS,
            single_copy=2 * size > self.context.memory,
        )
        return self.count_first(plan, keeps_items=True) if n * _ENTRY_BYTES <= self.context.memory else plan

    def answer_counts(self, counts: ExactCounts) -> Answer:
        places, hashes = counts.survivors(), counts.hashes()
        if len(places):
            # In order of hash, the draws depend only on the counts. The hashes carry the seed.
            places = places[np.argsort(hashes[places])]
            sizes = np.abs(units_as_floats(counts.units[places]))
            chances = (sizes / sizes.max()) ** self.args["p"]
            places = np.random.default_rng(int(hashes[places].sum())).choice(
                places, self.args["n"], p=chances / chances.sum()
            )
        drawn = zip(counts.items(places), units_as_integers(counts.units[places]), strict=True)
        answer = Answer([{"item": item, "count": as_weight(units)} for item, units in drawn])
        if self.context.deletions:
            return counts.weights.allow_for_cancelling(answer)
        return replace(answer, note=counts.weights.note)

    def answer(self, state: Drawing) -> Answer:
        draws = state.draws()
        if draws.unnamed_keys and not self.context.allows(2):
            limit = f"a 64-bit number or text of up to {8 * self.item_words - 2} bytes"
            hint = "allow a second pass, or sample a shorter value"
            raise LimitError(f"SAMPLE drew an item that one pass cannot give back: it carries {limit}", hint=hint)
        named = (each for each in draws.survivors if each.item is not None)
        entries = [{"item": self.context.as_item(each.item), "count": each.weight} for each in named]
        notes = [None if self.context.deletions else draws.weights.note]
        if draws.short or draws.unnamed_keys:
            cause = "a smaller delta makes this rarer" if draws.short else "the rest were not found in a second pass"
            notes.append(f"only {len(entries):,} of {self.args['n']:,} draws are shown: {cause}")
        answer = Answer(entries, confidence=1 - self.args["delta"], note="; ".join(filter(None, notes)) or None)
        return draws.weights.allow_for_cancelling(answer) if self.context.deletions else answer
