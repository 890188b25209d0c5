"""Run rbfgui from a checkout, setting up what it needs first. Uses only the standard library.

python app [ARGUMENT ...]         the `rbfgui` command; with no arguments, the window
python app --test [ARGUMENT ...]  every check, then pytest with these arguments
"""

import os
import subprocess
import sys

OLDEST_PYTHON = (3, 11)
if sys.version_info < OLDEST_PYTHON:
    sys.exit("rbfgui needs Python {}.{} or newer. Start it with one.".format(*OLDEST_PYTHON))

from environment import SetupError, prepared_python  # noqa: E402
from system import ROOT, provide_libraries  # noqa: E402

WITHOUT_WINDOW = ("info", "fit", "sweep", "reproduce", "compile", "--version", "--help", "-h")
ON_ALL_CORES = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
CHECKS = {
    "ruff check": ["-m", "ruff", "check"],
    "ruff format": ["-m", "ruff", "format", "--check"],
    "mypy": ["-m", "mypy"],
    "lint-imports": ["-c", "from importlinter.cli import lint_imports_command as run; run()"],
}


def run_tests(arguments: list[str]) -> int:
    provide_libraries(for_tests=True)
    python = prepared_python({"test"})
    failed = []
    pytest = ["-m", "pytest", *(arguments or ON_ALL_CORES)]
    for name, words in (CHECKS | {"pytest": pytest}).items():
        print(f"== {name}", flush=True)
        if subprocess.call([python, *words], cwd=ROOT):
            failed.append(name)
    if failed:
        print(f"Failed: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


def run_rbfgui(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in WITHOUT_WINDOW:
        provide_libraries(for_tests=False)
    python = prepared_python(set(), precompile=arguments[:1] != ["compile"])
    command = [python, "-P", "-m", "rbfgui", *arguments]
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    try:
        return run_tests(arguments[1:]) if arguments[:1] == ["--test"] else run_rbfgui(arguments)
    except SetupError as error:
        print(f"rbfgui: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
