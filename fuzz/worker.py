"""One target under libFuzzer. The arguments are the target's name, a scratch folder, and then libFuzzer's own."""

import sys
from importlib import import_module
from pathlib import Path
from random import Random

import atheris

from fuzz.instrumented import EXTENSIONS, InstrumentedFinder


def main() -> None:
    name, folder, *arguments = sys.argv[1:]
    sys.meta_path.insert(0, InstrumentedFinder)
    for extension in EXTENSIONS:
        import_module(extension)
    # The Parquet reader checks much in Python, so that code guides the search too.
    with atheris.instrument_imports(include=["sql_stream.sources.columnar.parquet"]):
        import_module("sql_stream.sources.columnar.parquet.parquet_file")
    target = import_module("fuzz.targets").TARGETS[name]

    def mutate(data: bytes, most_bytes: int, seed: int) -> bytes:
        changed = target.mutate and seed % 3 == 0 and target.mutate(data, Random(seed))
        return (changed or atheris.Mutate(data, most_bytes))[:most_bytes]

    atheris.Setup([name, *arguments], lambda data: target.check(data, Path(folder)), custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
