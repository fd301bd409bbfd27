"""Alter the values in each fixture, keep its checksums valid, and query it, alone and merged with the original.

Each query must answer, or raise our error with the file's name. This runs as a process of its own, so that a crash
shows which alteration caused it. `python -m tests.saved.altered_files SEED TRIES [FIXTURE …]` searches further.
"""

import faulthandler
import random
import resource
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import sql_stream
from sql_stream.saved.header import Header
from sql_stream.saved.origins import Origin
from sql_stream.saved.sketch_file import BLOCKS_VERSION, read_body, read_header, write_file

FIXTURES = Path(__file__).parent / "fixtures"
SECONDS_TO_HANG = 60
MOST_MEMORY = 8 << 30


def places_in(value):
    """Each value within, as its container and key. Of a long list, only the ends."""
    keys = (
        value if isinstance(value, dict) else sorted({0, len(value) - 1}) if isinstance(value, list) and value else ()
    )
    for key in keys:
        yield value, key
        yield from places_in(value[key])


def alter_array(array, rng):
    kind = array.dtype.kind

    def with_value(value, where):
        copy = array.copy()
        copy.reshape(-1)[where] = value
        return copy

    changes = {
        "halved": lambda: array[: len(array) // 2],
        "emptied": lambda: array[:0],
        "doubled": lambda: np.concatenate([array, array]),
        "narrowed": lambda: array[..., :1],
        "nested": lambda: array[None],
        "reversed": lambda: array[::-1],
        "retyped": lambda: np.zeros(array.shape, np.float64 if kind != "f" else np.int8),
    }
    extremes = [np.nan, np.inf, -1e308] if kind == "f" else [1] if kind == "b" else [np.iinfo(array.dtype).max // 2, 1]
    extremes += (
        [-1, np.iinfo(array.dtype).min // 2] if kind == "i" else [np.iinfo(array.dtype).max] if kind == "u" else []
    )
    for value in (0, *extremes) if array.size else ():
        changes[f"all {value}"] = lambda value=value: with_value(value, slice(None))
        changes[f"one {value}"] = lambda value=value: with_value(value, rng.randrange(array.size))
    if array.size and kind != "b":
        where = rng.randrange(array.size)
        for step in (-1, 1):
            changes[f"one moved by {step}"] = lambda step=step: with_value(
                (array.reshape(-1)[where : where + 1] + np.array(step).astype(array.dtype))[0], where
            )
        changes["negated"] = lambda: -array
        changes["rotated"] = lambda: np.roll(array, 1)
    if array.size == 0:
        changes["filled"] = lambda: np.full((3, *array.shape[1:]), 100, array.dtype)
    name = rng.choice(list(changes))
    return name, changes[name]()


def alter(value, rng):
    if isinstance(value, np.ndarray):
        return alter_array(value, rng)
    choices = [None, "x", -1, 0, 2**40, 2**200, float("nan"), []]
    if type(value) in (int, float):
        choices += [value - 1, value + 1, 2 * value, -value, 0.5, 70, float("inf")]
    if isinstance(value, list | tuple):
        choices = [None, value[1:], value * 2, value[:0]]
    changed = rng.choice(choices)
    return f"{changed!r:.30}", changed


def find_faults(fixture, folder, rng, tries):
    header = read_header(str(fixture))
    contents = {"header": header.to_plain(), "body": read_body(str(fixture), header, 1 << 30)}
    places = [*places_in(contents["body"]), *places_in(contents["header"])]
    arrays = [(holder, key) for holder, key in places if isinstance(holder[key], np.ndarray)]
    path = folder / "altered.sketch"
    for holder, key in tries * arrays + rng.sample(places, min(len(places), 4 * tries)):
        original = holder[key]
        change, holder[key] = alter(original, rng)
        print(f"{fixture.stem}: {key} {change}", flush=True)
        write_unchecked(path, header, contents)
        holder[key] = original
        faulthandler.dump_traceback_later(SECONDS_TO_HANG, exit=True)
        for files in ([path], rng.sample([path, fixture], 2)):
            try:
                sql_stream.query("SELECT * FROM stream", files).rows()
            except Exception as error:
                is_named = isinstance(error, sql_stream.SqlStreamError) and any(
                    each.name in str(error) for each in files
                )
                if not is_named:
                    yield f"{fixture.stem}: {key} {change}: {error!r:.200}"
                break


def write_unchecked(path, header, contents):
    class Unchecked(Header):
        def to_plain(self):
            return contents["header"]

    unchecked = Unchecked(**vars(replace(header, origins=(Origin("elsewhere", "altered"),))))
    write_file(str(path), unchecked, contents["body"], BLOCKS_VERSION)


def main(seed, tries, *names):
    faulthandler.enable()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    fixtures = [path for path in sorted(FIXTURES.glob("*.sketch")) if not names or path.stem in names]
    with tempfile.TemporaryDirectory() as folder:
        faults = [
            fault
            for fixture in fixtures
            for fault in find_faults(fixture, Path(folder), random.Random(f"{seed} {fixture.stem}"), int(tries))
        ]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
