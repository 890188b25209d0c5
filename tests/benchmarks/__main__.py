"""Run the benchmarks, each beside its peer: python tests/benchmarks [WORD ...] [--threads 1,2]"""

import argparse
import importlib
import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
THREAD_VARIABLES = ("RBFGUI_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")


def describe(row):
    figure = f"  {row.name:<72} {row.value:>10.4g} {row.unit:<6}"
    if row.at_most is not None:
        return f"{figure} ≤ {row.at_most:<8g} {'met' if row.value <= row.at_most else 'MISSED'}"
    if row.at_least is not None:
        return f"{figure} ≥ {row.at_least:<8g} {'met' if row.value >= row.at_least else 'MISSED'}"
    return figure.rstrip()


def run(words):
    for path in sorted(HERE.glob("bench_*.py")):
        for name, benchmark in list(vars(importlib.import_module(path.stem)).items()):
            title = f"{path.stem}.{name}".replace("bench_", "")
            if name.startswith("bench_") and (not words or any(word in title for word in words)):
                print(title, flush=True)
                for row in benchmark():
                    print(describe(row), flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python tests/benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only benchmarks whose name holds one")
    parser.add_argument("--threads", default="2,1", help="thread counts; the targets are for 2")
    arguments = parser.parse_args()
    for count in arguments.threads.split(","):
        if all(os.environ.get(variable) == count for variable in THREAD_VARIABLES):
            print(f"== {count} thread(s) ==", flush=True)
            run(arguments.words)
        else:  # the libraries read their thread counts when they load
            command = [sys.executable, str(HERE), *arguments.words, "--threads", count]
            environment = os.environ | dict.fromkeys(THREAD_VARIABLES, count)
            subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    main()
