"""The measures of a tree, on which the limits on a query are stated."""

from collections.abc import Iterable
from functools import cached_property


class Tree:
    """A tree never changes, and is measured as it is built from the leaves up, so measuring does not recurse far."""

    def children(self) -> Iterable["Tree"]:
        return ()

    @cached_property
    def depth(self) -> int:
        return 1 + max((child.depth for child in self.children()), default=0)

    @cached_property
    def size(self) -> int:
        return 1 + sum(child.size for child in self.children())
