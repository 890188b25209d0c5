"""The same jobs in this checkout and in the last release, which git unpacks beside it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_window import screen
from harness import Row
from workloads import WORKLOADS, most_slower

RELEASE = "b4c4ec2"
ROOT = Path(__file__).parents[2]


def _seconds(tree, name):
    """A tree's own benchmarks come first on the path, since they know its window."""
    path = os.pathsep.join(map(str, [tree, tree / "tests" / "benchmarks"]))
    command = [sys.executable, "-P", Path(__file__).with_name("workloads.py"), name]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))


def bench_time_over_the_release():
    with tempfile.TemporaryDirectory() as folder, screen():
        archive, released = Path(folder) / "release.zip", Path(folder) / "release"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, released)
        for name in WORKLOADS:
            laps = [(_seconds(released, name), _seconds(ROOT, name)) for _ in range(2)]
            before, now = map(min, zip(*laps, strict=True))
            title = f"{name}: {now:.3g} s over {before:.3g} s"
            yield Row(title, now / before, at_most=most_slower(name))
