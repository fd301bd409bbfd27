"""Lines and words."""

from collections.abc import Sequence

from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.value_class import keyword_class


class Lines(Layout):
    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        cells = _text.Cells(block.buffer, len(paths), block.line_ends + 1, skips_errors)
        _text.split_lines(cells, self.newline)
        return self.collect(cells, block, len(paths))


@keyword_class
class Words(Layout):
    # Whether blocks must end where lines do, so that comments can be found.
    whole_lines: bool = False

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        cells = _text.Cells(block.buffer, len(paths), len(block.buffer) // 2 + 1, skips_errors)
        _text.split_words(cells)
        return self.collect(cells, block, len(paths))

    def end_of_records(self, buffer: _text.Buffer) -> int:
        return super().end_of_records(buffer) if self.whole_lines else _text.end_of_words(buffer)
