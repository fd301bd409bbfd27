"""TOP, HEAVY and FREQUENCY for many groups at once, with the answers that each group's counters would give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sql_stream.plugin import Answers, Booleans, Integers, KeptItems, KeyIndex, Probe
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.counter_based.misra_gries_groups import MisraGriesGroups
from sql_stream_plugins.frequency.frequency_methods import (
    ORDER_IN_DOUBT,
    describe_doubtful_heavy,
    describe_doubtful_members,
    describe_short_list,
)
from sql_stream_plugins.shared.group_runs import starts_of


class _Entries:
    """The counters of some groups, each with its group and its bounds."""

    def __init__(self, states: MisraGriesGroups, groups: Integers) -> None:
        self.counters, self.starts = states.counters_of(groups)
        self.decrements, self.masses = states.decrements[groups], states.masses[groups]
        self.groups = np.repeat(np.arange(len(groups)), np.diff(self.starts))
        self.lower = self.counters.counts + self.counters.taken
        self.upper = self.counters.counts + self.decrements[self.groups]

    def count_by_group(self, entries: Integers | Booleans) -> Integers:
        return np.bincount(self.groups[entries], minlength=len(self.masses))

    def sort_largest_first(self, wanted: Booleans, most: int) -> Integers:
        """In each group, up to `most` of the wanted entries in order. Equal counts are ordered by item."""
        entries = np.flatnonzero(wanted)
        codes, firsts = KeyIndex().add(self.counters.keys[entries])
        ranks = self.counters.items.take(entries[firsts]).ranks()[codes]
        starts = starts_of(self.count_by_group(entries))
        return entries[_frequency.order_largest_first(starts, self.lower[entries], ranks, most)]

    def to_answers(self, listed: Integers, notes: dict[int, str], in_doubt: Any = False) -> Answers:
        lower, upper = self.lower[listed], self.upper[listed]
        columns = {"item": self.counters.items.take(listed), "count": lower, "lower": lower, "upper": upper}
        exact = (self.count_by_group(listed[lower != upper]) == 0) & np.logical_not(in_doubt)
        return Answers(columns, exact=exact, lengths=self.count_by_group(listed), notes=notes)


def list_top(states: MisraGriesGroups, groups: Integers, n: int) -> Answers:
    entries = _Entries(states, groups)
    most = min(n, len(entries.lower) + 1)
    cuts = _frequency.find_nth_largest(entries.starts, entries.lower, most)
    top = entries.sort_largest_first(entries.lower >= cuts[entries.groups], most)
    notes = _describe_doubts(entries, top, n) if entries.decrements.any() else {}
    return entries.to_answers(top, notes, np.isin(np.arange(len(groups)), list(notes)))


def list_heavy(states: MisraGriesGroups, groups: Integers, k: int) -> Answers:
    entries = _Entries(states, groups)
    thresholds = (entries.masses // k)[entries.groups]
    heavy = entries.sort_largest_first(entries.upper > thresholds, len(entries.lower) + 1)
    doubtful = entries.count_by_group(heavy[entries.lower[heavy] <= thresholds[heavy]])
    notes = {group: describe_doubtful_heavy(doubtful[group]) for group in np.flatnonzero(doubtful).tolist()}
    return entries.to_answers(heavy, notes)


def list_frequencies(states: MisraGriesGroups, groups: Integers, probes: Sequence[Probe]) -> Answers:
    entries, index = _Entries(states, groups), KeyIndex()
    probe_codes, _ = index.add(np.array([probe.hash for probe in probes], np.uint64))
    codes = index.find(entries.counters.keys)
    found = np.flatnonzero(codes >= 0)
    lower, upper = np.zeros((2, len(groups), len(index)), np.int64)
    upper += entries.decrements[:, None]
    cells = entries.groups[found], codes[found]
    lower[cells], upper[cells] = entries.lower[found], entries.upper[found]
    items = KeptItems.of_values([probe.item for probe in probes]).take(np.tile(np.arange(len(probes)), len(groups)))
    counts = lower[:, probe_codes].ravel()
    columns = {"item": items, "count": counts, "lower": counts, "upper": upper[:, probe_codes].ravel()}
    return Answers(columns, exact=(lower == upper).all(axis=1), lengths=np.full(len(groups), len(probes)))


def _describe_doubts(entries: _Entries, top: Integers, n: int) -> dict[int, str]:
    """The notes of `TopMisraGries`, by group."""
    lower, upper, groups = entries.lower, entries.upper, entries.groups
    lengths, is_left_out = entries.count_by_group(top), np.ones(len(lower), bool)
    is_left_out[top] = False
    last = lower[top[np.cumsum(lengths) - 1]]
    may_overtake = is_left_out & (lower != upper) & (upper >= last[groups])
    members_in_doubt = (last <= entries.decrements) | (entries.count_by_group(may_overtake) > 0)
    most = np.maximum(np.maximum.reduceat(upper * is_left_out, entries.starts[:-1]), entries.decrements)
    first, second = top[:-1], top[1:]
    may_swap = (groups[first] == groups[second]) & (lower[first] <= upper[second]) & (lower[second] != upper[second])
    in_doubt = (lengths < n) | members_in_doubt | (entries.count_by_group(second[may_swap]) > 0)
    notes = {}
    for group in np.flatnonzero(in_doubt & (entries.decrements > 0)).tolist():
        if lengths[group] < n:
            notes[group] = describe_short_list(lengths[group], n)
        elif members_in_doubt[group]:
            notes[group] = describe_doubtful_members(most[group])
        else:
            notes[group] = ORDER_IN_DOUBT
    return notes
