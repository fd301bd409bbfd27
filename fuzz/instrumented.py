"""Copies of the readers' extensions that are compiled with AddressSanitizer and report their coverage."""

import os
import shlex
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).parent.parent
BUILD = ROOT / "build" / "fuzz"
EXTENSIONS = [
    "sql_stream.sources.columnar.parquet._parquet",
    "sql_stream.sources.text._text",
    "sql_stream.sources.values._values",
]
# Without optimisation they compile several times faster, and no faulty read is optimised away.
_FLAGS = ["-O0", "-g1", "-w", "-fPIC", "-fwrapv", "-fsanitize=address", "-fsanitize-coverage=trace-pc"]


def build_extensions() -> None:
    BUILD.mkdir(parents=True, exist_ok=True)
    kernels = [*(ROOT / "sql_stream").rglob("*.p[xy][xid]"), *(ROOT / "fuzz").glob("*.h"), Path(__file__)]
    changed = max(path.stat().st_mtime for path in kernels)
    stale = [name for name in EXTENSIONS if not _library(name).exists() or _library(name).stat().st_mtime < changed]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(_build_extension, stale))


def _build_extension(name: str) -> None:
    library, compiler = _library(name), shlex.split(os.environ.get("CC", "cc"))
    source, compiled = library.with_suffix(".c"), library.with_suffix(".o")
    headers = ["-I", sysconfig.get_path("include"), "-include", ROOT / "fuzz" / "coverage.h"]
    for command in (
        [sys.executable, "-m", "cython", "-I.", "--module-name", name, "-o", source, name.replace(".", "/") + ".pyx"],
        [*compiler, "-c", *_FLAGS, *headers, source, "-o", compiled],
        # Linked without the sanitizer's runtime, because atheris brings its own.
        [*compiler, "-shared", compiled, "-o", library],
    ):
        subprocess.run(command, cwd=ROOT, check=True)


def _library(name: str) -> Path:
    return BUILD / f"{name.rpartition('.')[2]}.so"


class InstrumentedFinder:
    """At the front of `sys.meta_path`, it makes imports take these copies."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, _library(name)) if name in EXTENSIONS else None
