"""How the real window responds, on a virtual screen with software OpenGL."""

import contextlib
import gc
import itertools
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Row, best_time, isolated
from pyvirtualdisplay import Display

LONG_FITS = [
    ("franke2d", 1_000_000, "partition", {}),
    ("franke2d", 1_000_000, "auto", {}),
    ("franke2d", 9_000, "dense", {}),
    ("franke3d", 8**7, "octree", {}),
    ("franke4d", 1_000, "sparse-grid", {"level": 9}),
    ("cube", 64_000, "krylov", {"kernel": "linear"}),
    ("cube", 16_000, "hierarchical", {"kernel": "linear", "tol": 1e-3}),
]


@contextlib.contextmanager
def screen():
    with Display(size=(1920, 1080)), tempfile.TemporaryDirectory() as home:
        os.environ["RBFGUI_HOME"] = home
        yield Path(home)


def open_window():
    from PySide6.QtWidgets import QApplication

    from rbfgui.gui.launch import open_window

    return open_window(QApplication(["rbfgui"]))


def run_until(done):
    """Run the event loop, and return its longest pause in seconds."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    loop, timer = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    beats = [time.perf_counter()]

    def beat():
        beats.append(time.perf_counter())
        if done():
            loop.quit()

    timer.timeout.connect(beat)
    timer.start()
    loop.exec()
    timer.stop()
    return max(after - before for before, after in itertools.pairwise(beats))


def settle(window):
    return run_until(lambda: window.workspace.stage.settled)


def show(window, sample, count, method, given):
    import rbfgui
    from rbfgui.project import Project, Survey, Trial

    window.bench.adopt(Project())
    window.bench.add(Survey(rbfgui.sample(sample, n=count), [Trial(method, given)]))
    settle(window)


def long_fits():
    window, figures = open_window(), []
    window.setUpdatesEnabled(False)  # drawing aside
    for case in LONG_FITS:
        show(window, *case)
        window.bench.fit_current()
        stall, seconds, waits = settle(window), window.bench.fit.seconds, []
        for share in (0.05, 0.2, 0.4, 0.6, 0.8):
            window.bench.fit_current()
            moment = time.perf_counter() + share * seconds
            run_until(lambda moment=moment: time.perf_counter() > moment)
            began = time.perf_counter()
            window.bench.cancel()
            run_until(lambda: window.bench.trial not in window.bench.jobs._running)
            waits.append(time.perf_counter() - began)
            settle(window)
        figures.append((stall, max(waits)))
    window.leave()
    return figures


def bench_responsiveness():
    with screen():
        figures, _ = isolated(long_fits)
    for (sample, count, method, _), (stall, wait) in zip(LONG_FITS, figures, strict=True):
        yield Row(f"{method}, {sample}, {count:,}: longest stall", 1e3 * stall, "ms", at_most=100)
        yield Row("  from Cancel until the solver has stopped, worst of 5", wait, "s", at_most=0.3)


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def slider_step(window, epsilon):
    """Seconds until the fit, until its first picture goes to OpenGL, and until that is painted."""
    from PySide6.QtWidgets import QApplication

    bench, stage, moments = window.bench, window.workspace.stage, []
    began = time.perf_counter()

    def note(subject):
        if subject.fit is bench.fit and not bench.trial.stale:
            moments.append(time.perf_counter() - began)

    stage.drawn.connect(note)
    bench.request("partition", {"kernel": "gaussian", "epsilon": epsilon})
    run_until(lambda: not bench.trial.stale)
    fitted = time.perf_counter() - began
    run_until(lambda: moments)
    QApplication.processEvents()
    stage.drawn.disconnect(note)
    return fitted, moments[0], time.perf_counter() - began


def slider_steps():
    """Steps with the slider held, and single steps, each of which is drawn finely."""
    window = open_window()
    show(window, "franke2d", 4225, "partition", {"kernel": "gaussian"})
    single, held, releases = [], [], []
    for lap in range(4):
        for step in range(5):
            single.append(slider_step(window, 3.0 + 5 * lap + step))
            settle(window)
        window.bench.set_dragging(True)
        held += [slider_step(window, 3.5 + 5 * lap + step) for step in range(5)]
        began = time.perf_counter()
        window.bench.set_dragging(False)
        run_until(lambda: window.workspace.stage.subject.fine)
        releases.append(time.perf_counter() - began)
        settle(window)
    window.leave()
    return np.median(single, axis=0), np.median(held, axis=0), statistics.median(releases)


def bench_slider():
    with screen():
        (single, held, release), _ = isolated(slider_steps)
    yield Row("refit of 4,225 sites, from the slider to the fit", 1e3 * held[0], "ms", at_most=100)
    yield Row("  until its picture is handed to OpenGL, a single step", 1e3 * single[1], "ms")
    yield Row("  the same while dragging", 1e3 * held[1], "ms")
    yield Row("  dragging over a single step", held[1] / single[1], "x")
    yield Row("  the same until it is painted", held[2] / single[2], "x")
    yield Row("  from the release to the fine picture", 1e3 * release, "ms")


def refits():
    window = open_window()
    bench, stage = window.bench, window.workspace.stage
    show(window, "franke2d", 4225, "partition", {"kernel": "gaussian"})
    sizes, stale = [], 0
    rng = random.Random(0)
    for step in range(400):
        kernel = rng.choice(["gaussian", "matern_c4", "cubic"])
        bench.request("partition", {"kernel": kernel, "epsilon": rng.uniform(2, 50)}, now=True)
        bench.restyle(view=rng.choice(["surface", "error", "structure"]))
        moment = time.perf_counter() + rng.uniform(0, 0.08)
        run_until(lambda moment=moment: time.perf_counter() > moment)
        if step % 7 == 3:
            bench.cancel()
        if step % 20 == 19:
            settle(window)
            wanted = (bench.fit, bench.viewing.display)
            marked = window.workspace.stage_notice.isVisible()
            stale += (stage.subject.fit, stage.subject.display) != wanted and not marked
            sizes.append(resident_megabytes())
    window.leave()
    growth = statistics.median(sizes[-5:]) - statistics.median(sizes[5:10])
    return growth, stale


def bench_refits():
    with screen():
        (growth, stale), peak = isolated(refits)
    yield Row("memory growth over 200 refits with cancels, after 200 others", growth, "MB")
    yield Row("  stale pictures that do not say so", stale, at_most=0)
    yield Row("  peak memory", peak, "MB")


def bench_start():
    with screen() as home:
        command = [sys.executable, "-m", "rbfgui", "--screenshot", str(home / "shot.png")]
        environment = os.environ | {"RBFGUI_CACHE": str(home / "cache")}

        def launch():
            subprocess.run(command, env=environment, check=True, capture_output=True)

        first = best_time(launch, 1)[0]
        compile_all = [sys.executable, "-m", "rbfgui", "compile"]  # as a first window does
        subprocess.run(compile_all, env=environment, check=True, capture_output=True)
        later = best_time(launch)[0]
        yield Row("later launch to the fitted surface, and exit", later, "s", at_most=5)
        yield Row("first launch, empty cache, over that (aim 1.1)", first / later, "x", at_most=1.5)


def bench_sweep():
    import rbfgui
    from rbfgui.studies.sweep import sweep

    data = rbfgui.sample("franke2d")
    seconds, (lu, wsvd) = best_time(lambda: sweep(data), 2)
    yield Row("sweep of 4,225 sites, 50 values of ε, lu and wsvd", seconds, "s", at_most=10)
    for curve in (lu, wsvd):
        yield Row(
            f"  least RMSE of {curve.name}, at ε = {curve.best:.3g}", curve.points[curve.best][0]
        )
