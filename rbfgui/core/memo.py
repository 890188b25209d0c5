"""Costly results that live as long as the object they were computed from."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")

_memos: weakref.WeakKeyDictionary[Any, dict[str, tuple[Hashable, Any]]] = (
    weakref.WeakKeyDictionary()
)
_lock = threading.Lock()


def remembered(owner: object, topic: str, make: Callable[[], T], key: Hashable = None) -> T:
    """`make()`, or what it gave last time for this owner and topic, if `key` is still the same.

    The result must not refer to `owner`, or neither is ever freed.
    """
    with _lock:
        memo = _memos.setdefault(owner, {})
    known = memo.get(topic)
    if known is None or known[0] != key:
        known = memo[topic] = (key, make())
    return cast(T, known[1])


def recalled(owner: object, topic: str) -> Any:
    """What is remembered for this owner and topic, or None."""
    with _lock:
        return _memos.get(owner, {}).get(topic, (None, None))[1]
