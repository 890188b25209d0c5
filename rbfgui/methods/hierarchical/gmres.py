"""One cycle of flexible GMRES (Saad 1993), as a stream of iterates.

SciPy's preconditions from the left, so the norm that it minimises is not the residual's; it shows
its iterate only at restarts; and it needs a preconditioner that is the same at every step.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats

Operator = Callable[[Floats], Floats]


def gmres(
    operator: Operator, right_side: Floats, steps: int, precondition: Operator = np.asarray
) -> Iterator[tuple[float, Callable[[], Floats]]]:
    """After each step, |right_side − operator(x)| and a function that makes that x."""
    norm = float(np.linalg.norm(right_side))
    if norm == 0:
        return
    basis, directions = np.empty((2, steps + 1, len(right_side)))
    basis[0] = right_side / norm
    triangle, turns = np.zeros((steps, steps)), np.eye(steps + 1)

    def iterate(count: int, projected: Floats) -> Floats:
        return np.linalg.solve(triangle[:count, :count], projected) @ directions[:count]

    for k in range(steps):
        directions[k] = precondition(basis[k])
        vector, column = operator(directions[k]), np.zeros(k + 1)
        for _ in range(2):
            shares = np.dot(basis[: k + 1], vector)  # `@` holds the GIL if its result is short
            vector, column = vector - shares @ basis[: k + 1], column + shares
        rest = float(np.linalg.norm(vector))
        column = turns[: k + 1, : k + 1] @ column  # the Givens rotations so far
        pivot = math.hypot(column[k], rest)
        if not 0 < pivot < math.inf:
            return
        cos, sin = column[k] / pivot, rest / pivot
        turns[k : k + 2] = np.array([[cos, sin], [-sin, cos]]) @ turns[k : k + 2]
        triangle[:k, k], triangle[k, k] = column[:k], pivot
        yield norm * abs(turns[k + 1, 0]), partial(iterate, k + 1, norm * turns[: k + 1, 0])
        if sin < 1e-15:
            return
        basis[k + 1] = vector / rest
