"""Compile all the numerical code now, so that no fit has to wait for it later.

The launcher and the window do this in the background. It fills the cache of the user who runs it,
or the folder RBFGUI_CACHE, and takes a minute or two the first time.
"""

import argparse

from rbfgui.cli.arguments import Parser
from rbfgui.cli.terminal import metered
from rbfgui.cli.warm_up import DEFAULT_FIT, STEPS, compile_steps
from rbfgui.compiling import claims, code_cache, precompiling
from rbfgui.compiling.jit import COMPILER_IS_OFF
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT


def declare(parser: Parser) -> None:
    parser.add_argument(
        "--background",
        action="store_true",
        help="Run at low priority, and not at all if another process is doing this.",
    )


def run(arguments: argparse.Namespace) -> None:
    if COMPILER_IS_OFF:
        raise InputError("NUMBA_DISABLE_JIT turns the compiler off. Unset it.")
    marker = precompiling.completion_marker()
    if arguments.background:
        precompiling.lower_priority()
        if marker.exists() or not claims.take(marker):
            return
        compile_steps(DEFAULT_FIT, SILENT)  # someone may be waiting for this part
        precompiling.lower_priority()
    with metered() as meter:
        compile_steps(list(STEPS), meter.progress)
    code_cache.write(marker, b"")
    if not marker.exists():
        raise InputError(f"Cannot write to {marker.parent}. Set RBFGUI_CACHE to another folder.")
    print(f"Compiled into {marker.parent}.")
