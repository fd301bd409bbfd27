"""What all logs share: a record on each line, and columns that a query can name although `*` leaves them out."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import field

from sql_stream.sources.file_reader import FieldPath, find_name
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import Fields
from sql_stream.sources.text.lines import Lines
from sql_stream.value_class import keyword_class

LINE = "line"


@keyword_class
class LogLayout(Lines):
    # What the format calls the columns in `names`, which READ's columns= may have renamed.
    own_names: list[str]
    unlisted: list[str] = field(default_factory=list)
    # Other names for columns, such as a server's own variables.
    aliases: dict[str, str] = field(default_factory=dict)
    # The log's format, if it was only guessed and the query names none of its fields. It is then read as plain lines.
    guessed_format: str | None = None

    def number_columns(self, paths: Sequence[FieldPath]) -> tuple[dict[str, int], int]:
        """The column of each wanted field, and that of the whole line or -1."""
        own = dict(zip(self.names, self.own_names, strict=True))
        wanted = {own.get(name, name): column for column, name in enumerate(map(".".join, paths))}
        has_own_line = LINE in self.own_names and not self.guessed_format
        return wanted, -1 if has_own_line else wanted.pop(LINE, -1)

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        name = ".".join(path)
        known = find_name(name, [*self.names, *self.own_names, *self.unlisted, *self.aliases, LINE])
        if known is None:
            return (name,) if self.open_ended and not complete else None
        if known in self.names:
            return (known,)
        own = self.aliases.get(known, known)
        return (dict(zip(self.own_names, self.names, strict=True)).get(own, own),)

    def unlisted_paths(self) -> list[FieldPath]:
        return [(name,) for name in self.unlisted]

    def guesses(self) -> dict[str, str]:
        return {"format": self.guessed_format or self.format}


class UniformLog(LogLayout):
    """A log in which every line is read the same way."""

    @abstractmethod
    def split_fields(self, cells: _text.Cells, wanted: dict[str, int]) -> None:
        """Fill the cells. `wanted` gives the column of each field, by the format's own name for it."""

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        wanted, line_column = self.number_columns(paths)
        if self.guessed_format and not wanted:
            return super().split(block, paths, skips_errors)
        cells = _text.Cells(block.buffer, len(paths), block.line_ends + 1, skips_errors)
        self.split_fields(cells, wanted)
        cells.put_lines(line_column, self.newline)
        fields = self.collect(cells, block, len(paths))
        if cells.stranger_at >= 0 and wanted.keys() >= set(self.own_names):
            fields.notes["late key"] = self.late_key_note(block, cells.stranger_at, "=")
        return fields
