"""CSV and TSV, quoted as RFC 4180 has it. Text is altered only if formulas are to be escaped."""

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import value_at
from sql_stream.columns.text_ops import byte_lengths, has_characters, replace_characters, text_column
from sql_stream.output.flat import flat_fields, flatten
from sql_stream.output.formats.formulas import find_formulas
from sql_stream.output.formats.writer import Writer
from sql_stream.output.text.column_text import Parts, join_lines, rewrite_rows, spell_column, spell_entries, text_where
from sql_stream.result import Block

_QUOTED_CHARACTERS = 40


class CsvWriter(Writer):
    separator = ","
    header = True

    def start(self) -> bytes:
        names = [text_column([field.name]) for field in flat_fields(self.columns)]
        return self._lines([self._check_formulas(name, name) for name in names]) if self.header else b""

    def rows(self, block: Block) -> bytes:
        flat = flatten(
            self.columns,
            block,
            lambda values: self._check_formulas(values, spell_column(values)),
            lambda entries, key: self._check_formulas(entries.frame[key], spell_entries(entries.frame[key])),
        )
        return self._lines(flat)

    def _check_formulas(self, values: Column, texts: Column) -> Column:
        """The texts, with an apostrophe before each formula if those are escaped. Otherwise the first gets a note."""
        if self.notes or values.dtype not in (dtypes.TEXT, dtypes.MIXED, dtypes.BINARY):
            return texts
        formulas = find_formulas(texts)
        if self.style.escape_formulas:
            return rewrite_rows(texts, formulas, lambda text: f"'{text}")
        if formulas.any():
            example = value_at(texts, int(formulas.argmax()))[:_QUOTED_CHARACTERS]
            self.notes.append(
                f"a spreadsheet would run text such as {example!r} as a formula; "
                "--escape-formulas or SET escape_formulas = true puts an apostrophe before it"
            )
        return texts

    def _lines(self, columns: list[Column]) -> bytes:
        parts: Parts = []
        for texts in columns:
            parts += [self.separator, *self._quote(texts)]
        # A lone NULL would make a blank line, which most readers drop.
        return join_lines([*parts[1:], "\n"], null='""' if len(columns) == 1 else "")

    def _quote(self, texts: Column) -> Parts:
        """Empty text is quoted too, to tell it from NULL."""
        special = has_characters(texts, f'"\n\r{self.separator}')
        quotes = text_where('"', special | ((byte_lengths(texts) == 0) & texts.is_valid()))
        has_quotes = special.any() and has_characters(texts, '"').any()
        return [quotes, replace_characters(texts, {'"': '""'}) if has_quotes else texts, quotes]


class TsvWriter(CsvWriter):
    separator = "\t"
