"""Results as text. Importing this module costs nothing: a format is loaded when it is first used."""

# Each format's `Writer`, as module:class.
FORMATS = {
    "table": "table:TableWriter",
    "csv": "delimited:CsvWriter",
    "tsv": "delimited:TsvWriter",
    "json": "json_rows:JsonWriter",
    "jsonl": "json_rows:JsonLinesWriter",
    "markdown": "markdown:MarkdownWriter",
}
