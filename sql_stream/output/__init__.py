"""Results as text and as files. Importing this module costs nothing: a format is loaded when it is first used."""

# Each format's `Writer`, as module:class in `formats/`.
FORMATS = {
    "table": "table:TableWriter",
    "csv": "delimited:CsvWriter",
    "tsv": "delimited:TsvWriter",
    "json": "json_rows:JsonWriter",
    "jsonl": "json_rows:JsonLinesWriter",
    "markdown": "markdown:MarkdownWriter",
}
# A file in one of these holds one answer, and is written when that is whole.
BINARY_FORMATS = {"parquet": "typed_files:ParquetWriter", "arrow": "typed_files:ArrowWriter"}

_FORMAT_ENDINGS = {
    **{name: name for name in ("csv", "tsv", "json", "jsonl", "parquet", "arrow")},
    "md": "markdown",
    "ndjson": "jsonl",
    "pq": "parquet",
    "feather": "arrow",
}
_UNWRITTEN_ENDINGS = (".xlsx", ".xls", ".ods", ".orc", ".avro", ".html", ".xml", ".zip", ".bz2", ".xz")
_COMPRESSION_ENDINGS = {"gz": "gzip", "zst": "zstd"}


def compression_for(path: str) -> str | None:
    _, dot, ending = path.lower().rpartition(".")
    return _COMPRESSION_ENDINGS.get(ending) if dot else None


def format_for(path: str) -> str | None:
    """The format that a file's name asks for, as hits.csv and hits.csv.gz both ask for CSV."""
    name = path.rpartition(".")[0] if compression_for(path) else path
    _, dot, ending = name.lower().rpartition(".")
    return _FORMAT_ENDINGS.get(ending) if dot else None


def describe_misleading_name(path: str, format_name: str) -> str | None:
    """A note if a file's name promises a format that cannot be written."""
    if not path.lower().endswith(_UNWRITTEN_ENDINGS):
        return None
    return f"{path} is written in the format {format_name}, since the one that its name suggests is not supported"
