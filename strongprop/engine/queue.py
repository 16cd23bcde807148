"""The queue that every level works from."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterable
from typing import Any, Generic, TypeVar

from ..params import LEVELS

T = TypeVar("T", bound=Hashable)


class UniqueQueue(Generic[T]):
    """First in, first out; an item that is already waiting is not added again."""

    def __init__(self, items: Iterable[T] = ()) -> None:
        self._order: deque[T] = deque()
        self._waiting: set[T] = set()
        self.refill(items)

    def __len__(self) -> int:
        return len(self._order)

    def refill(self, items: Iterable[T]) -> bool:
        """Add the items, and tell whether anything is waiting."""
        waiting = self._waiting
        fresh = [item for item in dict.fromkeys(items) if item not in waiting] if items else ()
        self._order.extend(fresh)
        waiting.update(fresh)
        return bool(waiting)

    def pop(self) -> T:
        item = self._order.popleft()
        self._waiting.discard(item)
        return item


class Batches(UniqueQueue[Any]):
    """Filled with single items, and emptied in lists of them. Its length is the number of lists."""

    def __init__(self, items: int, most: float = math.inf) -> None:
        """For up to so many distinct items, with at `most` about this many in a list."""
        super().__init__()
        self._size = 1 + int(min(most, LEVELS.largest_batch - 1, items // LEVELS.largest_batch))

    def __len__(self) -> int:
        return -(-len(self._order) // self._size)

    def pop(self) -> list[Any]:
        items = [self._order.popleft() for _ in range(min(self._size, len(self._order)))]
        self._waiting.difference_update(items)
        return items
