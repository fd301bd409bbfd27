"""From the text of a script to syntax trees."""

from sql_stream.language.literals import CommandLineText
from sql_stream.language.parser import KEYWORDS, Expected, expected_next, is_complete, parse_script

__all__ = ["KEYWORDS", "CommandLineText", "Expected", "expected_next", "is_complete", "parse_script"]
