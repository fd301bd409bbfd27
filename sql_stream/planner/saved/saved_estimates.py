"""Keep the bounds of calls over estimates through SAVE SKETCH.

Companions are saved as any call is. The doubt about the rows is kept as one more record among the header's calls, so
that the format stays as it was.
"""

from dataclasses import replace

from sql_stream.doubt import Decision, Doubt, total_doubt
from sql_stream.errors import DataError
from sql_stream.language.unparse import quote_name
from sql_stream.plan.estimates_plan import EstimatesPlan
from sql_stream.planner.calls.slots import Calls
from sql_stream.planner.estimates.companion_calls import add_companions, name_input
from sql_stream.planner.estimates.group_estimates import start_plan
from sql_stream.planner.saved.saved_files import SavedFiles, same_rows
from sql_stream.saved.header import COMPANION_MARK, Header, SavedCall

_DOUBT = SavedCall("doubt", {}, [quote_name(f"{COMPANION_MARK}rows")], False, None, [], slot=0)


def record_doubt(header: Header, plan: EstimatesPlan) -> Header:
    """Once the rows have been read."""
    doubt = total_doubt(plan.on_rows)
    if not (header.calls and (doubt.rows or doubt.risk)):
        return header
    return replace(header, calls=[*header.calls, replace(_DOUBT, given=dict(vars(doubt)))])


def plan_saved_estimates(calls: Calls, files: SavedFiles) -> EstimatesPlan:
    doubt = sum((_read_doubt(path, header) for path, header in files.headers.items()), Doubt())
    companions = {}
    for index in range(len(calls.calls)):
        risk = replace(_DOUBT, inputs=[quote_name(name_input("risk", calls.records[index]))])
        held = [any(same_rows(risk, call) for call in header.calls) for header in files.headers.values()]
        if all(held):
            companions[index] = add_companions(calls, index, files.first.deletions)
        elif any(held):
            # Some files lack the companions, so those of the others cannot be merged.
            doubt += Doubt(extra=1, countable=False)
    on_rows = [Decision("SAVE SKETCH", doubt)] if doubt.rows or doubt.risk else []
    return start_plan(companions, on_rows, files.first.weighted, {})


def _read_doubt(path: str, header: Header) -> Doubt:
    match next((call.given for call in header.calls if call.function == _DOUBT.function and not call.plugin), None):
        case None:
            return Doubt()
        case {"extra": int(extra), "missing": int(missing), "risk": float(risk), "countable": bool(countable)} if (
            min(extra, missing) >= 0 and risk >= 0
        ):
            return Doubt(extra, missing, risk, countable)
    raise DataError(f"{path} is damaged: its record of the rows in doubt cannot be read")
