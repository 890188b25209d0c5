"""Costly results that live as long as the object they were computed from."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from rbfgui.core.progress import Progress

T = TypeVar("T")

_WAIT_SECONDS = 0.05
"""How often a thread that waits for another one's result looks at Cancel."""


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.known: tuple[Hashable, Any] | None = None


_slots: weakref.WeakKeyDictionary[Any, dict[str, _Slot]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def _slot(owner: object, topic: str) -> _Slot:
    with _lock:
        return _slots.setdefault(owner, {}).setdefault(topic, _Slot())


def cached(
    owner: object, topic: str, make: Callable[[], T], key: Hashable = None, *, progress: Progress
) -> T:
    """`make()`, or what it gave last time for this owner and topic, if `key` is still the same.

    A second thread waits for the first and does not repeat its work; cancelling its `progress`
    ends that wait. The result must not refer to `owner`, or neither is ever freed.
    """
    slot = _slot(owner, topic)
    while not slot.lock.acquire(timeout=_WAIT_SECONDS):
        progress.check()
    try:
        if slot.known is None or slot.known[0] != key:
            slot.known = (key, make())
        return cast(T, slot.known[1])
    finally:
        slot.lock.release()


def cached_if_ready(owner: object, topic: str) -> Any:
    """What is cached for this owner and topic, or None. It never waits."""
    known = _slot(owner, topic).known
    return known and known[1]
