"""Where a file's rows came from, so that a merge can tell when two files hold the same rows."""

import os

from sql_stream.value_class import value_class


@value_class
class Origin:
    """One SAVE SKETCH from rows. A file that was merged from others has the origins of them all."""

    # Digests of the path that it was saved to, and of its query, input and states.
    path: str
    contents: str
    # Each WHERE that has since left out some of its groups.
    filters: tuple[str, ...] = ()
    # For a file that records no origin: `path` is where it was found, so a copy of it has another.
    is_guessed: bool = False

    def includes(self, other: "Origin") -> bool:
        """Whether every row of the other is one of these."""
        return (self.path, self.contents) == (other.path, other.contents) and set(self.filters) <= set(other.filters)


def digest(*parts: bytes) -> str:
    # Every query loads this module, and hashlib is slow to load.
    from hashlib import sha256

    return sha256(b"".join(sha256(part).digest() for part in parts)).hexdigest()[:32]


def digest_path(path: str) -> str:
    return digest(os.fsencode(path if "://" in path else os.path.realpath(path)))
