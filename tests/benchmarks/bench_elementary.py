"""Our straight-line 1/√x, exp and log beside the library's, in a loop like a kernel's."""

import math

import numpy as np
from harness import Row, best_time

from rbfgui.compiling.jit import jit_bare
from rbfgui.numerics.elementary import (
    exp_negative,
    inverse_root,
    log_positive,
    use_wide_vectors,
)

NAMES = ("1/√x", "exp(−x)", "log x")


@jit_bare
def _ours(which, x, out):
    use_wide_vectors()
    for _ in range(20_000):
        if which == 0:
            for i in range(len(x)):
                out[i] = inverse_root(1.0 + x[i])
        elif which == 1:
            for i in range(len(x)):
                out[i] = exp_negative(x[i])
        else:
            for i in range(len(x)):
                out[i] = x[i] * log_positive(x[i])


@jit_bare
def _library(which, x, out):
    use_wide_vectors()
    for _ in range(20_000):
        if which == 0:
            for i in range(len(x)):
                out[i] = 1.0 / math.sqrt(1.0 + x[i])
        elif which == 1:
            for i in range(len(x)):
                out[i] = math.exp(-x[i])
        else:
            for i in range(len(x)):
                out[i] = x[i] * math.log(x[i])


def bench_beside_the_library():
    x, out = 5 * np.random.default_rng(0).random((2, 512))
    for which, name in enumerate(NAMES):
        ours, theirs = (
            best_time(lambda f=f, k=which: f(k, x, out), 9)[0] for f in (_ours, _library)
        )
        yield Row(f"{name}: times faster than the library's", theirs / ours, "x", at_least=1.2)
