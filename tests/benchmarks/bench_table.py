"""The Data tab on a table of a million rows, in the real window."""

import time

import numpy as np
from bench_window import open_window, run_until, screen, settle
from harness import Row, isolated


def actions(path, count):
    from PySide6.QtCore import Qt

    from rbfgui.data.reading import read_dataset
    from rbfgui.project import Survey, Trial

    x, y, noise = np.random.default_rng(0).random((3, count))
    np.save(path, np.c_[x, y, np.sin(5 * x) * y + noise / 100])
    window = open_window()
    bench, tabs = window.bench, window.workspace.tabs
    panel, table = tabs.data, tabs.data.table
    bench.add(Survey(read_dataset(path, {}), [Trial("octree", {"tol": 0.01})]))
    settle(window)
    seconds = {}

    def timed(name, act, done=lambda: True):
        began = time.perf_counter()
        act()
        run_until(done)
        table.viewport().repaint()
        seconds[name] = time.perf_counter() - began
        settle(window)

    def select_half():
        panel.searched.show_value(panel.listing.columns[2].name)
        panel.low.setText("0.5")
        panel.select_range()

    def sort():
        table.horizontalHeader().setSortIndicator(3, Qt.SortOrder.DescendingOrder)

    timed("open the tab", lambda: tabs.show_tab("data"), lambda: len(table.rows.order))
    timed("sort by a column", sort, lambda: "order" not in bench.jobs.active())
    timed("scroll to the end", table.scrollToBottom)
    timed("select one site", lambda: bench.select_sites([count // 2]))
    timed("select half of the rows by a range", select_half)
    timed("exclude them", window.workspace.cleaning.exclude_selected, lambda: bench.data.excluded)
    timed("undo that", bench.undo)
    window.leave()
    return seconds


def bench_million_rows(count=1_000_000):
    with screen() as home:
        seconds, peak = isolated(actions, home / "sites.npy", count)
    for name, figure in seconds.items():
        yield Row(f"{count:,} rows: {name}", figure, "s")
    yield Row("  peak memory", peak, "MB")
