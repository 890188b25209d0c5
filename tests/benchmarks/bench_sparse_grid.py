"""The last row of each of the sparse-grid paper's tables, beside the time that it prints."""

import numpy as np
from harness import Row, best_time, isolated

import rbfgui
from rbfgui.data.functions import halton
from rbfgui.studies.papers.sparse_grid import TABLES

PRINTED_SECONDS = {"Table 1": 21_586, "Table 2": 25_160, "Table 3": 169_643}


def _last_row(table):
    x = halton(table.test_points, table.dim)

    def run(level):
        return rbfgui.fit_function(table.function, table.dim, level, **table.settings)(x)

    run(2)  # compiles
    seconds, found = best_time(lambda: run(len(table.rows)), 1)
    return seconds, np.sqrt(np.mean((found - table.function(x)) ** 2))


def bench_last_rows():
    for table in TABLES:
        (seconds, error), memory = isolated(_last_row, table)
        nodes, _, printed, _ = table.rows[-1]
        name = f"{table.name}, {nodes:,} nodes in {table.dim}-D"
        yield Row(f"{name}: fit and {table.test_points:,} points", seconds, "s", at_most=20)
        yield Row(f"{name}: RMS error", error)
        yield Row(f"{name}: departure from the printed one", abs(error / printed - 1), at_most=1e-3)
        yield Row(f"{name}: peak memory", memory, "MB", at_most=2000)
        if table.name in PRINTED_SECONDS:
            yield Row(f"{name}: printed time over ours", PRINTED_SECONDS[table.name] / seconds, "x")
