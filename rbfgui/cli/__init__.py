"""The `rbfgui` command. Nothing heavy is imported until a subcommand, or the window, needs it."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import rbfgui
from rbfgui.cli.arguments import Parser
from rbfgui.compiling.clock import compiling
from rbfgui.core.console import spell_out_missing_characters
from rbfgui.core.errors import InputError

COMMANDS = {
    "info": "show how a file is read",
    "fit": "fit a file or a sample, and write the result",
    "sweep": "error and condition number against the shape parameter",
    "reproduce": "the papers' printed figures beside ours",
    "compile": "compile the numerical code now, for an installer",
}
"""Each is a module here, with `declare(parser)` and `run(arguments)`."""

_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_FAILING = ("strict", "surrogateescape")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    spell_out_missing_characters()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in _FAILING:
        sys.stdout.reconfigure(errors="replace")  # a file's name need not be valid UTF-8
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None and words[:1] and words[0] in COMMANDS:  # the process is this one command
        gc.set_threshold(100_000)  # libraries make many objects as they load, and no garbage
        atexit.register(gc.freeze)
        compiling.announces = True
    try:
        status = _dispatch(words)
        if sys.stdout:
            sys.stdout.flush()
    except InputError as error:
        print(f"rbfgui: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("rbfgui: There is not enough memory. Use fewer sites or nodes.", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("rbfgui: Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it at exit
        return _BROKEN_PIPE
    return status


def _dispatch(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        return _open_window(words)
    command = import_module(f"rbfgui.cli.{words[0]}")
    parser = Parser(f"rbfgui {words[0]}", command.__doc__)
    command.declare(parser)
    command.run(parser.read(words[1:]))
    return 0


def _open_window(words: list[str]) -> int:
    commands = "\n".join(f"  rbfgui {name:<10} {summary}" for name, summary in COMMANDS.items())
    others = f"These need no display; each has its own --help:\n{commands}"
    parser = Parser(
        "rbfgui", "Open the window, on Franke's function unless told otherwise.", others
    )
    parser.add_argument(
        "source", nargs="?", metavar="FILE|SAMPLE", help="data, a project or a sample"
    )
    parser.add_argument(
        "--screenshot",
        metavar="OUT.png",
        help="save the window once the first fit is drawn, and exit",
    )
    parser.add_argument("--version", action="version", version=f"rbfgui {rbfgui.__version__}")
    parser.hint = f"The commands are {', '.join(COMMANDS)}. {parser.hint}"
    arguments = parser.read(words)
    from rbfgui.cli.display import obstacle

    if reason := obstacle():
        raise InputError(f"{reason}\n{others}")
    from rbfgui.gui.launch import run

    return run(arguments.source, arguments.screenshot)
