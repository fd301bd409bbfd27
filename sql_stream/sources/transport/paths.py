"""From a path or a glob to files."""

import glob
import os
from pathlib import Path

from sql_stream.errors import DataError, did_you_mean


def expand_paths(path: Path) -> list[Path]:
    """A file, or the files of a glob in order. A path that exists is never taken for a glob."""
    if not os.path.exists(path):
        path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        raise DataError(f"{path} is a folder", hint=f"name its files with a glob, such as '{path}/*'")
    if os.path.exists(path):
        return [path]
    pattern = str(path)
    if "\0" in pattern or not glob.has_magic(pattern):
        neighbours = os.listdir(path.parent) if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
        raise DataError(f"there is no such file: {path}", hint=did_you_mean(path.name, neighbours[:2000]))
    # The second try is for brackets that are part of a name, as in 'data [old]/*.csv'.
    for attempt in (pattern, pattern.replace("[", "[[]")):
        if matches := sorted(name for name in glob.glob(attempt, recursive=True) if not os.path.isdir(name)):
            return [Path(name) for name in matches]
    raise DataError(f"no file matches {path}")
