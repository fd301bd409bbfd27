"""The profile as a Markdown table, with a row for each method."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from benchmarks.accuracy.judges import Verdict
from benchmarks.accuracy.profile import Tally, mean_width
from benchmarks.accuracy.runs import Mode

_HEADER = ("Method", "Runs", "Size", "Stated", "Held", "Merged", "Saved", "Worst stream", "Halved", "Width", "χ² p")
_NONE = "–"
_PUBLISHED = Path(__file__).parents[2] / "docs" / "benchmarks.md"


def coverage_table(tallies: Mapping[str, Sequence[Tally]]) -> str:
    rows = [_HEADER, ("---", *["--:"] * (len(_HEADER) - 1)), *(_row(*method) for method in tallies.items())]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def read_published_widths() -> dict[str, float | None]:
    """The width of each method in the table of the docs."""
    lines = _PUBLISHED.read_text(encoding="utf-8").partition(f"| {' | '.join(_HEADER)} |\n")[2].partition("\n\n")[0]
    rows = [dict(zip(_HEADER, line.strip("| ").split(" | "), strict=True)) for line in lines.splitlines()[1:]]
    return {row["Method"].strip("`"): None if row["Width"] == _NONE else float(row["Width"]) for row in rows}


def _row(method: str, tallies: Sequence[Tally]) -> tuple[str, ...]:
    confidences = [confidence for tally in tallies for confidence in tally.confidences]
    sizes = [tally.size for tally in tallies if tally.size is not None]
    fits = [tally.fit for tally in tallies if tally.fit is not None]
    width, in_memory = mean_width(tallies), [tally for tally in tallies if tally.mode is not Mode.SAVED]
    return (
        f"`{method}`",
        f"{len(confidences):,}",
        "–".join(dict.fromkeys(f"{float(f'{size:.2g}'):g}" for size in (min(sizes), max(sizes)))),
        f"{fmean(confidences):.1%}",
        *(_coverage([each for tally in tallies if tally.mode is mode for each in tally.verdicts]) for mode in Mode),
        _coverage(min((tally.verdicts for tally in in_memory), key=_share_held)),
        _coverage([verdict for tally in tallies for verdict in tally.halved]) if width else _NONE,
        f"{width:.3g}" if width else _NONE,
        f"{min(fits):.2g}" if fits else _NONE,
    )


def _coverage(verdicts: Sequence[Verdict]) -> str:
    return f"{_share_held(verdicts):.1%}" if verdicts else _NONE


def _share_held(verdicts: Sequence[Verdict]) -> float:
    return fmean(bool(verdict.held) for verdict in verdicts)
