"""What two machines must have in common to exchange plans and states."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path


@cache
def describe_version() -> str:
    """The version, and a digest of the Python code, because installs from different commits share a version."""
    digest = hashlib.sha256()
    for package in ("sql_stream", "sql_stream_plugins"):
        folder = Path(str(import_module(package).__file__)).parent
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('sql-stream')} (code {digest.hexdigest()[:8]})"
