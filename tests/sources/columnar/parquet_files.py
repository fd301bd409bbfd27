"""Write Parquet files, change their footers, and read them back."""

from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq

from fuzz.parquet_bytes import append_footer, file_of_pages, split_footer
from sql_stream.columns.python_values import to_python
from tests.sources.reading import decoded, opened


def write(folder, columns, **options):
    pq.write_table(pa.table(columns), folder / "t.parquet", **options)
    return folder / "t.parquet"


def read_values(path, columns=None, **request):
    """Each column as a list."""
    values = defaultdict(list)
    for rows in decoded(opened(path, **request), columns):
        for name, column in rows.frame.columns.items():
            values[name] += to_python(column, as_printed=False)
    return dict(values)


def edit_footer(path, edit):
    """`edit` changes the FileMetaData, which is a dict by the field numbers of parquet.thrift."""
    body, footer = split_footer(path.read_bytes())
    edit(footer)
    path.write_bytes(append_footer(body, footer))
    return path


def chunks_of(footer, column=0):
    """The ColumnMetaData of a column in each row group."""
    return [group[1][column][3] for group in footer[4]]


def assemble(folder, pages, rows, element=None, codec=0):
    """For what no writer at hand produces."""
    (folder / "t.parquet").write_bytes(file_of_pages(pages, rows, element, codec))
    return folder / "t.parquet"
