"""The entry points that installed packages offer us.

`importlib.metadata` would import the email and zip modules and parse every package's file, which takes longer than a
small query, and it fails if any package's file is malformed. So the folders on the path are read directly.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, reduce
from importlib import import_module
from typing import Any, NamedTuple

_GROUP_PREFIX = "[sql_stream."


class EntryPoint(NamedTuple):
    group: str
    name: str
    # As in `module:attribute`.
    value: str
    package: str

    @property
    def module(self) -> str:
        return self.value.partition(":")[0].strip()

    def load(self) -> Any:
        attributes = self.value.partition(":")[2].partition("[")[0].strip()
        return reduce(getattr, attributes.split(".") if attributes else [], import_module(self.module))


@cache
def entry_points(group: str) -> list[EntryPoint]:
    return [point for point in _all_entry_points() if point.group == group]


@cache
def _all_entry_points() -> list[EntryPoint]:
    """If a package is on the path twice, the first counts, as it does for imports."""
    by_package: dict[str, list[EntryPoint]] = {}
    for metadata, listing in _installed_packages():
        package = name[1] if (name := re.search(r"^Name: *(\S+)", metadata, re.MULTILINE)) else "with no name"
        try:
            by_package.setdefault(package.lower().replace("_", "-"), list(_parse(listing, package)))
        except ValueError:
            import warnings

            warnings.warn(f"the package {package} has malformed entry points", stacklevel=1)
    return [point for points in by_package.values() for point in points]


def _installed_packages() -> Iterator[tuple[str, str]]:
    """The metadata and the entry_points.txt of each package that has one of our groups."""
    for folder in sys.path:
        if os.path.isfile(folder):
            yield from _zipped_packages(folder)
        with suppress(OSError):
            for name in os.listdir(folder or "."):
                info = os.path.join(folder, name)
                if name.endswith((".dist-info", ".egg-info")) and _GROUP_PREFIX in (
                    listing := _read(info, "entry_points.txt")
                ):
                    yield _read(info, "METADATA") or _read(info, "PKG-INFO"), listing


def _zipped_packages(archive: str) -> Iterator[tuple[str, str]]:
    from importlib.metadata import distributions

    for each in distributions(path=[archive]):
        if _GROUP_PREFIX in (listing := each.read_text("entry_points.txt") or ""):
            yield each.read_text("METADATA") or each.read_text("PKG-INFO") or "", listing


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _parse(listing: str, package: str) -> Iterator[EntryPoint]:
    group = ""
    for line in map(str.strip, listing.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            group = line[1:-1]
        elif line and not line.startswith("#"):
            name, value = line.split("=", 1)
            yield EntryPoint(group, name.strip(), value.strip(), package)
