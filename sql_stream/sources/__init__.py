"""Where records come from: files, pipes, Python objects and generators."""

from sql_stream.sources.generated import generate
from sql_stream.sources.opening import names_files, open_source
from sql_stream.sources.python.iterators import OneShot, is_one_shot
from sql_stream.sources.request import Request
from sql_stream.sources.spooled import Spooled
from sql_stream.sources.transport.file import expand_paths
from sql_stream.sources.transport.open_file import OpenFile, is_open_file
from sql_stream.sources.transport.pipe import Pipe, is_pipe

__all__ = [
    "OneShot",
    "OpenFile",
    "Pipe",
    "Request",
    "Spooled",
    "expand_paths",
    "generate",
    "is_one_shot",
    "is_open_file",
    "is_pipe",
    "names_files",
    "open_source",
]
