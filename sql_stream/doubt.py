"""What is uncertain about a set of rows that were chosen by looking at estimates."""

from collections.abc import Iterable
from dataclasses import replace

from sql_stream.value_class import value_class

_MOST_RISK_UNSAID = 0.0501


@value_class
class Doubt:
    """How the rows may differ from those that the true values would have chosen."""

    # At most so many rows were kept wrongly, and at most so many left out wrongly.
    extra: int = 0
    missing: int = 0
    # The chance that one of the intervals that were looked at misses its truth.
    risk: float = 0.0
    # False once the rows have been grouped or limited again: the counts then tell only whether there is doubt.
    countable: bool = True

    @property
    def rows(self) -> int:
        return self.extra + self.missing

    def __add__(self, other: "Doubt") -> "Doubt":
        countable = all(each.countable or not each.rows for each in (self, other))
        return Doubt(self.extra + other.extra, self.missing + other.missing, self.risk + other.risk, countable)


class Decision:
    """A clause that chooses rows by estimates. Its doubt is known as far as its rows have been read."""

    def __init__(self, clause: str, doubt: Doubt | None = None) -> None:
        self.clause = clause
        self.found = doubt or Doubt()

    def doubt(self) -> Doubt:
        return self.found

    def notes(self) -> list[str]:
        doubt = self.doubt()
        if not doubt.rows:
            return []
        return [
            f"{self.clause} has {_count_rows(doubt.rows)} in doubt ({doubt.extra:,} kept, {doubt.missing:,} left out):"
            " their estimates are too close to the cut to tell"
        ]

    def uncountable(self) -> "Decision":
        """This decision, as it is seen after a later GROUP BY or LIMIT."""
        return _Uncountable(self)


class Placement(Decision):
    """GROUP BY or WEIGHT BY on an estimate. A row in doubt is extra in one place and missing in another."""

    def notes(self) -> list[str]:
        rows = self.doubt().extra
        return [f"{self.clause} has {_count_rows(rows)} in doubt: it took estimates at their values"] if rows else []


class SilentChoice(Decision):
    """A sketch's choice of the entries of its list. The sketch has its own notes on that."""

    def notes(self) -> list[str]:
        return []


class _Uncountable(Decision):
    def __init__(self, decision: Decision) -> None:
        super().__init__(decision.clause)
        self._decision = decision

    def doubt(self) -> Doubt:
        return replace(self._decision.doubt(), countable=False)


def total_doubt(decisions: Iterable[Decision]) -> Doubt:
    return sum((decision.doubt() for decision in decisions), Doubt())


def describe_risk(text: str, risk: float) -> list[str]:
    """A table shows no confidence, so a note tells when the estimates beneath a call cost it much."""
    if risk <= _MOST_RISK_UNSAID:
        return []
    return [
        f"{text}: it needs the intervals of all the estimates beneath it to hold, and their chances of"
        f" failing add up to {'1 or more' if risk >= 1 else f'{risk:.2g}'}; give them a smaller delta"
    ]


def _count_rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
