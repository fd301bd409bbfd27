"""Renew the stored tables after a change to the grammar."""

import json

from sql_stream.language.grammar_compiler import compile_grammar
from sql_stream.language.tables import GRAMMAR_FILE, TABLES_FILE, compute_checksum

grammar = GRAMMAR_FILE.read_text(encoding="utf-8")
stored = {"checksum": compute_checksum(grammar), "tables": compile_grammar(grammar)}
TABLES_FILE.write_text(json.dumps(stored, separators=(",", ":")) + "\n")
