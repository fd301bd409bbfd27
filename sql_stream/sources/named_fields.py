"""A source's columns, and the other fields that a query names: nested ones, and late ones that the sample lacks."""

from collections import Counter
from collections.abc import Sequence

from sql_stream.errors import did_you_mean
from sql_stream.schema import UNDECIDED, Field, Type
from sql_stream.sources.file_reader import FieldPath, FileReader, find_name
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Rows


class NamedFields:
    def __init__(self, columns: Sequence[Field], reader: FileReader | None) -> None:
        """`reader` has the sample, and is None for an input with no records."""
        self._reader = reader
        # Where the records have each column and field, by its name in a scan.
        self.paths: dict[str, FieldPath] = {column.name: (column.name,) for column in columns}
        self.types = {column.name: column.type for column in columns}
        # Fields that the sample lacked.
        self.unseen: set[str] = set()

    def find(self, path: FieldPath, has_later_files: bool = False) -> Field | None:
        """As `Source.late_column`."""
        open_ended = self._reader and self._reader.open_ended
        flat = find_name(".".join(path), list(self.types)) if len(path) > 1 else None
        if flat and not open_ended:
            return Field(flat, self.types[flat])
        found = self._reader.field(path) if self._reader else (path, UNDECIDED)
        if found is None and open_ended and has_later_files:
            found = path, UNDECIDED
        if found is None:
            return Field(flat, self.types[flat]) if flat else None
        name = self._name_field(*found)
        if name not in self.paths:
            self.paths[name], self.types[name] = found
            if open_ended:
                self.unseen.add(name)
        return Field(name, self.types[name])

    def describe_empty(self, notes: Notes, columns: Sequence[Field]) -> list[str]:
        """A note for each field that no record turned out to have."""
        known = [column.name for column in columns]
        empty = (name for name in sorted(self.unseen) if notes.has_values.get(name) is False)
        hints = {name: did_you_mean(name, known) for name in empty}
        return [f"no record has a value for {name}" + (f"; {hint}" if hint else "") for name, hint in hints.items()]

    def _name_field(self, path: FieldPath, type_: Type) -> str:
        """Paths that differ only in case are one field, unless the sample has values under both."""
        for name, known in self.paths.items():
            same_but_for_case = [key.lower() for key in known] == [key.lower() for key in path]
            if known == path or (same_but_for_case and type_.undecided and self.types[name].undecided):
                return name
        name = ".".join(path)
        # The nested a.b needs another name than a flat key "a.b".
        return ".".join(f'"{key}"' for key in path) if name in self.paths else name


def columns_without_sample(request: Request, options: Options) -> list[Field]:
    """The columns to plan for when the input has no records."""
    word = options.format == "words" or "word" in request.mentioned
    names = ["c1", "c2"] if request.wants_edges else ["word" if word else "line"]
    return [Field(name, UNDECIDED) for name in options.columns or names]


def watch_late_fields(notes: Notes, rows: Rows) -> Rows:
    """Record which columns have had a value, for `describe_empty`."""
    for name, values in rows.frame.columns.items():
        notes.add_scanned(name, notes.has_values.get(name) or values.null_count < len(values))
    return rows


def make_column_names(header: Sequence[str], mentioned: frozenset[str]) -> list[str]:
    """Usable names: a blank one is called after its place, and a repeated one gets a number."""
    names = [" ".join(name.split()) if "\n" in name else name.strip() for name in header]
    bare = names[0].lstrip("#% ") if names else ""
    if bare and bare.lower() in mentioned and names[0].lower() not in mentioned:
        names[0] = bare
    written = {name.lower() for name in names}
    repeats: Counter[str] = Counter()
    unique = []
    for place, name in enumerate(names, 1):
        stem = name or f"c{place}"
        repeats[stem.lower()] += 1
        if repeats[stem.lower()] > 1 or (not name and stem in written):
            while f"{stem}_{max(repeats[stem.lower()], 2)}".lower() in written:
                repeats[stem.lower()] += 1
            stem = f"{stem}_{max(repeats[stem.lower()], 2)}"
        written.add(stem.lower())
        unique.append(stem)
    return unique
