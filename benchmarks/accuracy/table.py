"""The profile as a Markdown table, with a row for each method."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median

from benchmarks.accuracy.profile import Tally

_HEADER = ("Method", "Runs", "Stated", "Held", "Held, merged", "Worst stream", "Median width", "Least χ² p")
_NONE = "–"


def coverage_table(tallies: Mapping[str, Sequence[Tally]]) -> str:
    rows = [_HEADER, ("---", *["--:"] * (len(_HEADER) - 1)), *(_row(*method) for method in tallies.items())]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _row(method: str, tallies: Sequence[Tally]) -> tuple[str, ...]:
    widths = [verdict.width for tally in tallies for verdict in tally.verdicts if verdict.width is not None]
    fits = [tally.fit for tally in tallies if tally.fit is not None]
    confidences = [confidence for tally in tallies for confidence in tally.confidences]
    unmerged, merged = ([tally for tally in tallies if tally.merged == mode] for mode in (False, True))
    return (
        f"`{method}`",
        f"{len(confidences):,}",
        f"{fmean(confidences):.1%}",
        f"{_coverage(unmerged):.1%}",
        f"{_coverage(merged):.1%}" if merged else _NONE,
        f"{min(_coverage([tally]) for tally in tallies):.1%}",
        f"{median(widths):.3g}" if widths else _NONE,
        f"{min(fits):.2g}" if fits else _NONE,
    )


def _coverage(tallies: Sequence[Tally]) -> float:
    return fmean(bool(verdict.held) for tally in tallies for verdict in tally.verdicts)
