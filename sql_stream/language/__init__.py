"""From the text of a script to syntax trees."""

from sql_stream.language.building.literals import CommandLineText
from sql_stream.language.parser import parse_script, predict_next
from sql_stream.language.tables import KEYWORDS

__all__ = ["KEYWORDS", "CommandLineText", "parse_script", "predict_next"]
