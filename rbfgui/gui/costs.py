"""Which fits are so large that the window asks before it starts them."""

from typing import NamedTuple

_MOST_SECONDS = 90.0
_MOST_BYTES = 2e9
"""A fit that may take more time or memory than these asks first, since it may be a slip."""


_HOURS = 7200.0
"""From this many seconds on, the warning speaks of hours."""


class Cost(NamedTuple):
    seconds: float
    size: float
    """In bytes."""


_PER_SITE = {"krylov": Cost(1.5e-4, 3e3), "hierarchical": Cost(1.5e-3, 2e4)}
"""For the solvers of one global system, on two cores in 3-D. These are orders of magnitude."""
_LOCAL_PER_SITE = Cost(1e-5, 4e2)
"""For the methods that fit small neighbourhoods; kriging, the slowest of them, sets it."""
_DENSE_FLOPS = 3e10
"""Operations per second in an LU factorisation on two cores."""


def estimated_cost(method: str, count: int) -> Cost:
    """Roughly what a fit of `count` sites takes on a small machine."""
    if method == "dense":
        return Cost(2 / 3 * count**3 / _DENSE_FLOPS, 9.0 * count**2)
    each = _PER_SITE.get(method, _LOCAL_PER_SITE)
    return Cost(each.seconds * count, each.size * count)


def cost_warning(method: str, count: int) -> str:
    """A sentence on what the fit would take, or "" if that is too little to ask about.

    `auto` is never asked about, since it chooses a method that suits the size.
    """
    cost = estimated_cost(method, count)
    needs = []
    if cost.seconds > _MOST_SECONDS:
        needs.append("take hours" if cost.seconds > _HOURS else "take several minutes")
    if cost.size > _MOST_BYTES:
        needs.append(f"need about {cost.size / 1e9:,.0f} GB of memory")
    if method == "auto" or not needs:
        return ""
    return f"Fitting {count:,} sites with {method} may {' and '.join(needs)}."
