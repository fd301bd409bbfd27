"""The interactive prompt."""

from sql_stream.repl.shell import Repl

__all__ = ["Repl"]
