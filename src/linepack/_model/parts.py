"""Which things are connected to which."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Member = TypeVar("Member", bound=Hashable)


class Parts(Generic[Member]):
    """Disjoint sets. Every member is a part of its own until it is joined to another."""

    def __init__(self) -> None:
        self._parent: dict[Member, Member] = {}

    def of(self, member: Member) -> Member:
        """The member that stands for this member's part."""
        root = member
        while root in self._parent:
            root = self._parent[root]
        while member != root:
            self._parent[member], member = root, self._parent[member]
        return root

    def join(self, first: Member, second: Member) -> bool:
        """Merge two parts, and say whether they were apart."""
        first, second = self.of(first), self.of(second)
        if first != second:
            self._parent[second] = first
        return first != second
