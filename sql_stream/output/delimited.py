"""CSV and TSV, quoted as RFC 4180 has it. Text is never altered, so it reads back as it was."""

from sql_stream.columns import Column
from sql_stream.columns.text_ops import byte_lengths, has_characters, replace_characters, text_column
from sql_stream.output.column_text import Parts, join_lines, text_where
from sql_stream.output.flat import flat_fields, flat_texts
from sql_stream.output.writer import Writer
from sql_stream.result import Block


class CsvWriter(Writer):
    separator = ","

    def start(self) -> bytes:
        return self._lines([text_column([field.name]) for field in flat_fields(self.columns)])

    def rows(self, block: Block) -> bytes:
        return self._lines(flat_texts(self.columns, block))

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
